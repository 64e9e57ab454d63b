// Sends dropped or chosen files one a request, so that no limit on a request is met, and then asks for all to be loaded.
(() => {
  const byId = (id) => document.getElementById(id);
  const form = byId("drop");
  const [problem, sending, status] = ["drop-problem", "drop-sending", "drop-status"].map(byId);
  const limits = JSON.parse(byId("drop-limits").textContent);
  const token = form.elements.csrfmiddlewaretoken.value;
  let queue = Promise.resolve();
  let unsent = 0;

  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const isLitter = (name) => limits.litter.some((start) => name.startsWith(start));
  const complain = (words) => Object.assign(problem, { hidden: false }).append(`${words}\n`);
  const tooMany = () => new Error(`These are over ${limits.files} files, so none was sent. Send a few folders at a time.`);

  async function walk(entry, path, found) {
    if (found.length > limits.files) throw tooMany();
    const failing = (reject) => () => reject(new Error(`${path} could not be opened, so nothing was sent.`));
    if (entry.isFile) return found.push({ path, file: await new Promise((give, reject) => entry.file(give, failing(reject))) });
    // A reader gives a folder's entries a hundred at a time.
    const reader = entry.createReader();
    for (let some; (some = await new Promise((give, reject) => reader.readEntries(give, failing(reject)))).length; ) {
      for (const each of some) if (!isLitter(each.name)) await walk(each, `${path}/${each.name}`, found);
    }
  }

  function post(address, body, onprogress) {
    return new Promise((resolve, reject) => {
      const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
      const fail = (words) => reject(new Error(words));
      request.upload.onprogress = onprogress;
      request.onerror = () => fail("The site did not answer, or the file could not be read. Send it again.");
      request.onload = () => {
        if (request.response?.detail) fail(request.response.detail);
        else if (request.status === 413) fail("It is larger than this server takes. Zip it, or split it.");
        else if (request.status !== 200) fail(`The site answered ${request.status}. Reload the page, and send it again.`);
        else if (!request.response) fail("You have been signed out. Reload the page, and send it again.");
        else resolve(request.response);
      };
      request.open("POST", address);
      request.setRequestHeader("X-CSRFToken", token);
      request.send(body);
    });
  }

  function row(path) {
    const [item, badge] = [make("li"), make("span", { className: "badge", textContent: "Waiting" })];
    const bar = make("progress", { value: 0, ariaLabel: `Sending ${path}`, hidden: true });
    item.append(make("span", { textContent: path }), badge, bar);
    sending.append(item);
    return { badge, bar };
  }

  async function stage(file, { badge, bar }) {
    if (file.size > limits.bytes) throw new Error("It is too large. Split it, by receiver or by year.");
    const body = new FormData();
    body.append("file", file, "file");
    [badge.textContent, bar.hidden] = ["Sending", false];
    try {
      return (await post(form.dataset.stage, body, ({ loaded, total }) => (bar.value = loaded / (total || 1)))).ticket;
    } finally {
      bar.hidden = true;
    }
  }

  async function send(found, options) {
    if (!found.length) throw new Error("There are no files in that folder.");
    if (found.length > limits.files) throw tooMany();
    await post(form.dataset.staged, options);
    sending.hidden = false;
    status.textContent = `Sending ${found.length} files.`;
    const rows = found.map(({ path }) => row(path));
    const tickets = [];
    for (const [at, { path, file }] of found.entries()) {
      try {
        tickets.push([path, await stage(file, rows[at])]);
        rows[at].badge.textContent = "Sent";
      } catch (error) {
        rows[at].badge.textContent = "Not sent";
        complain(`${path} was not sent. ${error.message}`);
      }
    }
    if (!tickets.length) return;
    options.append("files", JSON.stringify(tickets));
    await post(form.dataset.staged, options);
    await htmx.ajax("GET", form.dataset.recent, { source: form, target: "#recent", swap: "innerHTML" });
  }

  // Files that come while others are being sent wait their turn.
  function take(find) {
    const options = new URLSearchParams([...new FormData(form)].filter(([, value]) => typeof value === "string"));
    if (!unsent++) Object.assign(problem, { hidden: true, textContent: "" });
    queue = queue
      .then(async () => send(await find(), options))
      .catch((error) => complain(error.message))
      .finally(() => {
        unsent--;
        Object.assign(sending, { hidden: true }).replaceChildren();
      });
  }

  form.addEventListener("change", ({ target }) => {
    if (target.type !== "file" || !target.files.length) return;
    const chosen = [...target.files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
    target.value = "";
    take(() => chosen.filter(({ path }) => !path.split("/").slice(1).some(isLitter)));
  });
  form.addEventListener("submit", (event) => event.preventDefault());

  // The whole page takes a drop: a near miss would otherwise make the browser open the file.
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    form.classList.add("is-dragging");
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || form.classList.remove("is-dragging"));
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    form.classList.remove("is-dragging");
    // The items are emptied as soon as this handler returns.
    const items = [...event.dataTransfer.items].filter(({ kind }) => kind === "file");
    const dropped = items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
    take(async () => {
      const found = [];
      for (const [entry, file] of dropped) entry ? await walk(entry, entry.name, found) : found.push({ path: file.name, file });
      return found;
    });
  });

  // The list moves up after an answer, so a double click's second half could answer for the next file.
  byId("recent").addEventListener("click", (event) => event.detail > 1 && event.target.closest("button") && event.preventDefault());

  // A button that was pressed in the list is gone with its answer, and the keyboard's place with it.
  document.addEventListener("htmx:afterSettle", ({ detail }) => {
    const summary = byId("recent-summary");
    if (summary && status.textContent !== summary.textContent) status.textContent = summary.textContent;
    if (detail.requestConfig?.verb === "post" && document.activeElement === document.body) summary?.focus();
  });
  window.addEventListener("beforeunload", (event) => unsent && event.preventDefault());
  form.classList.add("is-live");
})();

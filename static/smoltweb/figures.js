// Draws every [data-figure] (the address of Plotly JSON) and [data-figure-json] (the id of a json_script).
// data-drawn goes from "started" to "done" or "failed". See docs/developing/figures.md.
(() => {
  const FIGURES = "[data-figure], [data-figure-json]";
  const SCRIPT = document.currentScript;
  const WIDTH_STEP_PX = 20;
  const PNG_SCALE = 2;
  const MOST_PNG_PX = 16000; // browsers give a blank picture beyond about this

  // The styles are here so that this one file also serves the report, which opens offline.
  const styles = new CSSStyleSheet();
  styles.replaceSync(`
    [data-drawn][data-drawn] { min-width: 0; }
    .figure-view { overflow-x: auto; overflow-y: hidden; }
    .figure-plot .svg-container { margin-inline: auto; }
    .figure-waiting { display: grid; place-items: center; min-height: 16rem; margin: 0; }
    .figure-waiting, .figure-hint, .figure-tools { color: var(--muted, #55656f); font-size: .85rem; }
    .figure-hint { margin: 0 0 .25rem; }
    .figure-menu { display: flex; align-items: center; gap: .5rem; margin: .25rem; }
    .figure-menu select { min-width: 0; }
    .figure-tools { display: flex; flex-wrap: wrap; justify-content: end; align-items: center; padding: .25rem; }
    .figure-tools button { padding: .25rem .5rem; border: 0; background: none; color: var(--accent, #0b668c);
      font: inherit; font-weight: 600; cursor: pointer; }
    .figure-tools button:hover { text-decoration: underline; }
    @media print { .figure-tools, .figure-hint { display: none; } }
  `);
  document.adoptedStyleSheets.push(styles);

  function make(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  let plotlyLoading;
  function loadPlotly() {
    if (window.Plotly) return;
    return (plotlyLoading ??= new Promise((onload, reject) => {
      const onerror = () => {
        plotlyLoading = undefined;
        reject(new Error("the drawing library did not load"));
      };
      const src = SCRIPT.dataset.plotly || new URL("../plotly/plotly.min.js", SCRIPT.src);
      document.head.append(make("script", { src, onload, onerror }));
    }));
  }

  async function read(element, width) {
    if (element.dataset.figureJson) return JSON.parse(document.getElementById(element.dataset.figureJson).textContent);
    const address = new URL(element.dataset.figure, location.href);
    if (width) address.searchParams.set("width", width);
    const reply = await fetch(address, { headers: { Accept: "application/json" } }).catch(() => {
      throw new Error("the site did not answer");
    });
    if (reply.ok) return reply.json();
    const { detail } = await reply.json().catch(() => ({}));
    throw new Error(typeof detail === "string" ? detail.replace(/\.$/, "") : `the site answered ${reply.status}`);
  }

  // Undoes canvas.text, without handing anything to the browser's parser.
  const plain = (words) =>
    words
      .replace(/<br>/g, " ")
      .replace(/<[^>]*>/g, "")
      .replace(/&(lt|gt|amp);/g, (_, name) => ({ lt: "<", gt: ">", amp: "&" })[name]);

  function tableOfTraces(data) {
    const rows = data.flatMap((trace) => {
      const [xs, ys] = [trace.x ?? trace.lon, trace.y ?? trace.lat].map((each) => (Array.isArray(each) ? each : []));
      return Array.from({ length: Math.max(xs.length, ys.length) }, (_, at) =>
        [trace.name, xs[at], ys[at]].map((value) => (typeof value === "string" ? plain(value) : value)),
      ).filter(([, x, y]) => (x ?? y ?? null) !== null);
    });
    return { columns: ["series", "x", "y"], rows };
  }

  // As smoltweb/common/spreadsheets.py: an apostrophe goes before text that a spreadsheet would run as a formula.
  function cell(value) {
    let words = String(value ?? "");
    if (/^ *[=+\-@\t\r\n]/.test(words) && !/^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(words)) words = `'${words}`;
    return /[",\r\n]/.test(words) ? `"${words.replaceAll('"', '""')}"` : words;
  }

  async function saveTable(table, filename) {
    if (typeof table === "string") {
      const reply = await fetch(table);
      if (!reply.ok) throw new Error(`the site answered ${reply.status}`);
      return save(await reply.blob(), filename);
    }
    const { columns, rows } = table;
    const lines = [columns, ...rows].map((row) => `${row.map(cell).join(",")}\r\n`);
    save(new Blob(lines, { type: "text/csv;charset=utf-8" }), filename);
  }

  function save(csv, filename) {
    const href = URL.createObjectURL(csv);
    make("a", { href, download: `${filename}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  function savePicture(plot, format, filename) {
    const { width, height } = plot.querySelector(".main-svg").getBoundingClientRect();
    const scale = format === "png" ? Math.min(PNG_SCALE, MOST_PNG_PX / height) : 1;
    return Plotly.downloadImage(plot, { format, filename, width, height, scale });
  }

  function tools(plot, table, name, filename) {
    const problem = make("span", { role: "status" });
    const buttons = ["SVG", "PNG", "CSV"].map((format) => {
      const onclick = async () => {
        problem.textContent = "";
        try {
          await (format === "CSV" ? saveTable(table, filename) : savePicture(plot, format.toLowerCase(), filename));
        } catch {
          problem.textContent = `The ${format} could not be made. Try again.`;
        }
      };
      return make("button", { type: "button", ariaLabel: `Download ${format}: ${name}`, onclick }, format);
    });
    return make("div", { className: "figure-tools" }, make("span", {}, "Download"), ...buttons, problem);
  }

  // Plotly's own menus cannot be reached by keyboard. The choice is also written on the figure, for downloads.
  function menu(plot, { buttons, active = 0 }) {
    const select = make("select", {}, ...buttons.map(({ label }) => make("option", {}, plain(label))));
    select.selectedIndex = active;
    select.onchange = async () => {
      const { method, args, label } = buttons[select.selectedIndex];
      await Plotly[method](plot, ...structuredClone(args));
      await Plotly.relayout(plot, { title: { text: label, x: 1, xanchor: "right", xref: "paper", font: { size: 12 } } });
    };
    return make("label", { className: "figure-menu" }, "Show", select);
  }

  function nameOf(element) {
    const given = element.dataset.label || element.getAttribute("aria-label");
    if (given) return given;
    const above = [...document.querySelectorAll("h1, h2, h3, h4, details[open] > summary")].filter(
      (heading) => heading.compareDocumentPosition(element) & Node.DOCUMENT_POSITION_FOLLOWING,
    );
    return above.at(-1)?.textContent.trim().replace(/\s+/g, " ") || "Figure";
  }

  const roomIn = (element) => Math.floor(element.clientWidth / WIDTH_STEP_PX) * WIDTH_STEP_PX;

  function followWidth(element, view, plot, hint, askedFor) {
    let timer;
    const showHint = () => {
      hint.hidden = view.scrollWidth <= view.clientWidth + 1;
      hint.hidden ? view.removeAttribute("tabindex") : (view.tabIndex = 0);
    };
    const observer = new ResizeObserver(() => {
      clearTimeout(timer);
      if (!view.isConnected) {
        observer.disconnect();
        return Plotly.purge(plot);
      }
      showHint();
      // A figure that was laid out for a very different width, as before a phone was turned, is asked for again.
      const room = roomIn(element);
      if (askedFor && room && Math.abs(Math.log(room / askedFor)) > Math.log(1.6)) timer = setTimeout(draw, 300, element);
    });
    observer.observe(view);
    showHint();
  }

  function fail(element, error) {
    const again = make("button", { type: "button", className: "quiet", onclick: () => draw(element) }, "Try again");
    const words = `This figure could not be drawn: ${error.message}.`;
    element.replaceChildren(make("p", { className: "notice error", role: "alert" }, words), again);
    element.dataset.drawn = "failed";
  }

  const begun = new WeakSet(); // data-drawn cannot tell: htmx's history restores it on a dead copy

  async function draw(element) {
    begun.add(element);
    const name = nameOf(element);
    Object.assign(element, { role: "figure", ariaLabel: name, ariaBusy: "true" });
    element.dataset.drawn = "started";
    element.replaceChildren(make("p", { className: "figure-waiting" }, "Drawing…"));
    try {
      const room = roomIn(element);
      const [{ data, layout }] = await Promise.all([read(element, room), loadPlotly()]);
      if (!element.isConnected) return;
      const { meta = {}, updatemenus = [], ...drawn } = layout;
      const plot = make("div", { className: "figure-plot" });
      // When the window changes size Plotly takes its height from the element, so the element needs one.
      plot.style.height = `${layout.height ?? 450}px`;
      plot.style.minWidth = `${meta.least_width ?? layout.width ?? 0}px`;
      const view = make("div", { className: "figure-view" }, plot);
      const hint = make("p", { className: "figure-hint", hidden: true }, "Scroll sideways for the rest of this figure →");
      const below = tools(plot, meta.table ?? meta.table_address ?? tableOfTraces(data), name, element.dataset.name || "figure");
      element.replaceChildren(...updatemenus.map((each) => menu(plot, each)), hint, view, below);
      // A finger on a figure should scroll the page, and not zoom.
      if (matchMedia("(pointer: coarse)").matches) drawn.dragmode = false;
      await Plotly.newPlot(plot, data, drawn, {
        responsive: true,
        displaylogo: false,
        // Listed in full, because Plotly's own list includes sending the figure to its cloud.
        modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]],
      });
      followWidth(element, view, plot, hint, meta.follows_width && element.dataset.figure && room);
      element.dataset.drawn = "done";
      element.dispatchEvent(new CustomEvent("figure:drawn", { bubbles: true, detail: { plot, meta } }));
    } catch (error) {
      fail(element, error);
    } finally {
      element.ariaBusy = null;
    }
  }

  // One inside a closed <details> has no width yet, so it waits to be opened.
  function drawAll() {
    for (const element of document.querySelectorAll(FIGURES)) {
      if (!begun.has(element) && !element.closest("details:not([open])")) draw(element);
    }
  }

  for (const event of ["toggle", "htmx:afterSettle", "htmx:historyRestore", "DOMContentLoaded"]) {
    document.addEventListener(event, drawAll, true);
  }
  if (document.readyState !== "loading") drawAll();
})();

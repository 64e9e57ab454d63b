// The admin's field forms. Each still works without this, and the server alone keeps a record from being saved twice.
document.addEventListener("DOMContentLoaded", () => {
  const RESEND_AFTER_MS = 8000;
  const ROUGH_FIX_M = 50;
  const each = (selector, act) => document.querySelectorAll(selector).forEach(act);

  // The boxes for a new record show only while "A new ..." is chosen. In page order, as one may hang on another.
  function showBoxesForNew() {
    each("[data-for-new]", (box) => {
      const list = document.getElementById(`id_${box.dataset.forNew}`);
      box.closest(".entry").hidden = list.value !== "new" || list.closest(".entry").hidden;
    });
  }
  showBoxesForNew();
  each(".field-page select", (list) => list.addEventListener("change", showBoxesForNew));

  each("[data-now]", (button) => button.addEventListener("click", () => {
    const box = document.getElementById(button.dataset.now);
    // The server gives the zone's offset: an old phone may have old rules.
    box.value = new Date(Date.now() + 1000 * button.dataset.offset).toISOString().slice(0, 16);
  }));

  each("[data-find]", (box) => box.addEventListener("input", () => each(box.dataset.find, (item) => {
    const words = item.querySelector("[data-words]").textContent.toLowerCase();
    item.hidden = !words.includes(box.value.trim().toLowerCase());
  })));

  // Not for ever: on a bad connection the first try may never arrive.
  each("form[data-once]", (form) => {
    const release = () => form.removeAttribute("aria-busy");
    window.addEventListener("pageshow", release);
    form.addEventListener("submit", (event) => {
      if (form.hasAttribute("aria-busy")) return event.preventDefault();
      form.setAttribute("aria-busy", "true");
      setTimeout(release, RESEND_AFTER_MS);
    });
  });
  document.querySelector(".entry .bad")?.scrollIntoView({ block: "center" });

  each("[data-position]", (button) => {
    const boxes = ["latitude", "longitude"].map((name) => document.getElementById(`id_${name}`));
    const status = button.parentElement.querySelector("[data-position-status]");
    const say = (text, bad) => Object.assign(status, { textContent: text, className: bad ? "note bad" : "quiet" });
    let mustAsk = boxes.some((box) => box.value) && !button.closest(".entries");  // a stored position

    function fill({ coords }) {
      [boxes[0].value, boxes[1].value] = [coords.latitude.toFixed(6), coords.longitude.toFixed(6)];
      const rough = coords.accuracy > ROUGH_FIX_M;
      const advice = rough ? " That is rough: wait under open sky, and tap again." : "";
      say(`Accurate to about ${Math.ceil(coords.accuracy)} m.${advice}`, rough);
    }

    function fail(error) {
      say(error.code === error.PERMISSION_DENIED
        ? "Location is denied for this site. Allow it in the browser's settings, or type the position."
        : "The phone found no position. Try again under open sky, or type it.", true);
    }

    button.addEventListener("click", () => {
      if (!window.isSecureContext || !navigator.geolocation) {
        return say("A phone gives its position only to a page on HTTPS, and this one is not. Type the position.", true);
      }
      if (mustAsk) {
        mustAsk = false;
        return say("There is a position already. Tap again to replace it with this phone's.", true);
      }
      say("Finding the position…");
      navigator.geolocation.getCurrentPosition(fill, fail, { enableHighAccuracy: true, maximumAge: 0, timeout: 30000 });
    });
  });
});

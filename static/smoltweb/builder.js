const builder = document.getElementById("builder");

// Maximum likelihood fits as separate what a Bayesian model lets vary. Show that, and undo it on the way back.
function showPooling() {
  const isMl = builder.elements.method.value === "ml";
  for (const option of builder.querySelectorAll('.pooling option[value="vary"]')) {
    const select = option.parentElement;
    if (isMl && option.selected) {
      select.value = "separate";
      select.dataset.moved = "yes";
    } else if (!isMl && select.dataset.moved) {
      option.selected = true;
      delete select.dataset.moved;
    }
    option.disabled = isMl;
  }
}

function showWhatJsonSets() {
  let written;
  try {
    written = JSON.parse(builder.elements.spec.value || "{}");
  } catch {
    return; // the panel says what is wrong with it
  }
  for (const side of builder.querySelectorAll(".side")) {
    const name = side.dataset.side;
    side.querySelector(".by-json").hidden = !(written?.[name] || written?.models?.[name]);
  }
}

builder.addEventListener("input", ({ target }) => {
  delete target.dataset.moved;
  showPooling();
  showWhatJsonSets();
});
showPooling();
showWhatJsonSets();

// The specification stays open from one tick to the next.
let isOpen = false;
const specification = () => document.getElementById("as-specification");
builder.addEventListener("htmx:beforeSwap", () => (isOpen = specification()?.open ?? isOpen));
builder.addEventListener("htmx:afterSwap", () => specification()?.toggleAttribute("open", isOpen));

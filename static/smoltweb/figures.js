// Draws each figure from the API. One inside a closed <details> has no width yet, so it waits to be opened.
async function draw(element) {
  if (element.dataset.drawn || element.closest("details:not([open])")) return;
  element.dataset.drawn = "started";
  try {
    const reply = await fetch(element.dataset.figure);
    if (!reply.ok) throw new Error(`the site answered ${reply.status}`);
    const { data, layout } = await reply.json();
    // When the window changes size Plotly takes its height from the element, so the element needs one.
    element.style.height = `${layout.height}px`;
    await Plotly.newPlot(element, data, layout, {
      responsive: true,
      displaylogo: false,
      // Listed in full, because Plotly's own list includes sending the figure to its cloud.
      modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
      toImageButtonOptions: { filename: element.dataset.name, scale: 2 },
    });
    element.dataset.drawn = "done";
  } catch (error) {
    element.textContent = `This figure could not be drawn: ${error.message}. Reload the page to try again.`;
  }
}

const drawAll = () => document.querySelectorAll("[data-figure]").forEach(draw);
document.addEventListener("toggle", drawAll, true);
drawAll();

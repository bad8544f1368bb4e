"use strict";
const style = document.getElementById("figure_style").textContent;
const selects = [...document.querySelectorAll(".picker > label > select")];
const config = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  toImageButtonOptions: { format: "svg" },
};

// A figure is drawn when it is first shown, so that a page may hold hundreds.
async function draw(plot) {
  if (plot.data) return Plotly.Plots.resize(plot);
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  await Plotly.newPlot(plot, data, { ...layout, template: JSON.parse(style) }, config);
  if (layout.meta === "fit y to x") {
    plot.on("plotly_relayout", (change) => "yaxis.range" in change || fitY(plot));
    plot.on("plotly_restyle", () => fitY(plot));
    await fitY(plot);
  }
}

// Plotly scales the y axis to a whole series, so one spike would flatten every other week.
function fitY(plot) {
  const milliseconds = (time) => Date.parse(`${time.replace(" ", "T").slice(0, 16)}Z`);
  const [from, to] = plot.layout.xaxis.range.map(milliseconds);
  let [low, high] = [Infinity, -Infinity];
  for (const { x0, dx, y, visible } of plot.data) {
    if (visible === "legendonly") continue;
    const values = new Float32Array(Uint8Array.from(atob(y.bdata), (c) => c.charCodeAt(0)).buffer);
    const [first, last] = [from, to].map((time) => Math.max((time - milliseconds(x0)) / dx, 0));
    for (const value of values.subarray(first, last + 2).filter(Number.isFinite)) {
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  const room = 0.05 * (high - low) + 1;
  if (low <= high) return Plotly.relayout(plot, { "yaxis.range": [low - room, high + room] });
}

async function refresh() {
  document.body.dataset.ready = "false";
  for (const select of selects) {
    const panels = select.closest(".picker").querySelectorAll(":scope > .panel");
    panels.forEach((panel, index) => { panel.hidden = index !== select.selectedIndex; });
  }
  const shown = [...document.querySelectorAll(".plot")].filter((plot) => !plot.closest("[hidden]"));
  await Promise.all(shown.map(draw));
  document.body.dataset.ready = "true";
}

for (const select of selects) {
  select.addEventListener("change", () => {
    for (const other of selects) {
      const offers = [...other.options].some((option) => option.value === select.value);
      const twin = other.getAttribute("aria-label") === select.getAttribute("aria-label");
      if (twin && offers) other.value = select.value;
    }
    refresh();
  });
}
refresh();

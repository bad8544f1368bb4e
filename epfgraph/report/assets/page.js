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
  return Plotly.newPlot(plot, data, { ...layout, template: JSON.parse(style) }, config);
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

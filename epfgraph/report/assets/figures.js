// Figures. Each is drawn when it is first shown, so that a page may hold hundreds.
"use strict";
const DAY = 86400000;
const LABEL_WIDTH = 28; // letters, on a phone
const SPANS = { Day: 1, Week: 7, Month: 31, All: Infinity };
const style = document.getElementById("figure_style").textContent;
const touch = matchMedia("(pointer: coarse)").matches;
const narrow = matchMedia("(max-width: 600px)");
const periods = {}; // by the name of a timeline: the times that its figures show
const saveButton = { name: "Save as SVG", icon: window.Plotly?.Icons.camera, click: save };
const config = {
  responsive: true,
  displaylogo: false,
  displayModeBar: touch ? false : "hover",
  modeBarButtons: [[saveButton, "zoom2d", "pan2d", "resetScale2d"]],
};

const milliseconds = (time) => Date.parse(`${time.slice(0, 10)}T${time.slice(11, 16) || "00:00"}Z`);
const spelled = (time) => new Date(time).toISOString().slice(0, 16).replace("T", " ");
const floats = ({ bdata }) =>
  new Float32Array(Uint8Array.from(atob(bdata), (letter) => letter.charCodeAt(0)).buffer);
const escaped = (text) => text.replace(/[&<%]/g, (letter) => `&#${letter.charCodeAt(0)};`);
const wrapped = (text, width) =>
  text.replace(new RegExp(`(?![^\\n]{1,${width}}$)([^\\n]{1,${width}})\\s`, "g"), "$1\n");
const shownPlots = () =>
  [...document.querySelectorAll(".plot")].filter((p) => !p.closest("[hidden], details:not([open])"));

async function draw(plot) {
  if (!plot.data) {
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    delete layout.height; // that of its place in the page
    data.filter((trace) => Array.isArray(trace.meta)).forEach(setClock);
    if (touch) layout.dragmode = false; // so that a swipe scrolls the page
    if (narrow.matches) narrowDown(plot, data, layout);
    await Plotly.newPlot(plot, data, { ...layout, template: JSON.parse(style) }, config);
    if (layout.meta?.timeline) addDateField(plot);
    if (layout.meta?.map) plot.on("plotly_click", ({ points }) => showZone(points[0]));
  } else if (plot._fullLayout.width !== plot.clientWidth) {
    await Plotly.Plots.resize(plot);
  }
  if (plot.layout.meta?.timeline) await showPeriod(plot);
}

// See `clock_axis` in figures.py.
function setClock(trace) {
  const jumps = new Map(trace.meta);
  let time = milliseconds(trace.x0) - trace.dx;
  trace.y = floats(trace.y);
  trace.x = Array.from(trace.y, (_, at) => spelled((time += trace.dx + (jumps.get(at) ?? 0))));
}

// Plotly never breaks a label, and gives a colour bar its room whatever is left for the plot.
function narrowDown(plot, data, layout) {
  const broken = (text, width) => wrapped(text, width).replace(/\n/g, "<br>");
  for (const trace of data) {
    if (trace.name) trace.name = broken(trace.name, 40);
    if (typeof trace.y?.[0] === "string" && layout.yaxis?.type !== "date") {
      trace.y = trace.y.map((label) => broken(label, LABEL_WIDTH));
      const lines = Math.max(...trace.y.map((label) => String(label).split("<br>").length));
      plot.style.height = `${Math.max(plot.clientHeight, 60 + (14 * lines + 4) * trace.y.length)}px`;
    }
    if (trace.type === "heatmap" && trace.colorbar?.ticktext) trace.showscale = false;
    if (trace.marker?.colorbar) trace.marker = { ...trace.marker, colorbar: undefined, showscale: false };
  }
  const { xaxis = {}, yaxis = {} } = layout;
  if (yaxis.categoryarray) yaxis.categoryarray = yaxis.categoryarray.map((label) => broken(label, LABEL_WIDTH));
  if (xaxis.type === "category") delete xaxis.dtick;
  if (!layout.legend?.orientation) {
    layout.legend = { orientation: "h", yref: "container", y: 0, yanchor: "bottom", x: 0 };
  }
  layout.margin = { l: 8, r: 8, ...layout.margin };
  layout.font = { size: 11 };
  if (layout.meta?.map) {
    const [width, height] = [xaxis, yaxis].map(({ range }) => range[1] - range[0]);
    plot.style.height = `${Math.min(plot.clientHeight, (plot.clientWidth * height) / width)}px`;
  }
}

// The page's first picker of zones has the zone's main figure.
function showZone({ id }) {
  if (!id || !choose("zone", id)) return;
  const picker = selects.find((select) => keyOf(select) === "zone" && select.value === id);
  picker.closest("section").scrollIntoView();
}

function addDateField(plot) {
  const { timeline, first, last } = plot.layout.meta;
  const [start, end] = [milliseconds(first), milliseconds(last) + DAY];
  const field = document.createElement("div");
  field.className = "dates";
  field.innerHTML = `<button aria-label="Earlier">‹</button>
    <input type="date" aria-label="First day" min="${first}" max="${last}">
    <button aria-label="Later">›</button>
    <select aria-label="Span">${Object.keys(SPANS).map((name) => `<option>${name}</option>`).join("")}</select>`;
  plot.before(field);
  const [earlier, date, later, span] = field.children;
  const move = (from) => {
    const length = SPANS[span.value] * DAY;
    from = length === Infinity ? start : Math.min(Math.max(from, start), end - DAY);
    periods[timeline] = [from, Math.min(from + length, end), span.value];
    refresh();
  };
  const shift = (way) => move(milliseconds(date.value) + way * SPANS[span.value] * DAY);
  earlier.onclick = () => shift(-1);
  later.onclick = () => shift(1);
  // A year that is being typed passes through dates far out of range.
  date.onchange = span.onchange = () => date.value && date.validity.valid && move(milliseconds(date.value));
  const opening = plot.layout.xaxis.range.map(milliseconds);
  periods[timeline] ??= [...opening, opening[1] - opening[0] > 7 * DAY ? "Month" : "Week"];
  plot.on("plotly_restyle", () => showPeriod(plot));
  plot.on("plotly_relayout", (change) => {
    if ("yaxis.range" in change && !plot.layout.xaxis.autorange) return; // by `showPeriod`
    periods[timeline] = [...plot.layout.xaxis.range.map(milliseconds), span.value];
    refresh();
  });
}

// Plotly scales the y axis to a whole series, so one spike would flatten every other week.
function showPeriod(plot) {
  const { timeline, bands } = plot.layout.meta;
  const [from, to, span] = periods[timeline];
  const range = [from, to].map(spelled);
  const [date, select] = plot.previousElementSibling.querySelectorAll("input, select");
  [date.value, select.value] = [range[0].slice(0, 10), span];
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y, visible, line } of plot.data) {
    if (visible === "legendonly" || (!bands && line?.width === 0)) continue;
    y.forEach((value, at) => {
      if (x[at] < range[0] || x[at] > range[1] || !Number.isFinite(value)) return;
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    });
  }
  const room = low <= high ? (bands ? 0.05 : 0.2) * (high - low || Math.abs(high) || 1) : NaN;
  const prices = Number.isNaN(room) ? plot.layout.yaxis.range : [low - room, high + room];
  return Plotly.relayout(plot, { "xaxis.range": range, "yaxis.range": prices });
}

// The file travels without the page, so it gets the title and says what it shows.
function save(plot) {
  const figure = plot.closest("figure");
  const { width, height } = plot._fullLayout;
  const lines = [figure.querySelector("figcaption")?.textContent ?? "", document.body.dataset.stamp]
    .flatMap((text) => wrapped(text, Math.floor(width / 7)).split("\n"));
  const top = 16 * lines.length + 24;
  const text = lines.map(escaped).join("<br>");
  const title = { text, x: 0.01, y: 1, yanchor: "top", pad: { t: 18 }, font: { size: 12 } };
  const layout = { ...plot.layout, title, margin: { ...plot.layout.margin, t: top } };
  const file = { format: "svg", filename: figure.dataset.name, width, height: height + top };
  return Plotly.downloadImage({ data: plot.data, layout }, file);
}

// One after another from the top, so that the first screen does not wait for the rest.
let [drawing, waiting] = [Promise.resolve(), 0];
function refresh() {
  document.body.dataset.ready = "false";
  waiting += 1;
  drawing = drawing.then(async () => {
    for (const plot of shownPlots()) {
      if (waiting > 1) break;
      await draw(plot).catch(console.error);
      await new Promise((done) => setTimeout(done));
    }
    waiting -= 1;
    document.body.dataset.ready = String(waiting === 0);
  });
}

document.addEventListener("picked", refresh);
document.addEventListener("toggle", refresh, true);
refresh();

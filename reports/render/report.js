// Draws the figures, switches policies on and off, and sorts tables. Names are only ever set as text.
"use strict";

const NARROW = 620;
const figures = JSON.parse(document.getElementById("plots").textContent).map((plot, number) => ({
  ...plot,
  element: document.getElementById(`plot-${number}`),
}));
const switchedOff = new Set();
const switches = new Map();
const stale = new Set();
let isDrawing = false;

function layoutOf(figure) {
  const width = figure.element.clientWidth;
  const isNarrow = width < NARROW;
  const layout = structuredClone(figure.layout);
  const names = figure.data.filter((trace) => trace.showlegend).map((trace) => trace.name.split("<br>"));
  const longest = Math.max(0, ...names.flat().map((line) => line.length));
  const across = isNarrow ? Math.max(1, Math.floor((width - 20) / (7 * longest + 55))) : 1;
  const legendHeight = Math.ceil(names.length / across) * (8 + 15 * Math.max(0, ...names.map((lines) => lines.length))) + 10;
  const below = isNarrow && names.length ? legendHeight : 0;
  const plain = figure.isPanel ? 140 : figure.boxes ? 70 + 34 * figure.boxes : isNarrow ? 280 : Math.max(340, legendHeight + 60);
  // A finger that crosses a figure should scroll the page, not zoom.
  layout.xaxis.fixedrange = layout.yaxis.fixedrange = isNarrow;
  return Object.assign(layout, {
    width,
    height: plain + below,
    margin: { l: 10, r: 16, t: 8, b: 10 },
    font: { family: "system-ui, sans-serif", size: figure.isPanel ? 10 : 12, color: "#1a1a1a" },
    showlegend: names.length > 0,
    legend: {
      ...(isNarrow ? { orientation: "h", xref: "container", x: 0, yref: "container", y: 0, yanchor: "bottom", maxheight: below + 20 } : {}),
      tracegroupgap: 0,
      itemdoubleclick: false,
    },
    hovermode: "closest",
    hoverdistance: 80,
    hoverlabel: { bgcolor: "white", font: { color: "#1a1a1a" }, align: "left" },
    dragmode: isNarrow ? false : "zoom",
  });
}

async function draw(figure) {
  const data = figure.data.map((trace) => ({ ...trace, visible: switchedOff.has(trace.meta) ? "legendonly" : true }));
  await Plotly.react(figure.element, data, layoutOf(figure), { displayModeBar: false, showTips: false });
  figure.element.removeAllListeners("plotly_legendclick");
  figure.element.on("plotly_legendclick", ({ curveNumber }) => {
    const { meta, legendgroup } = figure.data[curveNumber];
    const group = figure.data.filter((trace) => trace.legendgroup === legendgroup);
    if (!switches.has(meta)) return true; // No policy: Plotly hides it in this figure alone.
    setShown(group.map((trace) => trace.meta), switchedOff.has(meta));
    return false;
  });
}

// One at a time and those on the screen first, so that a long report answers at once.
async function redraw(some) {
  some.forEach((figure) => stale.add(figure));
  if (isDrawing) return;
  isDrawing = true;
  document.body.setAttribute("aria-busy", "true");
  while (stale.size) {
    const isOnScreen = ({ element }) => element.getBoundingClientRect().bottom > 0 && element.getBoundingClientRect().top < innerHeight;
    const figure = [...stale].find(isOnScreen) ?? [...stale][0];
    stale.delete(figure);
    await draw(figure);
    await new Promise((resume) => setTimeout(resume));
  }
  isDrawing = false;
  document.body.setAttribute("aria-busy", "false");
}

function setShown(policies, isShown) {
  for (const policy of policies) {
    switches.get(policy).checked = isShown;
    switchedOff[isShown ? "delete" : "add"](policy);
  }
  const off = switchedOff.size ? ` (${switchedOff.size} switched off)` : "";
  document.querySelector("#switches summary").textContent = `Policies in the figures${off}`;
  redraw(figures.filter((figure) => figure.data.some((trace) => policies.includes(trace.meta))));
}

function addSwitches() {
  const traces = figures.flatMap((figure) => figure.data).filter((trace) => trace.meta && trace.line?.color);
  // Curves with no markers may be pale, so the colours of those with markers come last, and count.
  traces.sort((a, b) => a.meta.localeCompare(b.meta) || (a.mode !== "lines") - (b.mode !== "lines"));
  const colours = new Map(traces.map((trace) => [trace.meta, trace.line.color]));
  if (!colours.size) return;
  const bar = Object.assign(document.createElement("details"), { id: "switches", open: innerWidth >= NARROW && colours.size <= 16 });
  bar.append(document.createElement("summary"));
  for (const [policy, colour] of colours) {
    const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
    const swatch = Object.assign(document.createElement("span"), { className: "swatch" });
    swatch.style.background = colour;
    box.addEventListener("change", () => setShown([policy], box.checked));
    switches.set(policy, box);
    bar.appendChild(document.createElement("label")).append(box, swatch, policy);
  }
  document.querySelector("h1").after(bar);
  setShown([], true);
}

// Quantities go by their values, and cells that have none stay last. Columns of text go by the alphabet.
function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const cells = [...body.rows].map((row) => row.cells[heading.cellIndex]);
  const hasValue = (cell) => "value" in cell.dataset;
  const collator = new Intl.Collator("en", { numeric: true });
  cells.sort((a, b) =>
    hasValue(b) - hasValue(a) ||
    sign * (hasValue(a) ? a.dataset.value - b.dataset.value : collator.compare(a.textContent, b.textContent)));
  body.append(...cells.map((cell) => cell.parentElement));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

for (const heading of document.querySelectorAll("th")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  heading.addEventListener("click", () => sortBy(heading));
}

// Each figure's room is kept first, so that the page does not jump while they are drawn.
function drawAll() {
  for (const figure of figures) figure.element.style.minHeight = `${layoutOf(figure).height}px`;
  redraw(figures);
}

addSwitches();
drawAll();
let drawnAt = innerWidth;
addEventListener("resize", () => {
  if (innerWidth === drawnAt) return; // A phone's address bar changes the height alone.
  drawnAt = innerWidth;
  drawAll();
});

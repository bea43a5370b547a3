// What every page does. A chart is drawn when it comes near the window, and all for printing.
"use strict";

const charts = [...document.querySelectorAll(".chart")];
const drawnWidth = new Map();
// On a touch screen, a drag must scroll the page and not zoom, and plotly's toolbar would never hide.
const touch = matchMedia("(pointer: coarse), (hover: none)").matches;
const TOOLBAR = 30; // pixels beside the chart, so that the toolbar covers nothing

function draw(chart) {
  const width = chart.clientWidth;
  if (!width || drawnWidth.get(chart) === width) return;
  drawnWidth.set(chart, width);
  chart.figure ??= JSON.parse(chart.querySelector("script").textContent);
  const { data, layout } = structuredClone(chart.figure); // plotly writes into what it is given
  const onPaper = document.body.classList.contains("paper");
  const toolbar = !touch && !onPaper;
  Object.assign(layout, { width: width - TOOLBAR * toolbar, modebar: { orientation: "v" } });
  if (touch) layout.dragmode = false;
  const leastHeight = fitLabels({ data, layout }, !onPaper);
  chart.classList.toggle("scrolls", layout.width > width - TOOLBAR * toolbar);
  Plotly.newPlot(chart, data, layout, {
    displayModeBar: toolbar && "hover",
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtons: [["resetScale2d", "toImage"]],
  });
  for (let pass = 0; pass < 5; pass++) {
    const changes = lackingRoom(chart, leastHeight);
    if (!Object.keys(changes).length) break;
    Plotly.relayout(chart, changes);
  }
  chart.style.height = `${chart.layout.height}px`;
  chart.style.height = `${chart.layout.height + chart.offsetHeight - chart.clientHeight}px`; // a scroll bar
  chart.dispatchEvent(new Event("drawn"));
}

function replaceFigure(chart, figure) {
  chart.figure = figure;
  drawnWidth.delete(chart);
  draw(chart);
}

const resized = new ResizeObserver((entries) => {
  requestAnimationFrame(() => entries.forEach((entry) => draw(entry.target)));
});
const near = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && resized.observe(entry.target)),
  { rootMargin: "400px" },
);
charts.forEach((chart) => near.observe(chart));

// A tap shows a point's figures, which would otherwise stay over the chart.
addEventListener("pointerdown", ({ target }) => {
  for (const chart of drawnWidth.keys()) if (!chart.contains(target)) Plotly.Fx.unhover(chart);
});

// No script runs once the browser has laid out the paper, so the page takes that width beforehand.
let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details:not([open], .optional)")];
  openedForPrint.forEach((details) => (details.open = true));
  document.body.classList.add("paper");
  drawnWidth.clear();
  charts.forEach(draw);
});
addEventListener("afterprint", () => {
  openedForPrint.forEach((details) => (details.open = false));
  document.body.classList.remove("paper");
  drawnWidth.clear();
  resized.disconnect();
  charts.forEach((chart) => resized.observe(chart));
});

// A long page gets links to its sections.
const headings = [...document.querySelectorAll("section h2, footer h2")];
const contents = document.querySelector("nav");
contents.hidden = headings.length < 5;
headings.forEach((heading, index) => {
  heading.id = `part-${index + 1}`;
  const link = { href: `#${heading.id}`, textContent: heading.textContent };
  contents.append(Object.assign(document.createElement("a"), link));
});

for (const button of document.querySelectorAll("[data-saves]")) {
  button.addEventListener("click", () => {
    const text = new Blob([button.nextElementSibling.textContent], { type: "text/yaml" });
    const link = { href: URL.createObjectURL(text), download: button.dataset.saves };
    Object.assign(document.createElement("a"), link).click();
  });
}

// What every page does. A chart is drawn when it comes near the window, and all for printing.
"use strict";

const charts = [...document.querySelectorAll(".chart")];
const drawnWidth = new Map();

function draw(chart) {
  const width = chart.clientWidth;
  if (!width || drawnWidth.get(chart) === width) return;
  drawnWidth.set(chart, width);
  chart.figure ??= JSON.parse(chart.querySelector("script").textContent);
  const { data, layout } = structuredClone(chart.figure); // plotly writes into what it is given
  // On a touch screen, a drag must scroll the page and not zoom the chart.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  Plotly.newPlot(chart, data, { ...layout, width }, {
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtons: [["resetScale2d", "toImage"]],
  });
  chart.dispatchEvent(new Event("drawn"));
}

function replaceFigure(chart, figure) {
  chart.figure = figure;
  chart.style.height = `${figure.layout.height}px`;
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

// No script runs once the browser has laid out the paper, so the page takes that width beforehand.
let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details:not([open], .optional)")];
  openedForPrint.forEach((details) => (details.open = true));
  document.body.classList.add("paper");
  charts.forEach(draw);
});
addEventListener("afterprint", () => {
  openedForPrint.forEach((details) => (details.open = false));
  document.body.classList.remove("paper");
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

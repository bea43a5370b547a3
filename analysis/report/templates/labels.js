// Fits a figure's labels to a width, which only the browser knows. Texts are plotly's: escaped HTML.
"use strict";

const LINE = 17; // pixels, as are the others
const UPRIGHT_BAR = 19; // the least width of a bar with its label on end
const WIDEST_CHART = 4000;
const ruler = document.createElement("canvas").getContext("2d");

function textWidth(text) {
  return ruler.measureText(text.replace(/&\w+;/g, "&").trimEnd()).width;
}

// A line may end after a space or a separator, and inside a word only if that is too wide.
const words = (text) => text.replaceAll("<br>", "").split(/(?<=\s|[-_/=.,:](?=\p{L}))(?=\S)/u);
const letters = (word) => word.match(/&\w+;|\P{M}\p{M}*/gu) ?? [];

function wrapped(text, width) {
  const lines = [""];
  for (const piece of words(text).flatMap((word) => (textWidth(word) > width ? letters(word) : word))) {
    if (lines.at(-1) && textWidth(lines.at(-1) + piece) > width) lines.push("");
    lines[lines.length - 1] += piece;
  }
  return lines.join("<br>");
}

const isNamed = (axis) => axis.tickvals.every((value, at) => value === at) && !axis.showgrid;
const mostLines = (texts) => Math.max(...texts.map((text) => text.split("<br>").length));
const widest = (texts) => Math.max(0, ...texts.flatMap((text) => text.split("<br>")).map(textWidth));

// Changes the figure, and returns the least height of its plot.
function fitLabels({ data, layout }, mayScroll) {
  const { xaxis, yaxis, width } = layout;
  const row = layout.meta?.row_height;
  ruler.font = `${layout.font.size}px ${layout.font.family}`;
  let height = 0.55 * layout.height;
  let beside = 80; // the plot: the y axis and the margins
  if (row) {
    yaxis.ticktext = yaxis.ticktext.map((text) => wrapped(text, Math.min(0.38 * width, 280)));
    beside = widest(yaxis.ticktext) + 36;
    const forBars = layout.meta.labelled_bar ? fitBars(data, layout, beside, mayScroll) : 0;
    height = yaxis.ticktext.length * Math.max(row, forBars, LINE * mostLines(yaxis.ticktext) + 6);
  } else if (yaxis.title?.text) {
    yaxis.title.text = wrapped(yaxis.title.text, height + 30);
    beside += LINE * (mostLines([yaxis.title.text]) - 1);
  }
  const plotWidth = layout.width - beside;
  if (xaxis.title?.text) xaxis.title.text = wrapped(xaxis.title.text, plotWidth);
  if (xaxis.ticktext) (isNamed(xaxis) ? fitColumnNames : thinTicks)(xaxis, plotWidth);
  else if (!xaxis.tickvals) xaxis.nticks ??= mostNumbers(data, plotWidth);
  xaxis.ticklabelstandoff = 4; // clear of the y axis's lowest label
  for (const trace of data) if (trace.name) trace.name = wrapped(trace.name, width - 80);
  layout.legend.maxheight = WIDEST_CHART; // or plotly hides the end of a long legend
  // plotly fails if these take the whole height, so they get their room before it draws.
  const names = xaxis.tickangle ? widest(xaxis.ticktext) : 0;
  layout.height = Math.max(layout.height, height + names + legendHeight(data, layout) + 50);
  return height;
}

// An estimate, which `lackingRoom` makes up for.
function legendHeight(data, { showlegend, width }) {
  const names = data.filter((trace) => trace.name && trace.showlegend !== false).map(({ name }) => name);
  if (showlegend === false || !names.length) return 0;
  const columns = Math.max(1, Math.floor(width / (widest(names) + 50)));
  return Math.ceil(names.length / columns) * LINE * mostLines(names);
}

// How many numbers have room on the x axis. plotly takes each to be short, and slants long ones.
function mostNumbers(data, plotWidth) {
  const largest = data.flatMap((trace) => trace.x ?? []).reduce((most, x) => Math.max(most, Math.abs(x) || 0), 0);
  const room = Math.max(textWidth(Math.round(2 * largest).toLocaleString("en")), textWidth("100%")) + 20;
  return Math.min(Math.max(Math.floor(plotWidth / room), 2) + 1, 8);
}

// A scale, such as one of clock times, keeps as many of its ticks as have room.
function thinTicks(axis, plotWidth) {
  const step = Math.ceil(((axis.ticktext.length - 1) * (widest(axis.ticktext) + 10)) / plotWidth) || 1;
  for (const key of ["tickvals", "ticktext"]) axis[key] = axis[key].filter((_, at) => at % step === 0);
}

// Side by side if every word has room, and otherwise on end.
function fitColumnNames(axis, plotWidth) {
  const room = plotWidth / axis.ticktext.length - 8;
  const names = axis.ticktext;
  if (widest(names.flatMap(words)) <= room) {
    Object.assign(axis, { ticktext: names.map((text) => wrapped(text, room)), tickangle: 0 });
    return;
  }
  const lines = Math.max(1, Math.floor(room / LINE));
  for (let length = 120; ; length += 20) {
    Object.assign(axis, { ticktext: names.map((text) => wrapped(text, length)), tickangle: -90 });
    if (mostLines(axis.ticktext) <= lines) return;
  }
}

// Narrow bars have their labels on end. If even that fails, the chart widens, and scrolls.
// Returns the height that a row then needs.
function fitBars(data, layout, beside, mayScroll) {
  const [since, until] = layout.xaxis.range;
  const share = layout.meta.labelled_bar / (until - since);
  const bars = data.filter((trace) => trace.type === "bar");
  const label = (widest(bars.flatMap((trace) => trace.text)) * layout.uniformtext.minsize) / layout.font.size;
  if (share * (layout.width - beside) >= label + 6) return 0;
  bars.forEach((trace) => (trace.textangle = -90));
  const needed = Math.min(Math.ceil(beside + UPRIGHT_BAR / share), WIDEST_CHART);
  if (mayScroll) layout.width = Math.max(layout.width, needed);
  return (label + 8) / 0.8;
}

// What a drawn chart still lacks, as changes to its layout: a legend or tall labels have taken
// the plot's height, or a label beside a point runs over the edge.
function lackingRoom(chart, leastHeight) {
  const { height, margin } = chart.layout;
  const box = (node) => node.getBoundingClientRect();
  const frame = box(chart.querySelector(".main-svg"));
  const texts = [...chart.querySelectorAll(".textpoint text")].map(box);
  const low = leastHeight - box(chart.querySelector(".nsewdrag")).height;
  const over = Math.max(0, ...texts.map((text) => text.right - frame.right));
  return {
    ...(low > 2 && { height: Math.ceil(height + low) }),
    ...(over > 0 && { "margin.r": Math.ceil(margin.r + 2 * over + 2) }),
  };
}

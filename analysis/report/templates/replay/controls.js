// The replay's clock and controls, and the time line on its Gantt charts.

const root = document.getElementById("replay");
const day = JSON.parse(root.querySelector("script").textContent);
const [play, restart, speed, slider, clock] = ["play", "restart", "speed", "time", "clock"].map(
  (id) => document.getElementById(id),
);
const largest = Math.max(...day.runs.flatMap((run) => run.washers.map((washer) => washer.capacity)));
let now = day.since;
let frame = null; // while playing

const sides = [...root.querySelectorAll(".floor")].map((panel, index) => {
  const gantt = root.querySelectorAll(".gantt")[index];
  const side = {
    floor: new (day.whole_floor ? LoopFloor : Floor)(panel, day.sets_drawn, largest),
    choice: panel.querySelector("select"),
    chart: gantt.querySelector(".chart"),
    caption: gantt.querySelector("figcaption b"),
  };
  panel.querySelectorAll(".since").forEach((since) => write(since, clockText(day.since)));
  side.floor.load(day.runs[index]);
  side.choice.addEventListener("change", () => choose(side));
  side.chart.addEventListener("drawn", () => addTimeLine(side.chart));
  return side;
});

function choose({ floor, choice, chart, caption }) {
  const run = day.runs[choice.value];
  floor.load(run);
  floor.show(now, false);
  write(caption, run.label);
  chart.setAttribute("aria-label", run.label);
  replaceFigure(chart, day.gantts[choice.value]);
}

// It lies over the plot's area, so moving it redraws nothing.
function addTimeLine(chart) {
  chart.querySelector(".timeline")?.remove();
  const outer = chart.getBoundingClientRect();
  const { left, top, width, height } = chart.querySelector(".nsewdrag").getBoundingClientRect();
  const area = { left: left - outer.left + chart.scrollLeft, top: top - outer.top, width, height };
  const line = element("timeline", chart);
  for (const [edge, pixels] of Object.entries(area)) line.style[edge] = `${pixels}px`;
  showTime(chart);
}

// A chart that scrolls keeps the time line in view.
function showTime(chart) {
  const share = (now - day.since) / (day.until - day.since);
  chart.style.setProperty("--now", share);
  const area = chart.matches(".scrolls") && chart.querySelector(".timeline");
  if (area) chart.scrollLeft = area.offsetLeft + share * area.offsetWidth - 0.8 * chart.clientWidth;
}

function clockText(time) {
  const days = Math.floor(time / 1440) - Math.floor(day.since / 1440);
  const parts = [Math.floor((time % 1440) / 60), Math.floor(time % 60)];
  const text = parts.map((part) => String(part).padStart(2, "0")).join(":");
  return days ? `${text} +${days} d` : text;
}

function go(time) {
  now = Math.min(time, day.until);
  slider.value = Math.floor(now);
  slider.setAttribute("aria-valuetext", clockText(now));
  write(clock, clockText(now));
  for (const { floor, chart } of sides) {
    floor.show(now, frame !== null);
    showTime(chart);
  }
}

function pause() {
  cancelAnimationFrame(frame);
  frame = null;
  write(play, "Play");
  go(Math.floor(now));
}

function start() {
  let before = null;
  const tick = (instant) => {
    // A hidden tab gets no frames, and should not leap ahead on its return.
    const seconds = Math.min((instant - (before ?? instant)) / 1000, 0.25);
    before = instant;
    frame = requestAnimationFrame(tick);
    go(now + seconds * speed.value);
    if (now >= day.until) pause();
  };
  if (now >= day.until) go(day.since);
  write(play, "Pause");
  frame = requestAnimationFrame(tick);
}

// Before anyone presses Play, and on paper, it shows the day at its most crowded.
function mostCrowded() {
  const crowd = (time) => sides.reduce((sum, { floor }) => sum + floor.crowd(time), 0);
  const times = Array.from({ length: 61 }, (_, step) => day.since + (step * (day.until - day.since)) / 60);
  const crowds = times.map(crowd);
  return times[crowds.indexOf(Math.max(...crowds))];
}

play.addEventListener("click", () => (frame === null ? start() : pause()));
restart.addEventListener("click", () => {
  go(day.since);
  if (frame === null) start();
});
slider.addEventListener("input", () => go(slider.valueAsNumber));
go(mostCrowded());

// After Back or a reload, a browser may put old values into the controls without any event, and
// not all heed `autocomplete="off"`. Some do so only after `pageshow`.
function followControls() {
  const time = slider.valueAsNumber;
  sides.filter(({ floor, choice }) => floor.run !== day.runs[choice.value]).forEach(choose);
  if (time !== Math.floor(now)) go(time);
}
addEventListener("pageshow", () => {
  followControls();
  setTimeout(followControls);
});
addEventListener("pagehide", pause);

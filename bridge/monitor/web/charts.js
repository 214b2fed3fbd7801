// The last hour or day. A gap in the data is a gap in the line.

import { h, nothing, show } from "./dom.js";
import { clock, fixed, known, moment, plain, quantity } from "./words.js";

// `least` is the smallest span of the axis, so that noise does not look like an event.
const CHARTS = [
  { title: "State of charge", unit: "%", decimals: 0, least: 10, floor: 0, ceiling: 100,
    lines: [{ key: "soc_percent", colour: "green", filled: true }] },
  { title: "Power", unit: "kW", decimals: 2, least: 0.5, factor: 0.001, fromZero: true,
    lines: [{ key: "power_w", colour: "blue", filled: true }] },
  { title: "Voltage", unit: "V", decimals: 2, least: 1,
    lines: [{ key: "voltage_v", colour: "violet", filled: true }] },
  { title: "Limits sent", unit: "A", decimals: 0, least: 10, fromZero: true, floor: 0,
    lines: [{ key: "discharge_current_limit_a", colour: "blue", name: "Discharge" },
      { key: "charge_current_limit_a", colour: "green", name: "Charge" }] },
  { title: "Cells", unit: "V", decimals: 3, least: 0.05,
    lines: [{ key: "cell_min_v", colour: "orange", name: "Low" },
      { key: "cell_max_v", colour: "violet", name: "High" }] },
  { title: "Temperature", unit: "°C", decimals: 1, least: 4,
    lines: [{ key: "temperature_c", colour: "orange", filled: true }] },
];

const HEIGHT = 136;
const MARGIN = { left: 38, right: 6, top: 12, bottom: 20 };
const FEWEST_STEPS = 24;
const TIME_STEPS_S = [60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200];

let history = null;
// The index of the first step drawn: a monitor that has just started zooms in on what it has.
let first = 0;
// Where the pointer is, from 0 to 1 along the time axis.
let pointer = null;

const lastIndex = () => history.series.state.length - 1;
const timeAt = (index) => history.start + index * history.step_s;
const pointedIndex = () =>
  pointer === null ? null : first + Math.round(pointer * (lastIndex() - first));

function valueAxis(values, { least, fromZero, floor = -Infinity, ceiling = Infinity }) {
  const all = fromZero ? [0, ...values] : values;
  const padding = Math.max(0, least - (Math.max(...all) - Math.min(...all))) / 2;
  const low = Math.max(Math.min(...all) - padding, floor);
  const high = Math.max(Math.min(Math.max(...all) + padding, ceiling), low + least / 2);
  const magnitude = 10 ** Math.floor(Math.log10((high - low) / 3));
  const step = magnitude * [1, 2, 5, 10].find((size) => size * magnitude * 3.5 >= high - low);
  const [bottom, top] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  return {
    ticks: Array.from({ length: top - bottom + 1 }, (_, index) => (bottom + index) * step),
    decimals: Math.max(0, -Math.floor(Math.log10(step) + 1e-9)),
  };
}

function timeTicks(width) {
  const [start, end] = [timeAt(first), timeAt(lastIndex())];
  const step = TIME_STEPS_S.find((size) => (end - start) / size <= width / 70) ?? 43200;
  const zone = new Date().getTimezoneOffset() * 60;
  const ticks = [];
  for (let time = Math.ceil((start - zone) / step) * step + zone; time <= end; time += step) {
    ticks.push(time);
  }
  return ticks;
}

// Stretches of neighbours for which `keyOf` is the same, as {key, from, to}.
function stretches(keyOf) {
  const found = [];
  for (let index = first; index <= lastIndex(); index += 1) {
    const key = keyOf(index);
    if (found.at(-1)?.key === key) {
      found.at(-1).to = index;
    } else {
      found.push({ key, from: index, to: index });
    }
  }
  return found;
}

function curve({ values, colour, filled }, x, y, baseline) {
  const runs = stretches((index) => known(values[index])).filter(({ key }) => key);
  const trace = ({ from, to }) => values.slice(from, to + 1)
    .map((value, offset) => `${x(from + offset).toFixed(1)} ${y(value).toFixed(1)}`).join("L");
  const area = (run) => `M${x(run.from)} ${baseline}L${trace(run)}V${baseline}z`;
  const index = pointedIndex();
  return h("g", { class: colour },
    filled && h("path.area", { d: runs.map(area).join("") }),
    // "h0" makes a lone sample a dot.
    h("path.line", { d: runs.map((run) => `M${trace(run)}h0`).join("") }),
    known(values[index]) && h("circle", { cx: x(index), cy: y(values[index]), r: 3.5 }));
}

function plot(chart, lines, width) {
  const { ticks, decimals } = valueAxis(lines.flatMap(({ values }) => values.filter(known)), chart);
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (index) =>
    MARGIN.left + (right - MARGIN.left) * (index - first) / (lastIndex() - first);
  const y = (value) =>
    bottom - (bottom - MARGIN.top) * (value - ticks[0]) / (ticks.at(-1) - ticks[0]);
  const xOfTime = (time) => x((time - history.start) / history.step_s);
  const cursor = pointer === null ? null : x(pointedIndex());
  return h("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": chart.title },
    ticks.map((tick) => [
      h("line.grid", { x1: MARGIN.left, x2: right, y1: y(tick), y2: y(tick) }),
      h("text.value", { x: MARGIN.left - 7, y: y(tick) + 4 }, fixed(tick, decimals))]),
    timeTicks(width).filter((time) => xOfTime(time) < width - 16)
      .map((time) => h("text.time", { x: xOfTime(time), y: HEIGHT - 3 }, clock(time))),
    lines.map((line) => curve(line, x, y, chart.fromZero ? y(0) : bottom)),
    cursor && h("line.cursor", { x1: cursor, x2: cursor, y1: MARGIN.top, y2: bottom }));
}

function figure(chart, width) {
  const lines = chart.lines.map((line) => ({
    ...line,
    values: history.series[line.key]
      .map((value) => (known(value) ? value * (chart.factor ?? 1) : null)),
  }));
  if (!lines.some(({ values }) => values.some(known))) {
    return null;
  }
  // Values are shown only for a moment that is pointed at, so that none can pass for live.
  const legend = lines.map(({ name, colour, values }) => {
    const reading =
      pointer !== null && quantity(values[pointedIndex()], chart.decimals, chart.unit);
    return (name || reading) && h("span.key", { class: colour }, reading || name);
  });
  return h("figure", h("figcaption", h("b", chart.title), h("span.muted", chart.unit), legend),
    plot(chart, lines, width));
}

function conditionAt(index) {
  const state = history.series.state[index];
  const tripped = state === "bridging" && history.series.protection[index];
  return tripped ? "protection" : state ?? "no data";
}

function timeline() {
  const tones = { bridging: "good", protection: "warn", stopped: "bad", silent: "bad" };
  // The newest step may simply not have had its first snapshot yet.
  const runs = stretches((index) =>
    conditionAt(index === lastIndex() && !history.series.state[index] ? index - 1 : index));
  return h("div.timeline", runs.map(({ key, from, to }) => h("i", {
    class: tones[key] ?? (key === "waiting" ? "idle" : "gap"),
    title: `${plain(key)}, ${moment(timeAt(from))} to ${moment(timeAt(to + 1))}`,
    "--steps": to - from + 1,
  })));
}

function draw() {
  const start = history?.series.state.findIndex(Boolean) ?? -1;
  if (start < 0) {
    show("history-time");
    show("timeline");
    show("charts", nothing("Nothing recorded yet."));
    return;
  }
  first = Math.min(start, lastIndex() - FEWEST_STEPS);
  const columns = getComputedStyle(document.getElementById("charts")).gridTemplateColumns;
  const width = Math.round(parseFloat(columns)) || 300;
  const index = pointedIndex();
  show("history-time", index === null
    ? `Since ${moment(timeAt(start))}`
    : `${moment(timeAt(index))} · ${plain(conditionAt(index))}`);
  show("timeline", timeline());
  const figures = CHARTS.map((chart) => figure(chart, width));
  show("charts", figures.some(Boolean) ? figures : nothing("No data from the battery yet."));
}

export function showHistory(latest) {
  history = latest;
  draw();
}

export function followPointer() {
  const charts = document.getElementById("charts");
  const point = (event) => {
    const box = event.target.closest("figure")?.getBoundingClientRect();
    const along = box &&
      (event.clientX - box.left - MARGIN.left) / (box.width - MARGIN.left - MARGIN.right);
    pointer = box && event.type !== "pointerleave" ? Math.min(Math.max(along, 0), 1) : null;
    draw();
  };
  for (const type of ["pointerdown", "pointermove", "pointerleave"]) {
    charts.addEventListener(type, point);
  }
  addEventListener("resize", draw);
}

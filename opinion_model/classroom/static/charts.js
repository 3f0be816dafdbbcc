// The reveal's charts. Each has one axis, and a panel for each shape of network.
import { number } from "./link.js";

const [WIDTH, HEIGHT, TOP, BOTTOM, GAP, LETTER] = [1300, 490, 62, 424, 50, 18];

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

const label = (x, y, text, look = "", anchor = "middle") => shape("text", { x, y, class: look, "text-anchor": anchor }, text);
const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);
const clamp = (y) => Math.min(Math.max(y, TOP), BOTTOM);
const isOff = (y) => Math.abs(clamp(y) - y) > 0.5;

// What lies beyond the axis is an arrowhead at its edge.
function dot(x, y, r, look) {
  if (!isOff(y)) return shape("circle", { cx: x, cy: y, r, class: look });
  const [edge, way] = [clamp(y), y < TOP ? -1 : 1];
  return shape("polygon", { class: "beyond", points: `${x - 12},${edge} ${x + 12},${edge} ${x},${edge + 18 * way}` });
}

// A bar that runs past the axis ends in a point of its own colour.
function tip(x, y, width, look) {
  const [edge, way] = [clamp(y), y < TOP ? -1 : 1];
  return isOff(y) ? [shape("polygon", { class: `${look} tip`, points: `${x - width / 2},${edge - way} ${x + width / 2},${edge - way} ${x},${edge + 22 * way}` })] : [];
}

function paths({ paths: all, hubs }, left, right, y, { truth }) {
  const rounds = all[0].length;
  const x = scale(0, rounds - 1, left + 50, right - 62);
  const faint = Math.min(0.8, 3.2 / Math.sqrt(all.length));
  const points = (path) => path.flatMap((value, k) => (value === null ? [] : [[x(k), y(value)]]));
  const line = (path, look) => shape("polyline", { ...look, points: points(path).map(([across, down]) => `${across},${clamp(down)}`).join(" ") });
  const name = (k) => (k === 0 ? "alone" : rounds > 4 ? k + 1 : `round ${k + 1}`);
  return [
    ...all.map((path) => line(path, { class: "path", opacity: faint })),
    ...hubs.map((path) => line(path, { class: "hub" })),
    ...hubs.flatMap(points).map(([across, down]) => dot(across, down, 8, "hub")),
    ...all.flatMap(points).filter(([, down]) => isOff(down)).map(([across, down]) => dot(across, down)),
    ...all[0].flatMap((_, k) => (rounds > 8 && k % 3 ? [] : [label(x(k), HEIGHT - 14, name(k))])),
    ...(truth == null ? [] : [shape("line", { class: "truth", x1: left, x2: right, y1: y(truth), y2: y(truth) })]),
  ];
}

function forecast({ bars }, left, right, y) {
  const each = (right - left) / bars.length;
  const width = Math.min(0.7 * each, 150);
  return bars.flatMap(({ low, high, observed, text, inside, judged }, k) => {
    const [x, top] = [left + (k + 0.5) * each, clamp(y(high))];
    const look = judged ? "band" : "unjudged";
    const band = shape("rect", { class: look, x: x - width / 2, y: top, width, height: Math.max(clamp(y(low)) - top, 4) });
    const runsOn = [y(low), y(high)].flatMap((end) => tip(x, end, width, look));
    const [down, isAbove] = [clamp(y(observed)), y(observed) < TOP];
    const average = dot(x, down, Math.max(Math.min(0.36 * width, 17), 4), inside || !judged ? "inside" : "outside");
    const value = isOff(y(observed)) ? [label(x, down + (isAbove ? 48 : -28), `${isAbove ? "↑" : "↓"}${text}`, "value")] : [];
    return [band, ...runsOn, average, ...value];
  });
}

function misses({ groups, means, texts }, left, right, y, { panels }) {
  const width = Math.min(0.36 * (right - left), 260);
  const isLong = panels.some((panel) => panel.texts.some((text) => text.length > 4));
  return ["before", "after"].flatMap((when, k) => {
    const x = (left + right) / 2 + (k - 0.5) * 1.3 * width;
    const across = (group) => x + ((group + 0.5) / groups.length - 0.5) * 0.85 * width;
    return [
      shape("rect", { class: when, x: x - width / 2, y: clamp(y(means[k])), width, height: BOTTOM - clamp(y(means[k])) }),
      ...tip(x, y(means[k]), width, when),
      ...(groups.length > 1 ? groups.map((pair, group) => dot(across(group), y(pair[k]), 9, "group")) : []),
      ...(isLong ? [label(x, BOTTOM + 30, when), label(x, HEIGHT - 3, texts[k])] : [label(x, HEIGHT - 12, `${when}: ${texts[k]}`, "figure")]),
    ];
  });
}

function axisOf([least, most], fromZero) {
  const room = (most - least || Math.abs(most) || 1) * 0.04;
  const [low, high] = [fromZero ? 0 : least - room, most + room];
  const gap = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10((high - low) / 6))).find((each) => (high - low) / each <= 6);
  const marks = Array.from({ length: 7 }, (_, k) => (Math.ceil(low / gap) + k) * gap + 0).filter((value) => value <= high);
  return [scale(low, high, BOTTOM, TOP), marks];
}

export function chart(slide, unit) {
  const draw = { paths, forecast, misses, spreads: misses }[slide.chart];
  const [y, marks] = axisOf(slide.span, draw === misses);
  const start = 62 + LETTER * Math.max(...marks.map((value) => number(value).length));
  const each = (WIDTH - start + GAP) / slide.panels.length;
  const title = [{ misses: "error", spreads: "spread" }[slide.chart], unit].filter(Boolean).join(", in ") || "answer";
  const made = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": slide.lines.join(" ") });
  made.append(shape("text", { transform: `translate(24 ${(TOP + BOTTOM) / 2}) rotate(-90)`, "text-anchor": "middle" }, title));
  made.append(...marks.map((value) => label(start - 12, y(value) + 10, number(value), "", "end")));
  slide.panels.forEach((panel, k) => {
    const [left, right] = [start + k * each, start + (k + 1) * each - GAP];
    made.append(...marks.map((value) => shape("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) })));
    made.append(label((left + right) / 2, 30, panel.label, "panel"), ...draw(panel, left, right, y, slide));
  });
  return made;
}

// Each entry is a look, its sign and its meaning.
export function legend({ chart: kind, panels, truth }, picture) {
  const has = (look) => picture.querySelector(`.${look}`) !== null;
  const entries = {
    paths: [["path", "━", "one of you"], panels.some((panel) => panel.hubs?.length) && ["hub", "━", "a star's hub"], truth != null && ["truth", "╍", "the truth"]],
    forecast: [["band", "█", "forecast, tuned to this class"], has("unjudged") && ["unjudged", "█", "not judged"], ["inside", "●", "a group's last average"], has("outside") && ["outside", "●", "a miss"]],
    misses: [["after", "█", "how far a group's average was from the truth"], has("group") && ["group", "●", "one group"]],
    spreads: [["after", "█", "how far apart a group's answers were"], has("group") && ["group", "●", "one group"]],
  };
  return [...entries[kind], has("beyond") && ["beyond", "▲", "off the chart"]].filter(Boolean);
}

// The reveal's two pictures of a network: who sat where, and everybody's path.
import { number } from "./link.js";

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

function picture(width, description, shapes) {
  const made = shape("svg", { viewBox: `0 0 ${width} 300`, role: "img", "aria-label": description });
  made.append(...shapes);
  return made;
}

const scale = (from, to, start, end) => (value) => start + (to === from ? 0.5 : (value - from) / (to - from)) * (end - start);
const spanOf = (values) => [Math.min(...values), Math.max(...values)];

// From the second step on, size shows influence. Simulated students are squares.
export function seating({ places, ties, simulated, influence, label }, step) {
  const [x, y] = [0, 1].map((axis) => scale(...spanOf(places.map((place) => place[axis])), 25, 275));
  const usual = Math.min(9, 45 / Math.sqrt(places.length));
  const lines = ties.map(([a, b]) => shape("line", { class: "tie", x1: x(places[a][0]), y1: y(places[a][1]), x2: x(places[b][0]), y2: y(places[b][1]) }));
  const seats = places.map(([across, down], k) => {
    const r = step < 2 ? usual : Math.min(Math.max(usual * Math.sqrt(influence[k] * places.length), 2), 24);
    return shape("rect", { class: "seat", x: x(across) - r, y: y(down) - r, width: 2 * r, height: 2 * r, rx: simulated[k] ? 0 : r });
  });
  return picture(300, `The ${label} of ${places.length} students`, [...lines, ...seats]);
}

// `everything` is every value that any network's chart shows, so that they share one axis.
export function paths(network, step, truth, everything) {
  const [least, most] = spanOf(everything);
  const [x, y] = [scale(0, network.mean.length - 1, 75, 420), scale(least, most, 268, 14)];
  const points = (values) => values.flatMap((value, k) => (value === null ? [] : [`${x(k)},${y(value)}`]));
  const line = (values, look) => shape("polyline", { class: look, points: points(values).join(" ") });
  const gap = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10((most - least || 1) / 6))).find((each) => (most - least) / each <= 6);
  const marks = Array.from({ length: 7 }, (_, k) => (Math.ceil(least / gap) + k) * gap).filter((value) => value <= most);
  const shapes = [
    ...marks.map((value) => shape("text", { x: 66, y: y(value) + 5, "text-anchor": "end" }, number(value))),
    ...network.mean.map((_, k) => shape("text", { x: x(k), y: 294, "text-anchor": "middle" }, network.mean.length > 4 ? k + 1 : `round ${k + 1}`)),
    ...network.paths.map((path) => line(path, "path")),
  ];
  if (step >= 2) shapes.push(shape("polygon", { class: "band", points: [...points(network.low), ...points(network.high).reverse()].join(" ") }));
  shapes.push(line(network.mean, "mean"));
  if (truth != null) shapes.push(line(network.mean.map(() => truth), "truth"), shape("text", { x: 424, y: y(truth) + 5 }, "truth"));
  return picture(470, "Every answer, round by round", shapes);
}

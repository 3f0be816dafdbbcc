// Colours, canvases that follow their box, and axes.
import { clamp, fixed, h } from "./dom.js";

// Blue against orange stays distinct under every common colour blindness.
const LIGHT = { ink: "#1d2733", muted: "#56616e", rule: "#d5d9de", faint: "#e3e6ea", card: "#ffffff", theory: "#0b7a6b", runs: "#6b7a90", pinned: "#8a3f9e", hostile: "#c92a4d", scale: ["#14509b", "#5a9bd4", "#b4b0ab", "#ee9b44", "#b3400a"] };
const DARK = { ink: "#e8ecf1", muted: "#a9b4c1", rule: "#46505d", faint: "#323b47", card: "#1c232c", theory: "#4fd1bb", runs: "#8e9db3", pinned: "#d79bea", hostile: "#ff7d97", scale: ["#3f86e0", "#8cbde8", "#b4b0ab", "#f3b169", "#e8641f"] };
export const [COLOURS, SCALE, SHADES] = [{}, [], []];

export function setLook(dark) {
  Object.assign(SCALE, Object.assign(COLOURS, dark ? DARK : LIGHT).scale);
  for (let k = 0; k <= 64; k++) {
    const stop = Math.min(k >> 4, 3);
    const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
    const mixed = (at) => channel(SCALE[stop], at) + (k / 16 - stop) * (channel(SCALE[stop + 1], at) - channel(SCALE[stop], at));
    SHADES[k] = `rgb(${[1, 3, 5].map((at) => Math.round(mixed(at)))})`;
  }
}
setLook(false);
export const shadeOf = (place) => clamp(Math.round(place * 64), 0, 64);
export const calm = () => matchMedia("(prefers-reduced-motion: reduce)").matches;

// Stacked canvases, so that what seldom changes need not be drawn in every frame.
export class Surface {
  width = 0;
  height = 0;

  constructor(layers, properties, onResize) {
    this.canvases = Array.from({ length: layers }, () => h("canvas"));
    this.layers = this.canvases.map((canvas) => canvas.getContext("2d"));
    this.element = h("div.om-surface", properties, this.canvases);
    new ResizeObserver(() => {
      this.width = this.element.clientWidth;
      this.height = this.element.clientHeight;
      this.canvases.forEach((canvas, k) => {
        canvas.width = Math.round(this.width * devicePixelRatio);
        canvas.height = Math.round(this.height * devicePixelRatio);
        this.layers[k].scale(devicePixelRatio, devicePixelRatio);
      });
      onResize();
    }).observe(this.element);
  }

  cleared(layer) {
    this.layers[layer].font = `${this.element.closest(".om-large") ? 18 : 13}px system-ui, sans-serif`;
    this.layers[layer].clearRect(0, 0, this.width + 1, this.height + 1);
    return this.layers[layer];
  }

  pointer(event) {
    const box = this.element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }
}

export function linear(from, to, start, end) {
  return Object.assign((value) => start + ((value - from) / (to - from)) * (end - start), { from, to, start, end });
}

// A height of NaN leaves a gap.
export function stroke(pen, points, colour, width = 1, dashes = []) {
  pen.beginPath();
  for (let k = 0; k < points.length; k += 2) pen[Number.isNaN(points[k - 1]) ? "moveTo" : "lineTo"](points[k], points[k + 1]);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

export function shade(pen, left, top, right, bottom, colour, alpha) {
  pen.globalAlpha = alpha;
  pen.fillStyle = colour;
  pen.fillRect(left, top, right - left, bottom - top);
  pen.globalAlpha = 1;
}

export function label(pen, text, x, y, align = "center", colour = COLOURS.muted) {
  pen.textAlign = align;
  pen.textBaseline = "middle";
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

// Round values along a scale, about `room` pixels apart, as [value, text].
export function ticks(scale, room, finest = 0) {
  const rough = Math.max(((scale.to - scale.from) * room) / Math.abs(scale.end - scale.start), finest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const decimals = clamp(-Math.floor(Math.log10(gap) + 1e-9), 0, 20);
  const values = Array.from({ length: 30 }, (_, k) => (Math.ceil(scale.from / gap - 1e-9) + k) * gap);
  const isTiny = Math.max(-scale.from, scale.to) < 1e-5;
  const label = (value) => (isTiny ? String(Number(value.toPrecision(12))) : fixed(value, decimals));
  return values.filter((value) => value <= scale.to + gap * 1e-9).map((value) => [value, label(value)]);
}

// One tick gives no scale, so a short axis takes the outermost of finer ones.
function readableTicks(scale, room, finest) {
  const marks = ticks(scale, room, finest);
  if (marks.length > 1) return marks;
  const finer = ticks(scale, Math.abs(scale.end - scale.start) / 8, finest);
  return finer.length > 1 ? [finer[0], finer.at(-1)] : marks;
}

export function bottomAxis(pen, x, bottom, finest, unit = "") {
  stroke(pen, [x.start, bottom, x.end, bottom], COLOURS.rule);
  const widest = Math.max(...ticks(x, 50, finest).map(([, text]) => pen.measureText(text).width));
  for (const [value, text] of readableTicks(x, Math.max(50, widest + 16), finest)) {
    if (unit === "%" && value > 100 && x.to < 105) continue; // only half a bar lies there
    stroke(pen, [x(value), bottom, x(value), bottom + 4], COLOURS.rule);
    const half = pen.measureText(text + unit).width / 2;
    label(pen, text + unit, clamp(x(value), half, pen.canvas.clientWidth - half), bottom + 13);
  }
}

// Draws the labels, and returns where the plot may begin.
export function leftAxis(pen, y, finest, unit = "") {
  const marks = readableTicks(y, 32, finest).map(([value, text]) => [value, text + unit]);
  const left = 8 + Math.max(20, ...marks.map(([, text]) => pen.measureText(text).width));
  for (const [value, text] of marks) label(pen, text, left - 6, y(value), "right");
  return left;
}

// A label that stays readable over lines and bars.
export function haloed(pen, text, x, y, align, colour) {
  Object.assign(pen, { textAlign: align, textBaseline: "middle", strokeStyle: COLOURS.card, lineWidth: 4, lineJoin: "round" });
  pen.strokeText(text, x, y);
  label(pen, text, x, y, align, colour);
}

// E[x*], ±1 and ±2 exact sd, and the bound on each, across a plot. `scale` places opinions.
export function drawPrediction(pen, theory, scale, from, to, upright) {
  if (theory?.mean == null) return;
  const at = (value) => scale(clamp(value, scale.from, scale.to));
  const corners = (a, b) => (upright ? [at(a), from, at(b), to] : [from, at(a), to, at(b)]);
  const { mean, sd, variance_bound: bound } = theory;
  // Under copying a run ends on a starting opinion, not within a band.
  for (const times of theory.winners ? [] : [2, 1]) {
    if (sd) shade(pen, ...corners(mean - times * sd, mean + times * sd), COLOURS.theory, 0.1);
    const reach = times * Math.sqrt(bound ?? 0);
    if (!sd && times === 1) shade(pen, ...corners(mean - reach, mean + reach), COLOURS.theory, 0.06);
    for (const value of reach ? [mean - reach, mean + reach] : []) {
      if (value < scale.from || value > scale.to) continue;
      stroke(pen, corners(value, value), COLOURS.theory, 1, times === 1 ? [6, 4] : [1.5, 4]);
    }
  }
  stroke(pen, corners(mean, mean), COLOURS.theory, 2);
}

// Where runs end: a histogram, or without consensus each agent's predicted band.
import { COLOURS, SHADES, Surface, bottomAxis, drawPrediction, haloed, leftAxis, linear, shade, shadeOf, stroke } from "../base/canvas.js";
import { clamp } from "../base/dom.js";
import { isRemoved } from "./events.js";
import { drawMarks, marksOf, quotedAgents, roomFor } from "./marks.js";
import { drawWinners } from "./shares.js";
import { evenlyPicked, orderedBy } from "./timeline.js";

function drawMean(pen, x, mean, interval, level) {
  const [low, high] = interval.map((end) => x(clamp(end, x.from, x.to)));
  const at = x(mean);
  stroke(pen, [low, level, high, level], COLOURS.ink, 2);
  stroke(pen, [at - 3, level, at, level - 3, at + 3, level, at, level + 3, at - 3, level, at, level - 3], COLOURS.ink, 3.5);
}

// Returns the horizontal scale. `look.span` lets two histograms share it.
export function drawHistogram(pen, { width, height }, { runs, theory }, look = {}) {
  if (runs.names || runs.chances) return drawWinners(pen, { width, height }, { runs, theory }, look);
  const { edges, bars } = runs;
  const tallest = Math.max(4, ...bars.map((bar) => bar.height));
  const y = linear(0, tallest * 1.12, height - 22, 9 + (look.above ?? 0));
  const x = linear(...(look.span ?? [edges[0], edges.at(-1)]), look.bare ? 14 : leftAxis(pen, y, 1), width - 16);
  drawPrediction(pen, theory, x, y.end, y.start, true);
  bars.forEach((bar, k) => {
    const right = Math.max(x(edges[k + 1]) - 1, x(edges[k]) + 1);
    const top = Math.min(y(bar.height), y.start - 2); // so that a rare outcome still shows
    const colour = k === look.active ? COLOURS.ink : (look.colour ?? COLOURS.runs);
    if (bar.height) shade(pen, x(edges[k]), top, right, y.start, colour, 0.85);
  });
  if (theory?.mean != null) stroke(pen, [x(theory.mean), y.end, x(theory.mean), y.start], COLOURS.theory, 2);
  bottomAxis(pen, x, y.start);
  if (runs.mean != null && (theory?.consensus !== null || runs.clusters == null)) drawMean(pen, x, runs.mean, runs.interval ?? [runs.mean, runs.mean], y.end);
  return x;
}

// A measure at the end of each run, in per cent of the runs. Returns the horizontal scale.
export function drawEnds(pen, { width, height }, measure, { edges, bars, count, undefined: missing, mean, margin }, look = {}) {
  const shares = bars.map((bar) => (100 * bar.height) / (count - missing || 1));
  const y = linear(0, Math.max(...shares, 4) * 1.12, height - 22, 22);
  const room = bars.length === 1 ? 4 * (edges[1] - edges[0]) : 0;
  const x = linear(...(look.span ?? [edges[0] - room, edges.at(-1) + room]), look.bare ? 14 : leftAxis(pen, linear(0, Math.min(y.to, 100), y.start, y(Math.min(y.to, 100))), 1), width - 16);
  drawPrediction(pen, look.theory, x, y.end, y.start, true);
  const tall = [...shares.keys()].filter((k) => shares[k] >= 15 || k === look.active);
  shares.forEach((share, k) => {
    const colour = k === look.active ? COLOURS.ink : (look.colour ?? COLOURS.runs);
    if (share) shade(pen, x(edges[k]), Math.min(y(share), y.start - 2), Math.max(x(edges[k + 1]) - 1, x(edges[k]) + 1), y.start, colour, 0.85);
  });
  const taken = [];
  for (const k of tall.sort((a, b) => (b === look.active) - (a === look.active) || shares[b] - shares[a])) {
    const [text, at] = [`${Math.round(shares[k])}%`, x((edges[k] + edges[k + 1]) / 2)];
    const half = pen.measureText(text).width / 2;
    if (taken.some(([other, room]) => Math.abs(at - other) < half + room)) continue;
    haloed(pen, text, Math.min(at, width - half), y(shares[k]) - 8, "center", COLOURS.ink);
    taken.push([at, half]);
  }
  const unit = measure.share ? 100 : 1;
  const areWhole = !measure.share && edges.every((edge) => Math.abs(edge % 1) === 0.5);
  bottomAxis(pen, linear(unit * x.from, unit * x.to, x.start, x.end), y.start, areWhole ? 1 : 0, measure.share ? "%" : "");
  if (mean != null) drawMean(pen, x, mean, [mean - (margin ?? 0), mean + (margin ?? 0)], 5);
  return x;
}

export class OutcomesView {
  #dirty = true;
  #active = -1;
  #clicks = 0;

  constructor(store, playback) {
    Object.assign(this, { store, playback });
    const description = "Where runs end. Arrow keys choose a bar, and Enter replays one of its runs.";
    const properties = { tabindex: 0, role: "application", "aria-label": description };
    this.surface = new Surface(1, properties, () => (this.#dirty = true));
    store.on("scene theory runs veil selection measure study", () => (this.#dirty = true));
    store.on("frame", () => (this.#dirty ||= this.showsAgents));
    const area = this.surface.element;
    area.addEventListener("pointermove", (event) => this.#activate(this.#barAt(event)));
    area.addEventListener("pointerleave", () => this.#activate(-1));
    area.addEventListener("click", (event) => this.#replay(this.#barAt(event)));
    area.addEventListener("keydown", (event) => this.#key(event));
  }

  get showsAgents() {
    return this.store.theory?.consensus === false && !this.store.measure;
  }

  get #histogram() {
    return this.store.measure ? (this.store.ends ?? { bars: [] }) : this.store.runs;
  }

  get #filled() {
    const { bars } = this.#histogram;
    return this.showsAgents ? [] : [...bars.keys()].filter((k) => bars[k].runs.length);
  }

  #barAt(event) {
    const { edges, names } = this.#histogram;
    const gap = (k) => Math.abs(this.x((edges[k] + edges[k + 1]) / 2) - this.surface.pointer(event)[0]);
    return this.#filled.filter((k) => gap(k) < (names ? 60 : 14)).sort((a, b) => gap(a) - gap(b))[0] ?? -1;
  }

  #activate(bar) {
    this.#active = bar;
    this.#dirty = true;
    this.surface.element.style.cursor = bar < 0 ? "" : "pointer";
  }

  #replay(bar) {
    const runs = this.#histogram.bars[bar]?.runs;
    if (runs?.length) this.playback.watch(runs[this.#clicks++ % runs.length]);
  }

  #key(event) {
    const filled = this.#filled;
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (way) this.#activate(filled[clamp(filled.indexOf(this.#active) + way, 0, filled.length - 1)] ?? -1);
    else if (event.key === "Enter") this.#replay(this.#active);
    else return;
    event.stopPropagation();
  }

  paint() {
    if (!this.#dirty || !this.surface.width) return;
    this.#dirty = false;
    const { runs, shownTheory: theory, veiled, scene } = this.store;
    const pen = this.surface.cleared(0);
    if (this.showsAgents) return this.#drawAgents(pen);
    if (this.store.measure) return this.#drawMeasure(pen);
    // An axis centred on the prediction would give a lesson's answer away.
    const marks = runs.names ? [] : marksOf(this.store);
    const above = roomFor(pen, marks, true);
    const ends = [runs.edges[0], runs.edges.at(-1), ...marks.flatMap(({ lines = [] }) => lines.map((value) => clamp(value, scene.low, scene.low + scene.span)))];
    const span = veiled ? [scene.low, scene.low + scene.span] : [Math.min(...ends), Math.max(...ends)];
    const shown = this.store.theory?.consensus === null ? this.store.theory : theory;
    this.x = drawHistogram(pen, this.surface, { runs, theory: shown }, { active: this.#active, span, above });
    drawMarks(pen, marks, this.x, 4 + above, this.surface.height - 22, true);
    if (runs.count || marks.length || (runs.chances && theory)) return;
    this.#drawEmpty(pen, (this.x.start + this.x.end) / 2);
  }

  #drawEmpty(pen, middle, text = this.surface.width < 200 ? "No runs yet" : "Finished runs are added here") {
    haloed(pen, text, middle, this.surface.height / 2 - 14, "center", COLOURS.muted);
  }

  #drawMeasure(pen) {
    const { measure, ends, runs, recorded, shownTheory } = this.store;
    const exact = shownTheory && this.store.study?.courses[0].predicted_mean?.at(-1);
    const theory = measure.name === "mean_opinion" && shownTheory?.consensus ? shownTheory : Number.isFinite(exact) ? { mean: exact } : null;
    if (ends?.count) this.x = drawEnds(pen, this.surface, measure, ends, { active: this.#active, theory });
    else this.#drawEmpty(pen, this.surface.width / 2, runs.count ? (recorded ? "Add the other runs to see it" : "Measuring…") : undefined);
  }

  #drawAgents(pen) {
    const { scene, shownTheory: theory, selected, runs } = this.store;
    const { width, height } = this.surface;
    const { places } = this.playback.frame;
    const pad = 0.04 * scene.span;
    const y = linear(scene.low - pad, scene.low + scene.span + pad, height - 6, 4);
    const agents = evenlyPicked(orderedBy(theory?.agent_means ?? scene.opinions), 60);
    const marks = this.store.lesson?.view.puzzle ? marksOf(this.store) : [];
    const pickedOut = [selected, ...quotedAgents(this.store)];
    const x = linear(0, agents.length, leftAxis(pen, y), width - Math.max(8, roomFor(pen, marks, false)));
    drawMarks(pen, marks, y, x.start, x.end, false);
    agents.forEach((agent, k) => {
      const [left, middle, right] = [x(k + 0.08), x(k + 0.5), x(k + 0.92)];
      const [mean, sd] = [theory?.agent_means?.[agent], Math.sqrt(theory?.agent_variances?.[agent] || 0)];
      if (pickedOut.includes(agent)) shade(pen, left, y.end, right, y.start, COLOURS.ink, 0.1);
      if (Number.isFinite(mean)) {
        shade(pen, left, y(mean + sd), right, y(mean - sd), COLOURS.theory, 0.2);
        stroke(pen, [left, y(mean), right, y(mean)], COLOURS.theory, 2);
      }
      if (runs.agent_means) stroke(pen, [middle - 2, y(runs.agent_means[agent]), middle + 2, y(runs.agent_means[agent])], COLOURS.ink, 4);
      if (isRemoved(this.playback.frame, agent)) return;
      pen.fillStyle = SHADES[shadeOf(places[agent])];
      pen.beginPath();
      pen.arc(middle, y(scene.low + scene.span * places[agent]), 3, 0, 2 * Math.PI);
      pen.fill();
    });
  }
}

// Opinions that are only passed on: each one's share over time, and its chance of winning.
import { COLOURS, SHADES, label, leftAxis, linear, shade, shadeOf, stroke, bottomAxis } from "../base/canvas.js";
import { shortened, whole } from "../base/dom.js";
import { isRemoved } from "./events.js";

export const colourOf = (scene, value) => SHADES[shadeOf((value - scene.low) / scene.span)];

function countsIn(frame, scene) {
  const places = scene.few.map(({ value }) => (value - scene.low) / scene.span);
  const counts = places.map(() => 0);
  for (const [agent, place] of frame.places.entries()) {
    if (isRemoved(frame, agent)) continue;
    let k = 0;
    while (k + 1 < places.length && place > (places[k] + places[k + 1]) / 2) k++;
    counts[k]++;
  }
  return counts;
}

function sharesIn(frame, scene) {
  const counts = countsIn(frame, scene);
  const total = counts.reduce((sum, count) => sum + count);
  return counts.map((count) => (100 * count) / total);
}

// Such as "Waiting: 71, Acting: 9", or "71 hold 0, 9 hold 1" for opinions without names.
export function sidesText(frame, scene) {
  const side = (count, { name }) => (Number.isNaN(+name) ? `${shortened(name, 20)}: ${whole(count)}` : `${whole(count)} ${count === 1 ? "holds" : "hold"} ${name}`);
  return countsIn(frame, scene).map((count, k) => side(count, scene.few[k])).join(", ");
}

// One stacked column for a frame, from `left` to `right`.
export function drawShares(pen, frame, scene, y, left, right) {
  let below = 0;
  (frame.shares ??= sharesIn(frame, scene)).forEach((share, k) => {
    shade(pen, Math.floor(left), y(below + share), Math.ceil(right), y(below), colourOf(scene, scene.few[k].value), 1);
    below += share;
  });
}

// Where the columns would have been divided without the events.
export function drawGhostShares(pen, frames, scene, y, x) {
  const shown = frames.filter(({ ghost, step }) => ghost && step >= x.from && step <= x.to);
  for (let sides = 1; sides < scene.few.length && shown.length; sides++) {
    const line = shown.flatMap(({ step, ghost }) => [x(step), y((ghost.shares ??= sharesIn(ghost, scene)).slice(0, sides).reduce((sum, share) => sum + share))]);
    stroke(pen, line, "#fff", 4); // so that it shows on the columns
    stroke(pen, line, "#56616e", 2);
  }
}

// Of two opinions that keep fluctuating: the lower one's long-run share in per cent, and its sd.
export function exactShare({ scene, shownTheory: theory }) {
  if (scene.few?.length !== 2 || !scene.fluctuates || theory?.consensus !== false || theory.average_opinion == null) return null;
  const [low, high] = scene.few.map(({ value }) => value);
  return [high - theory.average_opinion, Math.sqrt(theory.average_opinion_variance ?? 0)].map((part) => (100 * part) / (high - low));
}

export function drawExactShare(pen, store, y, x) {
  const exact = exactShare(store);
  if (!exact) return;
  const [mean, sd] = exact;
  for (const [share, width] of [[mean - sd, 1], [mean + sd, 1], [mean, 2]]) {
    if (share < 0 || share > 100) continue;
    const line = [x.start, y(share), x.end, y(share)];
    stroke(pen, line, "#fff", width + 2); // so that it shows on the columns
    stroke(pen, line, COLOURS.theory, width);
  }
}

// In per cent: simulated bars, inside outlines of the exact chances. Returns the horizontal scale.
export function drawWinners(pen, { width, height }, { runs, theory }, look) {
  const { edges, bars, names } = runs;
  const total = bars.reduce((sum, bar) => sum + bar.height, 0) || 1;
  const seen = bars.map((bar) => (100 * bar.height) / total);
  const exact = theory && runs.chances ? Array.from(runs.chances, (chance) => 100 * chance) : [];
  const y = linear(0, Math.min(Math.max(...seen, ...exact) * 1.15 || 100, 105), height - 22, 4 + (look.above ?? 0));
  const x = linear(edges[0], edges.at(-1), leftAxis(pen, y), width - 16);
  const sides = (k, inset) => [k + inset, k + 1 - inset].map((at) => x.start + (at * (x.end - x.start)) / (edges.length - 1));
  seen.forEach((share, k) => {
    const [left, right] = sides(k, names ? 0.28 : 0.15);
    shade(pen, left, y(share), right, y.start, k === look.active ? COLOURS.ink : (look.colour ?? COLOURS.runs), 0.85);
  });
  exact.forEach((share, k) => {
    const [left, right] = sides(k, names ? 0.2 : 0.05);
    if (share) stroke(pen, [left, y.start, left, y(share), right, y(share), right, y.start], COLOURS.theory, names ? 2 : 1);
  });
  if (look.above && theory?.mean != null) stroke(pen, [x(theory.mean), y.end, x(theory.mean), y.start], COLOURS.theory, 2); // which a label names
  if (!names) bottomAxis(pen, x, y.start);
  names?.forEach((name, k) => label(pen, shortened(name, Math.floor(width / names.length / 8)), x(k + 0.5), y.start + 13));
  return x;
}

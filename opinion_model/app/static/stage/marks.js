// Marks: advised agents and ties on the network, and a lesson's guess on the charts.
import { COLOURS, haloed, label, stroke } from "../base/canvas.js";
import { clamp } from "../base/dom.js";
import { numberIn } from "../base/guess.js";

function disc(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

export const endsOf = ({ edit }, ids) => (edit.tie ?? edit.cut ?? [edit.set]).map((id) => ids.indexOf(id));

// Where an offer's number stands: beside its agent, or on its tie.
export function badgeOf(offer, { xs, ys, radii, store }) {
  const [a, b] = endsOf(offer, store.scene.ids);
  if (b === undefined) return [xs[a] + radii[a] + 6, ys[a] - radii[a] - 6];
  // A short tie is bent aside, so that its number hides nobody.
  const [across, down, rank] = [xs[b] - xs[a], ys[b] - ys[a], store.offers.indexOf(offer)];
  const length = Math.hypot(across, down) || 1;
  const aside = length > 70 ? 0 : ((22 + 20 * (rank >> 1)) * (rank % 2 ? -1 : 1)) / length;
  return [xs[a] + across / 2 + aside * down, ys[a] + down / 2 - aside * across];
}

export function drawOffers(pen, view) {
  const { xs, ys, radii, store } = view;
  [...store.offers.entries()].reverse().forEach(([k, offer]) => {
    const [a, b] = endsOf(offer, store.scene.ids);
    const [x, y] = badgeOf(offer, view);
    pen.globalAlpha = store.preview && store.preview !== offer ? 0.25 : 1;
    if (b === undefined) {
      disc(pen, xs[a], ys[a], radii[a] + 4);
      [pen.strokeStyle, pen.lineWidth] = [COLOURS.theory, 3];
      pen.stroke();
    } else stroke(pen, [xs[a], ys[a], x, y, xs[b], ys[b]], COLOURS.theory, 2.5, offer.edit.tie ? [6, 4] : []);
    disc(pen, x, y, 9);
    pen.fillStyle = COLOURS.theory;
    pen.fill();
    label(pen, String(k + 1), x, y + 1, "center", COLOURS.card);
  });
  pen.globalAlpha = 1;
}

// The opinions that a lesson marks, as [text, colour, ...values].
export function lessonMarks({ lesson, scene, theory }) {
  if (lesson?.layout !== scene.layout) return [];
  const { view, guess } = lesson;
  if (view.puzzle) return view.puzzle.line === null ? [] : [["goal", COLOURS.pinned, view.puzzle.line]];
  const marks = [["plain average", COLOURS.muted, scene.average]];
  const number = numberIn(guess);
  if (number === null) return marks;
  if (view.asks?.kind === "opinion") marks.push(["your guess", COLOURS.pinned, number]);
  if (view.asks?.kind === "miss" && theory?.mean != null) marks.push(["your guess", COLOURS.pinned, theory.mean - number, theory.mean + number]);
  return marks;
}

export function drawMarks(pen, marks, scale, from, to, upright) {
  let firstAt = null;
  marks.forEach(([text, colour, ...values], k) => {
    const places = values.map((value) => scale(clamp(value, scale.from, scale.to)));
    for (const at of places) stroke(pen, upright ? [at, from, at, to] : [from, at, to, at], colour, 2, [5, 3]);
    const [at, wide] = [places.at(-1), pen.measureText(text).width];
    if (upright) haloed(pen, text, at + wide + 4 > scale.end ? Math.max(at - wide - 4, 0) : at + 4, from + 22 + 18 * k, "left", colour);
    else {
      // On its own line, since beside it the label would seem to name the green one.
      const taken = k && Math.abs(at - firstAt) < 16 ? pen.measureText(marks[0][0]).width + 12 : 0;
      haloed(pen, text, Math.max(to - 4 - taken, wide), Math.max(at, 9), "right", colour);
    }
    firstAt ??= at;
  });
}

// Advised agents and ties, marked on the network.
import { COLOURS, label, stroke } from "../base/canvas.js";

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

// Finds each name a spot beside its agent that covers as little as it can.
import { clamp } from "../base/dom.js";

const MOST_TIES_AVOIDED = 3000;
const DIRECTIONS = 12;
const COST = { agent: 20, name: 30, mistaken: 12, tie: 2, pixelAway: 0.12 };

function crosses({ x, y, across, down }, x1, y1, x2, y2) {
  if (Math.max(x1, x2) < x - across || Math.min(x1, x2) > x + across || Math.max(y1, y2) < y - down || Math.min(y1, y2) > y + down) return false;
  return Math.abs((x2 - x1) * (y - y1) - (y2 - y1) * (x - x1)) <= across * Math.abs(y2 - y1) + down * Math.abs(x2 - x1);
}

const gapTo = (box, { xs, ys, radii }, k) => Math.hypot(Math.max(Math.abs(xs[k] - box.x) - box.across, 0), Math.max(Math.abs(ys[k] - box.y) - box.down, 0)) - radii[k];

// Whether another agent is about as near to the name as its own.
function isMistakable(box, view, agent) {
  const own = gapTo(box, view, agent);
  return view.radii.some((_, k) => k !== agent && gapTo(box, view, k) < own + 4);
}

function costOf(box, view, placed) {
  const { xs, ys, radii, speakers, listeners } = view;
  let cost = COST.name * placed.filter((other) => Math.abs(other.x - box.x) < other.across + box.across && Math.abs(other.y - box.y) < other.down + box.down).length;
  cost += COST.agent * radii.filter((_, k) => gapTo(box, view, k) < 0).length;
  let ties = 0;
  if (speakers.length <= MOST_TIES_AVOIDED) speakers.forEach((from, k) => (ties += from >= 0 && crosses(box, xs[from], ys[from], xs[listeners[k]], ys[listeners[k]])));
  return cost + COST.tie * Math.sqrt(ties);
}

// `names` are {agent, text, across, down}, with half of each text's width and height. Adds x and y,
// and says which need a line to their agent.
export function placeNames(names, view) {
  const { xs, ys, radii, surface } = view;
  const placed = [];
  for (const name of names) {
    const { agent, across, down } = name;
    let best = { ...name, x: xs[agent], y: ys[agent], isInside: true, cost: across + 1 < radii[agent] ? 0 : Infinity };
    for (let k = 0; k < 2 * DIRECTIONS && best.cost > 0; k++) {
      const [turn, away] = [(2 * Math.PI * k) / DIRECTIONS, k < DIRECTIONS ? 0 : 10];
      const reach = radii[agent] + 3 + away;
      const side = (part, half) => reach * part + half * clamp(1.6 * part, -1, 1);
      const x = clamp(xs[agent] + side(Math.sin(turn), across), across, surface.width - across);
      const y = clamp(ys[agent] + side(Math.cos(turn), down), down, surface.height - down);
      const box = { x, y, across, down };
      const mistakable = isMistakable(box, view, agent);
      const cost = costOf(box, view, placed) + COST.pixelAway * away + COST.mistaken * mistakable;
      if (cost < best.cost) best = { ...name, x, y, cost, needsLine: mistakable || away > 0 };
    }
    placed.push(best);
  }
  return placed;
}

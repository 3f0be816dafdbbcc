// Writes out the average that one agent took in the step on screen.
import { brief } from "../base/dom.js";
import { thoughtAgain, wasHeard } from "../state/playback.js";
import { isRemoved } from "./events.js";

const MOST_TERMS = 9;

export function sumText(store, { frame, start }, agent) {
  const { scene } = store;
  if (isRemoved(frame, agent)) return "takes no turn, and counts in nothing";
  if (scene.fresh.network) return "Each run has a network of its own, so who is heard is not shown.";
  if (frame.heardIsUnknown) return "The class changes who is heard, so that is not shown.";
  if (!frame.heard) return "Press Step to see whom this agent hears.";
  const text = (place) => store.opinionName(scene.low + scene.span * place, 2).replace(/^-.*/, "($&)");
  if (thoughtAgain(frame, scene, agent)) return `thought again, and took somebody's starting opinion: from ${text(frame.before[agent])} to ${text(frame.places[agent])}`;
  if (scene.own?.listens === false) return `from ${text(frame.before[agent])} to ${text(frame.places[agent])}`;
  const { speakers = scene.speakers, listeners = scene.listeners } = frame;
  const own = [...Array(scene.coins).keys()].filter((link) => listeners[link] === agent);
  const links = own.filter((link) => speakers[link] >= 0 || !scene.events.length);
  const heard = links.filter((link) => wasHeard(frame, link));
  if (scene.events.some(({ at, sets_opinions: sets }) => sets && at === frame.step)) return `from ${text(frame.before[agent])} to ${text(frame.places[agent])}, in a step in which opinions were set`;
  if (scene.own || scene.traits.passes_on || scene.traits.in_pairs || scene.events.some(({ at }) => at <= frame.step)) {
    const campaign = own.some((link) => speakers[link] < 0 && wasHeard(frame, link)) ? ", and a campaign" : "";
    const [before, after] = [frame.before, frame.places].map((places) => text(places[agent]));
    const said = heard.slice(0, MOST_TERMS).map((link) => text(frame.before[speakers[link]])).join(", ");
    const who = scene.traits.in_pairs ? `met ${heard.length} of ${links.length}` : `heard ${heard.length} of ${links.length}${said && ` (${said}${heard.length > MOST_TERMS ? ", …" : ""})`}`;
    return `${who}${campaign}: ${before === after ? `stays at ${before}` : `from ${before} to ${after}`}`;
  }
  const voices = [[scene.self_weight[agent], agent], ...heard.map((link) => [scene.weight[link], scene.speakers[link]])];
  const total = voices.reduce((sum, [weight]) => sum + weight, 0);
  const terms = voices.map(([weight, who]) => (weight === 1 ? "" : `${brief(weight, 3)}×`) + text(frame.before[who]));
  if (terms.length > MOST_TERMS) terms.splice(MOST_TERMS - 1, Infinity, `${terms.length - MOST_TERMS + 1} more`);
  const moves = heard.length && total;
  let sum = moves ? `(${terms.join(" + ")})/${brief(total)}` : text(frame.before[agent]);
  const held = scene.stubbornness[agent];
  if (held) sum = `${brief(held, 3)}×${text(start[agent])} + ${brief(1 - held, 3)}×${sum}`;
  return `heard ${heard.length} of ${links.length}: ${moves || held ? `${sum} = ${text(frame.places[agent])}` : `stays at ${sum}`}`;
}

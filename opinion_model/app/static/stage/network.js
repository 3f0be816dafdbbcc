// Draws the network: ties underneath, and on top this step's arrows and the agents.
import { COLOURS, SHADES, Surface, calm, haloed, label, linear, shadeOf, stroke } from "../base/canvas.js";
import { clamp, shortened } from "../base/dom.js";
import { Drift } from "../state/drift.js";
import { wasHeard } from "../state/playback.js";
import { REMOVED, SILENT } from "./events.js";
import { drawOffers } from "./offers.js";
import { placeNames } from "./names.js";

export const MOST_ARROWS = 2500;
const TIES_DRAWN = 40000;
const MOVING_TIES_DRAWN = 2500;

export class NetworkView {
  byInfluence = true;
  arranged = null; // the visitor's choice, if any
  drift = new Drift();
  #stale = true;
  #dirty = true;

  constructor(store, playback, positions) {
    Object.assign(this, { store, playback, positions });
    const description = "The network. Arrow keys choose an agent, Shift and arrows move it.";
    const properties = { tabindex: 0, role: "application", "aria-label": description };
    this.surface = new Surface(2, properties, () => this.invalidate());
    store.on("scene theory veil measure", () => this.invalidate());
    store.on("frame selection", () => (this.#dirty = true));
    store.on("scene", () => this.drift.points?.length !== 2 * store.scene.ids.length && this.drift.reset());
  }

  // Of the step on screen; −1 where a tie has been cut.
  get speakers() {
    return this.playback.frame.speakers ?? this.store.scene.speakers;
  }

  get listeners() {
    return this.playback.frame.listeners ?? this.store.scene.listeners;
  }

  get points() {
    return this.drift.points ?? this.positions.points;
  }

  // Whether agents stand where their opinion is, so that camps can be seen to part.
  get byOpinion() {
    const { bounded, ids, speakers } = this.store.scene;
    return bounded && (this.arranged ?? speakers.length > 8 * ids.length);
  }

  // While a model's headline counts the links between like minds: how near their places must be.
  get alike() {
    const { scene, measure } = this.store;
    const { start } = this.playback;
    if (!scene.own?.alike || measure?.name !== scene.headline || scene.fresh.network) return 0;
    return scene.own.alike * (start.reduce((a, b) => Math.max(a, b)) - start.reduce((a, b) => Math.min(a, b)));
  }

  invalidate() {
    this.#stale = this.#dirty = true;
  }

  paint() {
    if (this.speakers !== this.drawnSpeakers || this.drifting || this.#stale) {
      const { scene } = this.store;
      const byEventsOnly = scene.events.length && !scene.own?.rewires; // which should not shake the picture
      this.drifting = this.drift.follow(this.positions, scene, byEventsOnly ? {} : this.playback.frame);
      this.drawnSpeakers = this.speakers;
      this.invalidate();
    }
    if (!this.#dirty || !this.surface.width) return;
    if (this.#stale || this.byOpinion || this.alike) {
      this.#measure();
      this.#drawTies(this.surface.cleared(0));
    }
    const pen = this.surface.cleared(1);
    this.#drawArrows(pen);
    this.#drawAgents(pen);
    drawOffers(pen, this);
    this.#stale = this.#dirty = false;
  }

  agentAt([x, y], slack) {
    let nearest = { agent: -1, gap: slack };
    this.radii?.forEach((radius, agent) => {
      const gap = Math.hypot(this.xs[agent] - x, this.ys[agent] - y) - radius;
      if (gap < nearest.gap) nearest = { agent, gap };
    });
    return nearest.agent;
  }

  // From pixels to the layout's own units.
  pointAt([x, y]) {
    const back = (scale, pixel, most) => linear(scale.start, scale.end, scale.from, scale.to)(clamp(pixel, 8, most - 8));
    return [back(this.x, x, this.surface.width), back(this.y, y, this.surface.height)];
  }

  #measure() {
    const { scene, shownTheory } = this.store;
    const { width, height } = this.surface;
    const [{ box }, { points }] = [this.positions, this];
    const agents = scene.ids.length;
    const usual = clamp(0.13 * Math.sqrt((width * height) / agents), 1.3, 13);
    const shares = this.byInfluence && shownTheory?.shares;
    this.radii = Float32Array.from(scene.ids, (_, k) => {
      const size = shares ? clamp(Math.sqrt(shares[k] * agents), 0.7, Math.max(2.8, 12 / usual)) : 1;
      return usual * Math.max(size, scene.leaders[k] ? 1.6 : 0);
    });
    const margin = 14 + 1.6 * usual;
    const fits = [(width - 2 * margin) / box.width, (height - 2 * margin) / box.height];
    const [across, down] = fits.map((fit) => Math.min(fit, 1.35 * Math.min(...fits)));
    const centred = (start, length, size, factor) => linear(start, start + length, (size - length * factor) / 2, (size + length * factor) / 2);
    this.x = centred(box.left, box.width, width, across);
    this.y = centred(box.top, box.height, height, down);
    const { places } = this.playback.frame;
    const spot = (k) => (this.byOpinion ? [margin + places[k] * (width - 2 * margin), margin + ((k * 0.618034) % 1) * (height - 2 * margin)] : [this.x(points[2 * k]), this.y(points[2 * k + 1])]);
    const inside = (axis, size) => Float32Array.from(scene.ids, (_, k) => clamp(spot(k)[axis], this.radii[k] + 2, size - this.radii[k] - 2));
    [this.xs, this.ys] = [inside(0, width), inside(1, height)];
    this.usual = usual;
    this.names = null;
  }

  #drawTies(pen) {
    const { confidence, span, hostile } = this.store.scene;
    const { places } = this.playback.frame;
    const { xs, ys, speakers, listeners, byOpinion, alike } = this;
    const stride = Math.ceil(speakers.length / (this.drifting ? MOVING_TIES_DRAWN : TIES_DRAWN));
    const plain = speakers.length > 2000 ? COLOURS.faint : COLOURS.rule;
    const isMarked = (k) => Boolean(alike ? Math.abs(places[speakers[k]] - places[listeners[k]]) <= alike : hostile?.[k]);
    for (const marked of hostile || alike ? [false, true] : [false]) {
      pen.strokeStyle = !marked ? plain : alike ? COLOURS.ink : COLOURS.hostile;
      pen.lineWidth = 1;
      pen.setLineDash(marked && !alike ? [4, 4] : []);
      // Many short paths are drawn far faster than one long one.
      for (let k = 0; k < speakers.length; k += stride) {
        if (speakers[k] < 0 || isMarked(k) !== marked) continue;
        if (byOpinion && span * Math.abs(places[speakers[k]] - places[listeners[k]]) > confidence[listeners[k]]) continue;
        // From the same end for both links of a tie, or their dashes would fill each other's gaps.
        const [a, b] = [Math.min(speakers[k], listeners[k]), Math.max(speakers[k], listeners[k])];
        pen.beginPath();
        pen.moveTo(xs[a], ys[a]);
        pen.lineTo(xs[b], ys[b]);
        pen.stroke();
      }
    }
  }

  // Whether all live links are drawn; otherwise only the selected agent's are.
  get showsArrows() {
    const { playing, speed } = this.playback;
    if (playing && speed > 2 && calm()) return false;
    return !this.byOpinion && !this.alike && this.store.scene.speakers.length <= MOST_ARROWS;
  }

  #drawArrows(pen) {
    const { scene, selected } = this.store;
    const { frame } = this.playback;
    const all = this.showsArrows;
    if (!frame.heard || (!all && selected < 0)) return;
    const crowded = scene.speakers.length > 400;
    const faint = clamp(250 / scene.speakers.length, 0.12, selected >= 0 ? 0.3 : 0.85);
    const { speakers, listeners } = this;
    for (let link = 0; link < scene.coins; link++) {
      const own = listeners[link] === selected;
      if (!(all || own) || !wasHeard(frame, link)) continue;
      pen.globalAlpha = own ? 1 : faint;
      pen.strokeStyle = pen.fillStyle = scene.hostile?.[link] ? COLOURS.hostile : COLOURS.muted;
      if (speakers[link] < 0) this.#halo(pen, listeners[link], 3.5, 0.8); // a campaign
      else this.#arrow(pen, speakers[link], listeners[link], own ? 2 : 1, crowded && !own ? 4.5 : 8);
    }
    pen.globalAlpha = 1;
  }

  #halo(pen, agent, width, alpha, colour = COLOURS.pinned) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
    pen.beginPath();
    pen.arc(this.xs[agent], this.ys[agent], this.radii[agent] + 2.5, 0, 2 * Math.PI);
    pen.stroke();
    pen.globalAlpha = 1;
  }

  // Whom a campaign reaches has a thin ring, and who is not heard a stroke.
  #drawStage(pen, { away, reached }) {
    away.forEach((how, k) => {
      const [x, y, reach] = [this.xs[k], this.ys[k], 0.7 * this.radii[k] + 3];
      if (reached[k] && this.usual > 4) this.#halo(pen, k, 1, 0.5);
      if (how >= SILENT) stroke(pen, [x - reach, y + reach, x + reach, y - reach], COLOURS.pinned, 2.5);
      if (how === REMOVED) stroke(pen, [x - reach, y - reach, x + reach, y + reach], COLOURS.pinned, 2.5);
    });
  }

  #arrow(pen, speaker, listener, width, head) {
    const { xs, ys, radii } = this;
    const length = Math.hypot(xs[listener] - xs[speaker], ys[listener] - ys[speaker]) || 1;
    const [u, v] = [(xs[listener] - xs[speaker]) / length, (ys[listener] - ys[speaker]) / length];
    const [x, y] = [xs[listener] - u * (radii[listener] + 1), ys[listener] - v * (radii[listener] + 1)];
    pen.lineWidth = width;
    pen.beginPath();
    pen.moveTo(xs[speaker], ys[speaker]);
    pen.lineTo(x - (u * head) / 2, y - (v * head) / 2);
    pen.stroke();
    pen.beginPath();
    pen.moveTo(x, y);
    pen.lineTo(x - head * (u + 0.42 * v), y - head * (v - 0.42 * u));
    pen.lineTo(x - head * (u - 0.42 * v), y - head * (v + 0.42 * u));
    pen.fill();
  }

  #drawAgents(pen) {
    const { scene, selected } = this.store;
    const { places } = this.playback.frame;
    const { xs, ys, radii } = this;
    const outlined = this.usual > 4;
    places.forEach((place, k) => {
      const radius = radii[k];
      pen.fillStyle = SHADES[shadeOf(place)];
      if (radius < 2.2) return pen.fillRect(xs[k] - radius, ys[k] - radius, 2 * radius, 2 * radius);
      pen.beginPath();
      pen.arc(xs[k], ys[k], radius, 0, 2 * Math.PI);
      pen.fill();
      if (!outlined && !scene.leaders[k]) return;
      pen.strokeStyle = scene.leaders[k] ? COLOURS.ink : COLOURS.card;
      pen.lineWidth = scene.leaders[k] ? 2 : 1;
      pen.stroke();
    });
    this.playback.feed.ringed?.forEach((isRinged, k) => isRinged && this.#halo(pen, k, 2.5, 1, COLOURS.hostile));
    if (this.playback.frame.stage) this.#drawStage(pen, this.playback.frame.stage);
    this.#drawNames(pen, outlined);
    if (selected < 0) return;
    const ring = Array.from({ length: 50 }, (_, k) => {
      const [centre, turn] = k % 2 ? [ys, Math.sin] : [xs, Math.cos];
      return centre[selected] + (radii[selected] + 5) * turn(((k >> 1) * Math.PI) / 12);
    });
    stroke(pen, ring, COLOURS.ink, 2, this.store.tying ? [4, 3] : []);
  }

  #drawNames(pen, outlined) {
    const { scene: { ids, leaders }, people } = this.store;
    const { places } = this.playback.frame;
    const inkOn = (agent) => (Math.abs(places[agent] - 0.5) > 0.36 ? "white" : "#1d2733");
    const wanted = [];
    ids.forEach((id, agent) => {
      const name = people.get(id);
      if (!name && !outlined) return;
      if (!name && id.length <= 2 && this.radii[agent] > 9.5) {
        if (!this.store.lesson) label(pen, id, this.xs[agent], this.ys[agent] + 1, "center", inkOn(agent));
      } else if (name || (leaders[agent] && !this.store.lesson) || (ids.length <= 20 && id.length > 2)) wanted.push({ agent, text: shortened(name ?? id, 14) });
    });
    this.names ??= placeNames(wanted.map((name) => ({ ...name, across: pen.measureText(name.text).width / 2 + 1, down: 0.55 * parseFloat(pen.font) })), this);
    for (const { agent, x, y, across, down } of this.names.filter(({ needsLine }) => needsLine)) {
      const [fromX, fromY] = [this.xs[agent], this.ys[agent]];
      stroke(pen, [fromX, fromY, clamp(fromX, x - across + 3, x + across - 3), clamp(fromY, y - down + 3, y + down - 3)], COLOURS.ink, 1);
    }
    for (const { agent, text, x, y, isInside } of this.names) (isInside ? label : haloed)(pen, text, x, y + 1, "center", isInside ? inkOn(agent) : COLOURS.ink);
  }
}

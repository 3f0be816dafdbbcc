// Hovering, choosing, dragging and adding agents, by pointer or keyboard.
import { clamp, fill, h, percent } from "../base/dom.js";
import { badgeOf } from "./offers.js";

const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function agentFacts(store, playback, agent) {
  const { scene, shownTheory } = store;
  const opinion = scene.low + scene.span * playback.frame.places[agent];
  const influence = shownTheory?.shares ? `, influence ${percent(shownTheory.shares[agent])}` : "";
  const away = ["", ", silenced", ", removed"][playback.frame.stage?.away[agent] ?? 0];
  return `${scene.leaders[agent] ? "leader" : "follower"}${away}, opinion ${store.opinionName(opinion, 1)}${influence}`;
}

export async function addAgent(store, positions, point) {
  let number = store.scene.ids.length + 1;
  while (store.scene.ids.includes(String(number))) number++;
  if (point) positions.moved.set(String(number), point);
  if (await store.edit({ add: String(number) })) store.choose(store.scene.ids.length - 1);
}

export function makeTouchable(view) {
  const { store, playback, positions, surface } = view;
  const tip = h("div.om-tip", { role: "tooltip", hidden: true });
  const area = surface.element;
  let hovered = -1;
  let press = null;
  area.append(tip);

  const under = (event) => view.agentAt(surface.pointer(event), event.pointerType === "mouse" ? 5 : 14);

  const offerUnder = (event) => {
    const [x, y] = surface.pointer(event);
    return store.offers.find((offer) => Math.hypot(badgeOf(offer, view)[0] - x, badgeOf(offer, view)[1] - y) < 11) ?? null;
  };

  function showTip() {
    tip.hidden = hovered < 0;
    area.style.cursor = hovered < 0 ? "" : "pointer";
    if (tip.hidden) return;
    fill(tip, h("strong", {}, store.nameOf(hovered)), agentFacts(store, playback, hovered));
    const above = view.ys[hovered] - view.radii[hovered] - tip.offsetHeight - 8;
    tip.style.left = `${clamp(view.xs[hovered] - tip.offsetWidth / 2, 0, surface.width - tip.offsetWidth)}px`;
    tip.style.top = `${above < 0 ? view.ys[hovered] + view.radii[hovered] + 8 : above}px`;
  }

  function hover(agent) {
    hovered = agent;
    showTip();
  }

  function place(agent, pixel) {
    positions.move(agent, view.pointAt(pixel));
    view.invalidate();
    store.emit("moved");
  }

  store.on("frame", () => hovered >= 0 && hovered < store.scene.ids.length && showTip());
  store.on("scene", () => hover(-1));
  area.addEventListener("pointerleave", () => hover(-1));
  area.addEventListener("pointercancel", () => (press = null));
  // A finger on an agent drags it; anywhere else it scrolls the page.
  area.addEventListener("touchstart", (event) => press?.agent >= 0 && event.preventDefault(), { passive: false });
  area.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    press = { agent: under(event), x: event.clientX, y: event.clientY };
    area.setPointerCapture(event.pointerId);
  });
  area.addEventListener("pointermove", (event) => {
    if (!press && offerUnder(event) !== store.preview) store.set("veil", { preview: offerUnder(event) });
    if (!press) return hover(under(event));
    press.dragging ||= Math.hypot(event.clientX - press.x, event.clientY - press.y) > 4;
    if (!press.dragging || press.agent < 0 || view.byOpinion) return;
    hover(-1);
    place(press.agent, surface.pointer(event));
  });
  area.addEventListener("pointerup", (event) => {
    if (press && !press.dragging) offerUnder(event) ? store.edit(offerUnder(event).edit) : store.choose(press.agent);
    press = null;
  });
  area.addEventListener("dblclick", (event) => {
    if (!store.recorded && !store.puzzling && store.offersControl("edit") && view.agentAt(surface.pointer(event), 14) < 0) addAgent(store, positions, view.pointAt(surface.pointer(event)));
  });
  area.addEventListener("keydown", (event) => {
    const { selected, scene, tying } = store;
    const way = ARROW_KEYS[event.key];
    if (way && event.shiftKey && selected >= 0) {
      place(selected, [view.xs[selected] + 10 * way[0], view.ys[selected] + 10 * way[1]]);
    } else if (way) {
      const from = tying && hovered >= 0 ? hovered : selected;
      const next = from < 0 ? 0 : (from + way[0] + way[1] + scene.ids.length) % scene.ids.length;
      tying ? hover(next) : store.choose(next, true);
    } else if (event.key === "Enter" && tying) store.choose(hovered);
    else return;
    event.preventDefault();
    event.stopPropagation();
  });
}

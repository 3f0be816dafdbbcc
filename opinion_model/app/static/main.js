// Puts the page together, and runs its clock.
import { calm } from "./base/canvas.js";
import { Connection } from "./state/connection.js";
import { listenToKeys, mainSettings, transport } from "./stage/controls.js";
import { button, clamp, fill, h, setText } from "./base/dom.js";
import { figures, outcomeTexts, runSentence, timelineKey } from "./stage/figures.js";
import { editButtons, inspector, networkKey } from "./stage/inspector.js";
import { NetworkView } from "./stage/network.js";
import { OutcomesView } from "./stage/outcomes.js";
import { sidePanel } from "./panels/panels.js";
import { Playback } from "./state/playback.js";
import { Positions } from "./state/positions.js";
import { followInAddress } from "./panels/share.js";
import { Store } from "./state/store.js";
import { TimelineView } from "./stage/timeline.js";
import { makeTouchable } from "./stage/touch.js";

function stage(store, playback, positions, [network, timeline, outcomes]) {
  const card = (name, ...content) => h(`section.om-card.om-${name}`, {}, ...content);
  const heading = (...content) => h("div.om-heading", {}, content);
  const name = h("h2.om-name");
  const [outcomeTitle, outcomeCaption] = outcomeTexts(store, outcomes);
  const clear = button("Clear", () => store.move("clear"), ".om-small.om-quiet", { "aria-label": "Clear runs" });
  store.on("scene", () => setText(name, store.scene.heading));
  store.on("scene runs", () => (clear.hidden = !store.runs.count));
  return h(
    "main.om-stage",
    {},
    card("network", heading(name, editButtons(store, positions)), network.surface.element, networkKey(store, network), inspector(store, playback, network)),
    card("timeline", heading(h("h2", {}, "Opinions, step by step"), timelineKey(store, timeline)), timeline.surface.element, runSentence(store, playback)),
    card("outcomes", heading(outcomeTitle, clear), outcomes.surface.element, outcomeCaption),
    card("numbers", figures(store, playback)),
  );
}

function notices(store) {
  const problem = h("div.om-toast", { role: "alert", hidden: true });
  const busy = h("div.om-busy", { role: "status", hidden: true }, "Working…");
  let timer = null;
  store.on("problem", (text) => {
    problem.hidden = !text;
    fill(problem, text && [h("span", {}, text), button("×", () => store.emit("problem", ""), ".om-small.om-quiet", { "aria-label": "Dismiss" })]);
  });
  store.on("busy", (working) => {
    clearTimeout(timer);
    busy.hidden = true;
    if (working) timer = setTimeout(() => (busy.hidden = false), 300);
  });
  return [problem, busy];
}

function runClock(root, playback, views) {
  let before = performance.now();
  const tick = (now) => {
    if (!root.parentNode) return;
    requestAnimationFrame(tick);
    playback.tick(now, clamp((now - before) / 1000, 0, 0.25));
    before = now;
    for (const view of views) view.paint();
  };
  requestAnimationFrame(tick);
}

async function render({ model, el }) {
  const query = new URLSearchParams(location.search);
  const store = new Store(new Connection(model));
  const positions = new Positions(store, query.get("at"));
  const playback = new Playback(store, clamp(Number(query.get("speed")) || (calm() ? 2 : 30), 0.1, 5000));
  const root = h("div.om", {}, notices(store));
  el.append(root);
  document.documentElement.lang = "en";
  document.title = "Opinion model";
  document.querySelector("meta[name=viewport]").content = "width=device-width, initial-scale=1"; // Solara's forbids zooming

  const { problem } = await store.move("start", { query: location.search });
  const views = [new NetworkView(store, playback, positions), new TimelineView(store, playback), new OutcomesView(store, playback)];
  const side = sidePanel(store, playback, positions, views[0]);
  makeTouchable(views[0]);
  followInAddress(store, playback, positions);
  const header = h("header", {}, h("h1", {}, "Opinion model"), h("p.om-muted", {}, "How people in a network come to agree"), h("nav", { "aria-label": "More" }, side.tabs));
  const work = h("div.om-work", {}, h("div.om-card.om-controls", {}, transport(store, playback), mainSettings(store)), stage(store, playback, positions, views));
  root.append(header, h("div.om-body", {}, side.element, work));
  store.emit("scene", "start"); // again, now that the views listen

  root.addEventListener("dragover", (event) => event.preventDefault());
  root.addEventListener("drop", (event) => {
    event.preventDefault();
    if (!event.dataTransfer.files.length) return;
    if (side.opened() === "Fit") return side.panels.Fit.take(event.dataTransfer.files[0]);
    side.open("Network");
    side.panels.Network.take("network", event.dataTransfer.files[0]);
  });
  if (problem) store.complain(problem);
  if (query.has("lesson")) {
    side.open("Lessons");
    side.panels.Lessons.open(Number(query.get("lesson")));
  }
  runClock(root, playback, views);
  const stopListening = listenToKeys(store, playback);
  return () => {
    stopListening();
    root.remove();
  };
}

export default { render };

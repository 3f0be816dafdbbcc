// Puts the page together, and runs its clock.
import { calm } from "./base/canvas.js";
import { Connection } from "./state/connection.js";
import { listenToKeys, mainSettings, recordedSettings, transport } from "./stage/controls.js";
import { button, clamp, fill, h, partOf, setText } from "./base/dom.js";
import { fitOutHost } from "./base/host.js";
import { explainTerms } from "./base/terms.js";
import { CourseView, courseKey, measureChooser } from "./stage/course.js";
import { followEffect } from "./state/effects.js";
import { eventList } from "./stage/events.js";
import { followStudy } from "./state/measures.js";
import { figures, outcomeTexts, runSentence, timelineKey } from "./stage/figures.js";
import { editButtons, inspector, lessonFigures, networkKey } from "./stage/inspector.js";
import { followLooks, followSize } from "./stage/looks.js";
import { NetworkView } from "./stage/network.js";
import { OutcomesView } from "./stage/outcomes.js";
import { ownControls } from "./stage/own.js";
import { sidePanel } from "./panels/panels.js";
import { Playback, tiesNow } from "./state/playback.js";
import { Positions } from "./state/positions.js";
import { Progress } from "./state/progress.js";
import { followInAddress } from "./state/address.js";
import { Store } from "./state/store.js";
import { TimelineView } from "./stage/timeline.js";
import { makeTouchable } from "./stage/touch.js";
import { watchClass } from "./state/watching.js";

function stage(store, playback, positions, [network, timeline, outcomes, course]) {
  const card = (name, ...content) => h(`section.om-card.om-${name}`, {}, ...content);
  const heading = (...content) => h("div.om-heading", {}, content);
  const [name, timelineTitle] = [h("h2"), h("h2")];
  const [outcomeTitle, outcomeCaption] = outcomeTexts(store, outcomes);
  const clear = button("Clear", () => store.move("clear"), ".om-small.om-quiet", { "aria-label": "Clear runs" });
  const sizes = h("span.om-sizes");
  let counted;
  store.on("scene frame", () => {
    const { frame } = playback;
    if (frame.speakers && frame.speakers === counted) return;
    counted = frame.speakers;
    setText(sizes, store.scene.sizes + (counted && !store.lesson ? tiesNow(frame, store.scene) : ""));
  });
  store.on("scene veil observed", () => {
    const { scene, lesson } = store;
    const unit = store.areLogarithms ? "logarithms" : lesson?.view.unit;
    fill(name, scene.title, " ", sizes);
    setText(timelineTitle, `Opinions${unit ? ` (${unit})` : ""}, step by step`);
  });
  store.on("scene runs", () => (clear.hidden = !store.runs.count));
  const [chooser, opener] = [measureChooser(store, true), measureChooser(store, false)];
  const measureTitle = h("h2");
  const measured = h("div.om-chart.om-measured", {}, heading(measureTitle, chooser), course.surface.element, courseKey(store, playback));
  const opinions = h("div.om-chart", {}, heading(timelineTitle, timelineKey(store, timeline), opener), timeline.surface.element);
  store.on("scene veil measure", () => {
    const { measure, scene, lesson } = store;
    setText(measureTitle, measure?.title ?? "");
    [measured.hidden, opinions.hidden] = [!measure, Boolean(measure && scene.labels)];
    [measureTitle.hidden, chooser.hidden, opener.hidden] = [!lesson, Boolean(lesson), Boolean(lesson || measure || !scene.measures.length)];
  });
  const numbers = card("numbers", figures(store, playback));
  numbers.tabIndex = 0; // it may scroll
  return h(
    "div.om-stage",
    {},
    card("network", heading(name, !store.recorded && editButtons(store, playback, positions)), network.surface.element, networkKey(store, network), lessonFigures(store), inspector(store, playback, network)),
    card("timeline", h("div.om-charts", {}, opinions, measured), eventList(store, playback), runSentence(store, playback)),
    card("outcomes", heading(outcomeTitle, partOf("runs", clear)), outcomes.surface.element, outcomeCaption),
    numbers,
  );
}

// A lesson shows only the controls that it has brought in.
function showOffered(store, root, controls) {
  root.classList.toggle("om-learning", Boolean(store.screen));
  root.classList.toggle("om-no-runs", !store.offersControl("runs"));
  root.classList.toggle("om-unplayable", Boolean(store.scene.unplayable));
  root.dataset.screen = store.screen;
  for (const element of root.querySelectorAll("[data-control]")) element.classList.toggle("om-withheld", !store.offersControl(element.dataset.control));
  controls.hidden = !store.scene.unplayable && !controls.querySelector("[data-control]:not(.om-withheld)");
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

export async function mount(el, connection, host) {
  const search = host === "notebook" ? null : location.search;
  const query = new URLSearchParams(search ?? "");
  const store = new Store(connection, host);
  const positions = new Positions(store, query.get("at"));
  const chosenSpeed = Number(query.get("speed"));
  const playback = new Playback(store, clamp(chosenSpeed || (calm() ? 2 : 30), 0.1, 5000), Boolean(chosenSpeed));
  const root = h("div.om", { tabindex: -1 });
  const frame = h(`div.om-frame.om-in-${host}`, { "data-lm-suppress-shortcuts": "true" }, root, notices(store));
  frame.append(explainTerms(frame));
  el.append(frame);
  store.on("busy", (working) => frame.setAttribute("aria-busy", working));
  followSize(frame);
  if (host === "page") fitOutHost();

  const { problem, lesson } = await store.move("start", { query: search });
  store.wanted = query.get("measure");
  store.progress = new Progress(store.catalogue, search !== null && history.state?.progress, () => store.emit("moved"));
  const views = [new NetworkView(store, playback, positions), new TimelineView(store, playback), new OutcomesView(store, playback), new CourseView(store, playback)];
  followStudy(store);
  followEffect(store);
  const side = sidePanel(store, playback, positions, views[0]);
  const projector = followLooks(store, frame, query.get("view") === "projector");
  makeTouchable(views[0]);
  const hint = h("p.om-muted", {}, "Each dot is a person, and its colour an opinion: say, the chance of rain. Press Play", store.catalogue.lessons.length ? ", or take a lesson." : ".");
  const header = h("header", {}, h("h1", {}, "Opinion model"), hint, h("nav", { "aria-label": "More" }, partOf("panels", ...side.tabs), projector));
  const controls = h("div.om-card.om-controls", {}, transport(store, playback), partOf("settings", store.recorded ? recordedSettings(store) : mainSettings(store), ownControls(store)));
  if (!store.recorded) watchClass(store, () => frame.parentNode);
  root.append(header, h("main.om-body", {}, controls, side.element, stage(store, playback, positions, views)));
  store.on("veil scene", () => showOffered(store, root, controls));
  if (/^\d{1,5}$/.test(query.get("run") ?? "") && !store.recorded) store.resumed = { run: Number(query.get("run")), step: 0 };
  store.emit("scene", "start"); // again, now that the views listen
  store.resumed = null;
  side.panels.Lessons?.resume(lesson, query);
  if (search !== null) followInAddress(store, playback, positions, (asked) => side.panels.Lessons?.revisit(asked));

  root.addEventListener("dragover", (event) => event.preventDefault());
  root.addEventListener("drop", (event) => {
    event.preventDefault();
    if (!event.dataTransfer.files.length || store.recorded || !store.offersControl("panels")) return;
    if (side.opened() === "Fit") return side.panels.Fit.take([...event.dataTransfer.files]);
    side.open("Network");
    side.panels.Network.take([...event.dataTransfer.files]);
  });
  if (problem) store.complain(problem);
  else if (query.has("lost")) store.emit("problem", `The network “${query.get("lost").slice(0, 60)}” was too big for the address to keep. Drop its file here again.`);
  runClock(frame, playback, views);
  const stopListening = listenToKeys(search === null ? frame : document, store, playback, side);
  return () => {
    stopListening();
    frame.remove();
  };
}

export default { render: ({ model, el }) => mount(el, new Connection(model), model.get("host")) };

// Lessons go guess, run, compare, explain; puzzles go try, compare.
import { button, clamp, field, fill, h, paragraphs } from "../base/dom.js";
import { chooseInPuzzle, puzzleComparison, puzzleMoves } from "./puzzle.js";

const STAGES = [["Guess", "network"], ["Run", "timeline"], ["Compare", "outcomes"], ["Explain", "network"]];
const PUZZLE_STAGES = [["Try", "network"], ["Compare", "network"]];
const stagesOf = ({ puzzle }) => (puzzle ? PUZZLE_STAGES : STAGES);

export function lessonsPanel(store, playback) {
  const element = h("div.om-stack");
  const play = button("", () => playback.toggle(), ".om-small");

  function load(number, name) {
    playback.setPlaying(false);
    return store.move("lesson", { number, name });
  }

  function enter(view, number, stage, guess, part = store.scene.part) {
    const known = view.scenarios.find(({ name }) => name === part) ?? view.scenarios[0];
    store.lesson = { view, number, stage, guess, part: known.name, layout: store.scene.layout };
    go(stage);
  }

  function go(stage) {
    const lesson = stage === null ? null : Object.assign(store.lesson, { stage });
    const isTrying = lesson?.view.puzzle && stage === 0;
    const veiled = Boolean(lesson && !lesson.view.puzzle && stage < 2);
    store.set("veil", { lesson, veiled, puzzling: isTrying ? (agent) => chooseInPuzzle(store, agent) : null });
    store.emit("lesson");
    show();
    element.querySelector("h3")?.focus({ preventScroll: true });
  }

  // The comparison is about the scenario that was asked about.
  function onward() {
    const { view, stage, number, part } = store.lesson;
    go(stage + 1);
    if (stage === 1 && view.asks && view.asks.part !== part && store.scene.part) load(number, view.asks.part);
  }

  function guessing(lesson) {
    const input = h("input", { type: "text", inputmode: "decimal", value: lesson.guess, maxlength: 20, placeholder: lesson.view.unit });
    input.addEventListener("input", () => {
      lesson.guess = input.value.trim();
      store.emit("veil");
      store.emit("lesson");
    });
    input.addEventListener("keydown", (event) => event.key === "Enter" && onward());
    return field("Your guess", input, ".om-wide");
  }

  function scenarioButtons({ view, number }) {
    const choice = ({ name, label }) => button(label, () => load(number, name), ".om-small", { "aria-pressed": String(name === store.scene.part) });
    return view.scenarios.length > 1 && h("div.om-choices", {}, view.scenarios.map(choice));
  }

  function content(lesson) {
    const { view, stage, guess } = lesson;
    if (view.puzzle) return stage ? [puzzleComparison(store), paragraphs(view.explain)] : [paragraphs(view.task), puzzleMoves(store, () => load(lesson.number))];
    const answer = h("p.om-answer", {}, guess && ["You guessed ", h("b", {}, guess), ". "], "The answer is ", h("b", {}, view.answer), view.unit && view.asks?.kind ? ` ${view.unit}.` : ".");
    const running = h("div.om-choices.om-nearby", {}, play, button("Add runs", () => store.addRuns(), ".om-small"));
    return [stage === 2 && answer, paragraphs(view[STAGES[stage][0].toLowerCase()]), stage === 0 ? guessing(lesson) : scenarioButtons(lesson), stage === 1 && running];
  }

  function changed({ number, part }) {
    const text = "You have changed the scenario, so the lesson's numbers no longer describe the charts.";
    return [h("p.om-problem", {}, text), button("Back to the lesson's scenario", () => load(number, part))];
  }

  function show() {
    const { lesson, catalogue, scene } = store;
    if (!lesson) {
      const entry = (title, k) => h("li", {}, button(`${k + 1}. ${title}`, () => load(k + 1), ".om-entry"));
      return fill(element, h("p.om-muted", {}, "Each takes a few minutes. Start with the first."), h("ul.om-list", {}, catalogue.lessons.map(entry)));
    }
    const { view, stage, number } = lesson;
    const stages = stagesOf(view);
    const mark = ([name], k) => h("li", { "aria-current": k === stage && "step" }, name);
    const after = number === catalogue.lessons.length ? ["Finish", () => go(null)] : ["Next lesson", () => load(number + 1)];
    const next = stages[stage + 1] ? [`Next: ${stages[stage + 1][0].toLowerCase()}`, onward] : after;
    const hadFocus = element.contains(document.activeElement);
    fill(
      element,
      h("h3", { tabindex: -1 }, `${number}. ${view.title}`),
      h("ol.om-stages", {}, stages.map(mark)),
      scene.part ? content(lesson) : changed(lesson),
      h("div.om-choices.om-onward", {}, button(...next, ".om-primary"), stage > 0 && button("Back", () => go(stage - 1)), button("All lessons", () => go(null), ".om-quiet")),
    );
    if (hadFocus) element.querySelector("h3").focus({ preventScroll: true });
    bringIntoView(stages[stage][1]);
  }

  // On a phone the text lies over the lower half, so the chart that it is about goes to the top.
  let lastShown = "";
  function bringIntoView(chart) {
    const place = `${store.lesson.number} ${store.lesson.stage}`;
    if (!element.offsetParent || place === lastShown) return;
    lastShown = place;
    const page = element.closest(".om");
    element.closest("aside").scrollTop = 0;
    if (page.clientWidth > 900) return;
    requestAnimationFrame(() => (page.scrollTop += page.querySelector(`.om-${chart}`).getBoundingClientRect().top - page.getBoundingClientRect().top - 4));
  }

  function resume(view, query) {
    const stage = clamp(Math.floor(Number(query.get("stage"))) || 0, 0, stagesOf(view).length - 1);
    enter(view, Number(query.get("lesson")), stage, (query.get("guess") ?? "").slice(0, 20), query.get("part") ?? undefined);
  }

  store.on("entering", ({ view, number }) => {
    const { stage = 0, guess = "" } = store.lesson?.number === number ? store.lesson : {};
    enter(view, number, stage, guess);
  });
  store.on("scene", () => {
    if (store.lesson && store.scene.part) Object.assign(store.lesson, { part: store.scene.part, layout: store.scene.layout });
    if (store.lesson) show();
  });
  store.on("playing scene", () => fill(play, playback.playing ? "Pause the run" : "Play a run"));
  return { element, show, resume };
}

// Lessons go guess, run, compare, explain; puzzles go try, compare.
import { button, clamp, field, fill, h, paragraphs, setText } from "../base/dom.js";
import { numberIn } from "../base/guess.js";
import { Progress } from "../state/progress.js";
import { courseList } from "./course.js";
import { chooseInPuzzle, puzzleComparison, puzzleMoves } from "./puzzle.js";

const STAGES = ["Guess", "Run", "Compare", "Explain"];
const PUZZLE_STAGES = ["Try", "Compare"];
const stagesOf = ({ puzzle }) => (puzzle ? PUZZLE_STAGES : STAGES);
const wantsNumber = ({ answer }) => numberIn(answer) !== null;
const stageIn = (view, wanted) => clamp(Math.floor(Number(wanted)) || 0, 0, stagesOf(view).length - 1);

export function lessonsPanel(store, playback) {
  const element = h("div.om-stack");
  const progress = new Progress(store.catalogue);
  let wantedStage = null; // of the lesson that is being loaded
  let isReplaying = false;

  function load(number, name) {
    playback.setPlaying(false);
    return store.move("lesson", { number, name });
  }

  async function replayMoves(moves = []) {
    const { lesson } = store;
    isReplaying = true;
    for (const move of moves) if (store.lesson === lesson && store.scene.puzzle) await store.edit(move);
    // The puzzle has been changed since, and no longer allows the last of them.
    if (moves.length && store.lesson === lesson && !store.scene.puzzle) await store.move("undo");
    isReplaying = false;
  }

  // Goes on where the student left off, unless a stage is given.
  async function begin(number, stage = null) {
    const moves = progress.of(number)?.moves;
    [wantedStage, isReplaying] = [stage, true];
    const answer = await load(number);
    wantedStage = null;
    await replayMoves(answer?.lesson.puzzle ? moves : []);
    showAskedScenario();
  }

  function enter(view, number, stage, guess, part = store.scene.part) {
    const known = view.scenarios.find(({ name }) => name === part) ?? view.scenarios[0];
    store.lesson = { view, number, stage, guess, part: known.name, layout: store.scene.layout };
    go(stage);
  }

  function go(stage) {
    const lesson = stage === null ? null : Object.assign(store.lesson, { stage });
    const isTrying = lesson?.view.puzzle && stage === 0;
    // Outside its lessons, a recorded course still shows one of their scenarios.
    const veiled = lesson ? !lesson.view.puzzle && stage < 2 : store.recorded;
    const controls = lesson ? lesson.view.controls[stage] : store.recorded ? [] : null;
    const screen = lesson ? stagesOf(lesson.view)[stage].toLowerCase() : store.recorded ? "choose" : "";
    if (lesson && (stage > 0 || progress.of(lesson.number))) progress.note(lesson.number, { stage, ...(lesson.view.puzzle && { moves: progress.of(lesson.number)?.moves ?? [] }) });
    store.set("veil", { lesson, veiled, controls, screen, puzzling: isTrying ? (agent) => chooseInPuzzle(store, agent) : null });
    if (!store.offersControl("play")) playback.setPlaying(false);
    store.emit("lesson");
    show();
    element.closest("aside")?.scrollTo(0, 0);
    element.querySelector("h3")?.focus({ preventScroll: true });
  }

  function leave() {
    playback.setPlaying(false);
    go(null);
    if (!store.recorded) store.move("leave");
  }

  // The guess is about the first scenario, and the comparison about the one that was asked about.
  function showAskedScenario() {
    if (!store.lesson || store.lesson.view.puzzle || !store.scene.part) return;
    const { view, stage, number, part } = store.lesson;
    const isEarly = view.scenarios.find(({ name }) => name === part).stage > stage;
    const wanted = stage === 2 && view.asks ? view.asks.part : stage === 0 || isEarly ? view.scenarios[0].name : part;
    if (wanted !== part) load(number, wanted);
  }

  function turnTo(stage) {
    go(stage);
    showAskedScenario();
  }

  function onward() {
    const { lesson } = store;
    if (!lesson.view.puzzle && lesson.stage === 0) {
      const locked = progress.of(lesson.number)?.guess;
      const guess = locked ?? lesson.guess;
      if (!guess || (!locked && wantsNumber(lesson.view) && numberIn(guess) === null)) {
        setText(element.querySelector("[role=status]"), guess ? "Type one number, in digits. A rough one will do." : "Type a guess first. A rough one will do.");
        return element.querySelector("input").focus();
      }
      progress.note(lesson.number, { guess: (lesson.guess = guess) });
    }
    turnTo(lesson.stage + 1);
  }

  function guessing(lesson) {
    const given = progress.of(lesson.number)?.guess;
    const input = h("input", { type: "text", inputmode: wantsNumber(lesson.view) && "decimal", value: given ?? lesson.guess, readonly: Boolean(given), maxlength: 20, placeholder: lesson.view.answer_unit });
    input.addEventListener("input", () => {
      lesson.guess = input.value.trim();
      store.emit("lesson");
    });
    input.addEventListener("keydown", (event) => event.key === "Enter" && onward());
    return [field("Your guess", input, ".om-wide"), h("p.om-hint", { role: "status" }, given ? "Your guess is locked." : "Once you go on, your guess is locked.")];
  }

  function asking({ view, number }) {
    const text = h("textarea", { rows: 3, maxlength: 1000, oninput: () => progress.note(number, { sentence: text.value }) }, progress.of(number)?.sentence);
    return [field(view.ask, text, ".om-asking"), h("p.om-hint", {}, "Answer in a sentence. You can hand it in under All lessons.")];
  }

  function scenarioButtons({ view, number, stage }) {
    const offered = view.scenarios.filter((scenario) => scenario.stage <= stage);
    const choice = ({ name, label }) => button(label, () => load(number, name), ".om-small", { "aria-pressed": String(name === store.scene.part) });
    return offered.length > 1 && h("div.om-choices", {}, offered.map(choice));
  }

  function content(lesson) {
    const { view, stage, guess } = lesson;
    if (view.puzzle) return stage ? [puzzleComparison(store), paragraphs(view.explain)] : [paragraphs(view.task), puzzleMoves(store, () => load(lesson.number))];
    const answer = h("p.om-answer", {}, guess && ["You guessed ", h("b", {}, guess), ". "], "The answer is ", h("b", {}, view.answer), view.asks && view.answer_unit ? ` ${view.answer_unit}.` : ".");
    return [stage === 2 && answer, paragraphs(view[STAGES[stage].toLowerCase()]), stage === 0 ? guessing(lesson) : scenarioButtons(lesson)];
  }

  function changed({ number, part }) {
    const text = "You have changed the scenario, so the lesson's numbers no longer describe the charts.";
    return [h("p.om-problem", {}, text), button("Back to the lesson's scenario", () => load(number, part))];
  }

  function show() {
    const { lesson, catalogue, scene } = store;
    if (!lesson) return fill(element, courseList(store, progress, begin, show));
    const { view, stage, number } = lesson;
    const stages = stagesOf(view);
    const mark = (name, k) => h("li", { "aria-current": k === stage && "step" }, name);
    const after = number === catalogue.lessons.length ? ["Finish", leave] : ["Next lesson", () => begin(number + 1)];
    const next = stages[stage + 1] ? [`Next: ${stages[stage + 1].toLowerCase()}`, onward] : after;
    const hadFocus = element.contains(document.activeElement);
    fill(
      element,
      h("h3", { tabindex: -1 }, `${number}. ${view.title}`),
      h("ol.om-stages", {}, stages.map(mark)),
      scene.part ? content(lesson) : changed(lesson),
      view.ask && stage === stages.length - 1 && asking(lesson),
      h("div.om-choices.om-onward", {}, button(...next, ".om-primary"), stage > 0 && button("Back", () => turnTo(stage - 1)), button("All lessons", leave, ".om-quiet")),
    );
    if (hadFocus) element.querySelector("h3").focus({ preventScroll: true });
  }

  // Opens the page at a link's place. What the link leaves out comes from the student's progress.
  function resume(view, query) {
    if (!view) return go(null);
    const number = Number(query.get("lesson"));
    const kept = progress.of(number);
    const stage = stageIn(view, query.get("stage") ?? kept?.stage);
    const guess = (query.get("guess") ?? "").slice(0, 20) || (kept?.guess ?? "");
    if (stage > 0 && guess && !kept?.guess) progress.note(number, { guess });
    enter(view, number, stage, guess, query.get("part") ?? undefined);
    if (view.puzzle && !query.has("edited")) replayMoves(kept?.moves);
    else if (!query.has("part")) showAskedScenario();
  }

  // Follows the browser's Back and Forward.
  function revisit(query) {
    const number = Number(query.get("lesson"));
    if (!store.catalogue.lessons[number - 1]) return store.lesson && leave();
    if (number !== store.lesson?.number) return begin(number, query.get("stage"));
    const stage = stageIn(store.lesson.view, query.get("stage") ?? store.lesson.stage);
    if (stage !== store.lesson.stage) turnTo(stage);
  }

  store.on("entering", ({ view, number }) => {
    const { stage, guess = "" } = (store.lesson?.number === number ? store.lesson : progress.of(number)) ?? {};
    enter(view, number, stageIn(view, wantedStage ?? stage), guess);
  });
  store.on("scene", (action) => {
    const { lesson, scene } = store;
    if (!lesson) return;
    if (scene.part) Object.assign(lesson, { part: scene.part, layout: scene.layout });
    if (scene.puzzle && !isReplaying && action !== "start") progress.note(lesson.number, { moves: scene.puzzle.moves, solved: scene.puzzle.solved });
    show();
  });
  return { element, show, resume, revisit };
}

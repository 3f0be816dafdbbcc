// Lessons go guess, run, compare, explain; puzzles go try, compare.
import { brief, button, clamp, field, fill, h, paragraphs } from "../base/dom.js";
import { courseList } from "./course.js";
import { guessForm, readAs } from "./guess.js";
import { chooseInPuzzle, othersMoves, puzzleComparison, puzzleMoves } from "./puzzle.js";

const STAGES = ["Guess", "Run", "Compare", "Explain"];
const PUZZLE_STAGES = ["Try", "Compare"];
const stagesOf = ({ puzzle }) => (puzzle ? PUZZLE_STAGES : STAGES);
const ENOUGH_RUNS = 100;
const stageIn = (view, wanted) => clamp(Math.floor(Number(wanted)) || 0, 0, stagesOf(view).length - 1);

// What a first click brings up must not get the second, whether of a mouse or a finger.
function ignoreSecondClicks(element) {
  let turnedAt = -Infinity;
  element.addEventListener("click", (event) => {
    const isSecond = event.timeStamp - turnedAt < (event.detail > 1 ? 1000 : event.pointerType === "touch" ? 400 : 0);
    if (isSecond) event.stopPropagation();
    else turnedAt = event.target.closest(".om-onward, .om-entry, [role=status]") ? event.timeStamp : -Infinity;
  }, true);
}

export function lessonsPanel(store, playback) {
  const element = h("div.om-stack");
  const { progress } = store;
  let wantedStage = null; // of the lesson that is being loaded
  let isReplaying = false;
  let areMovesOwn = true; // not if those on screen came with a link, or another tab has made others
  const savedMoves = (number) => progress.of(number)?.moves ?? [];
  const compareMoves = (number) => (areMovesOwn = !store.scene.puzzle || JSON.stringify(store.scene.puzzle.moves) === JSON.stringify(savedMoves(number)));
  ignoreSecondClicks(element);

  function load(number, name) {
    playback.setPlaying(false);
    return store.move("lesson", { number, name });
  }

  async function replayMoves(moves = []) {
    const { lesson } = store;
    [isReplaying, areMovesOwn] = [true, true];
    for (const move of moves) if (store.lesson === lesson && store.scene.puzzle) await store.edit(move);
    // The puzzle has been changed since, and no longer allows the last of them.
    if (moves.length && store.lesson === lesson && !store.scene.puzzle) await store.move("undo");
    isReplaying = false;
  }

  async function restart(number) {
    if (await load(number)) progress.note(number, { moves: [], solved: false });
  }

  // Goes on where the student left off, unless a stage is given.
  async function begin(number, stage = null) {
    const moves = progress.of(number)?.moves;
    [wantedStage, isReplaying, areMovesOwn] = [stage, true, true];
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
    const kept = lesson && progress.of(lesson.number);
    if (lesson && (stage > 0 || kept?.guess)) lesson.guess = kept?.guess ?? "";
    // A link may open any stage, but only the student's own guess or moves begin a lesson.
    if (kept?.guess || (lesson?.view.puzzle && areMovesOwn && (stage > 0 || kept))) progress.note(lesson.number, { stage, ...(lesson.view.puzzle && { moves: savedMoves(lesson.number) }) });
    store.set("veil", { lesson, veiled, controls, screen, puzzling: isTrying ? (agent) => (areMovesOwn ? chooseInPuzzle(store, agent) : store.complain("go on with your own moves first.")) : null });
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
  function showAskedScenario(keepsChoice = false) {
    if (!store.lesson || store.lesson.view.puzzle || !store.scene.part) return;
    const { view, stage, number, part } = store.lesson;
    const isEarly = view.scenarios.find(({ name }) => name === part).stage > stage;
    const wanted = stage === 2 && view.asks && !keepsChoice ? view.asks.part : stage === 0 || isEarly ? view.scenarios[0].name : part;
    if (wanted !== part) load(number, wanted);
    else showEnds();
  }

  // From the comparison on, the text speaks of runs that have ended, whether or not the student made them.
  function showEnds() {
    const { lesson, scene, runs, batching } = store;
    if (lesson.view.puzzle || lesson.stage < 2 || !scene.part) return;
    playback.end(store.part.is_of_a_run || !playback.frame.step ? 0 : playback.run);
    if (store.offersControl("runs") && runs.count < ENOUGH_RUNS && !batching && scene.batch !== 0) store.addRuns();
  }

  function turnTo(stage) {
    go(stage);
    if (stage === 0 && playback.frame.step) playback.load(0); // the guess is about the start
    showAskedScenario();
  }

  function lock(guess) {
    const { number, view } = store.lesson;
    if (!progress.of(number)?.guess) progress.note(number, { guess, read_as: readAs(guess, view) });
    turnTo(1);
  }

  function asking({ view, number }) {
    const saved = () => progress.of(number)?.sentence ?? "";
    const onfocus = () => text.value.trim() !== saved().trim() && (text.value = saved()); // another tab may have written since
    const text = h("textarea", { rows: 3, maxlength: 1000, onfocus, oninput: () => progress.note(number, { sentence: text.value }) }, saved());
    return [field(view.ask, text, ".om-asking"), h("p.om-hint", {}, "Answer in a sentence. You can hand it in under All lessons.")];
  }

  function scenarioButtons({ view, number, stage }) {
    const offered = view.scenarios.filter((scenario) => scenario.stage <= stage);
    const choice = ({ name, label }) => button(label, () => load(number, name), ".om-small", { "aria-pressed": String(name === store.scene.part) });
    return offered.length > 1 && h("div.om-choices", {}, offered.map(choice));
  }

  function content(lesson, form) {
    const { view, stage, guess, number } = lesson;
    if (view.puzzle && !areMovesOwn) return [paragraphs(view.task), othersMoves(store, () => begin(number))];
    if (view.puzzle) return stage ? [puzzleComparison(store), paragraphs(view.explain)] : [paragraphs(view.task), puzzleMoves(store, () => restart(number))];
    const read = readAs(guess, view);
    const answer = h("p.om-answer", {}, guess && ["You guessed ", h("b", {}, guess), read === null ? ". " : `, read as ${brief(read, 6)}. `], "The answer is ", h("b", {}, view.answer), view.asks && view.answer_unit ? ` ${view.answer_unit}.` : ".");
    const unguessed = stage > 0 && !guess && h("div.om-choices", {}, h("p.om-hint", {}, "You have made no guess of your own. ", button("Make one", () => turnTo(0), ".om-small")));
    return [stage === 2 && answer, unguessed, paragraphs(view[STAGES[stage].toLowerCase()]), form ? form.parts : scenarioButtons(lesson)];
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
    const form = stage === 0 && !view.puzzle && scene.part && guessForm(lesson, progress.of(number)?.guess, lock);
    const next = stages[stage + 1] ? [`Next: ${stages[stage + 1].toLowerCase()}`, form ? form.submit : () => turnTo(stage + 1)] : after;
    const hadFocus = element.contains(document.activeElement);
    fill(
      element,
      h("h3", { tabindex: -1 }, `${number}. ${view.title}`),
      h("ol.om-stages", {}, stages.map(mark)),
      !progress.isSaved && h("p.om-doubt.om-hint", {}, "Your answers are not kept here. Hand in, under All lessons, before you leave this page or use the browser's Back."),
      scene.part ? content(lesson, form) : changed(lesson),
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
    const linked = (query.get("guess") ?? "").slice(0, 40); // it may be a classmate's
    if (query.has("edited")) compareMoves(number);
    enter(view, number, stage, linked, query.get("part") ?? undefined);
    store.lesson.linked = linked;
    if (view.puzzle && !query.has("edited")) replayMoves(kept?.moves);
    else showAskedScenario(query.has("part"));
    show();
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
    if (scene.puzzle && areMovesOwn && !isReplaying && ["edit", "undo"].includes(action)) progress.note(lesson.number, { moves: scene.puzzle.moves, solved: scene.puzzle.solved });
    show();
    if (action === "lesson") showEnds();
  });
  progress.onChangeElsewhere(() => {
    if (store.lesson && !isReplaying) compareMoves(store.lesson.number);
    if (store.lesson?.stage > 0) store.lesson.guess = progress.of(store.lesson.number)?.guess ?? "";
    show();
  });
  return { element, show, resume, revisit };
}

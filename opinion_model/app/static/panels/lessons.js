// Lessons: guess, run, compare, explain.
import { button, field, fill, h, paragraphs } from "../base/dom.js";

const STAGES = ["Guess", "Run", "Compare", "Explain"];

export function lessonsPanel(store, playback) {
  const element = h("div.om-stack");
  let current = null;

  function load(name) {
    playback.setPlaying(false);
    current.scenario = name;
    store.move("lesson_scenario", { number: current.number, name });
    for (const choice of element.querySelectorAll("[aria-pressed]")) choice.setAttribute("aria-pressed", choice.value === name);
  }

  async function open(number) {
    const lesson = await store.about("lesson", { number });
    if (!lesson) return;
    current = { number, lesson, guess: "" };
    go(0);
    load(lesson.scenarios[0].name);
  }

  function go(stage) {
    if (stage === null) current = null;
    else current.stage = stage;
    store.set("veil", { veiled: stage !== null && stage < 2 });
    show();
    element.querySelector("h3")?.focus({ preventScroll: true });
  }

  function guessing() {
    const input = h("input", { type: "text", inputmode: "decimal", value: current.guess });
    input.addEventListener("input", () => (current.guess = input.value.trim()));
    input.addEventListener("keydown", (event) => event.key === "Enter" && go(1));
    return field("Your guess", input, ".om-wide");
  }

  function scenarioButtons() {
    const choice = ({ name, label }) =>
      button(label, () => load(name), ".om-small", { value: name, "aria-pressed": String(name === current.scenario) });
    return current.lesson.scenarios.length > 1 && h("div.om-choices", {}, current.lesson.scenarios.map(choice));
  }

  function show() {
    if (!current) {
      const entry = (title, k) => h("li", {}, button(`${k + 1}. ${title}`, () => open(k + 1), ".om-entry"));
      return fill(element, h("p.om-muted", {}, "Each takes a few minutes: guess, run, compare with the theory, explain."), h("ul.om-list", {}, store.catalogue.lessons.map(entry)));
    }
    const { lesson, stage, number, guess } = current;
    const mark = (name, k) => h("li", { "aria-current": k === stage && "step" }, name);
    const answer = h("p.om-answer", {}, guess && ["You guessed ", h("b", {}, guess), ". "], "The answer is ", h("b", {}, lesson.answer), ".");
    const isLast = number === store.catalogue.lessons.length;
    const onward = stage < 3 ? [`Next: ${STAGES[stage + 1].toLowerCase()}`, () => go(stage + 1)] : isLast ? ["Finish", () => go(null)] : ["Next lesson", () => open(number + 1)];
    fill(
      element,
      h("h3", { tabindex: -1 }, `${number}. ${lesson.title}`),
      h("ol.om-stages", {}, STAGES.map(mark)),
      stage === 2 && answer,
      paragraphs(lesson[STAGES[stage].toLowerCase()]),
      stage === 0 ? guessing() : scenarioButtons(),
      h("div.om-choices", {}, button(...onward, ".om-primary"), stage > 0 && button("Back", () => go(stage - 1)), button("All lessons", () => go(null), ".om-quiet")),
    );
  }

  // Leaving the panel must not leave the prediction hidden for good.
  store.on("panel", (name) => store.set("veil", { veiled: Boolean(current && current.stage < 2 && name === "Lessons") }));
  return { element, show, open };
}

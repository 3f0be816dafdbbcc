// The list of lessons, and handing in.
import { button, counted, field, h, save, setText } from "../base/dom.js";

function handInForm(progress, refresh) {
  const name = h("input", { type: "text", value: progress.name, maxlength: 100, autocomplete: "name", oninput: () => (progress.name = name.value) });
  const kept = progress.isSaved ? "Your answers are kept in this browser." : "This browser does not keep your answers, so hand in before you close the tab.";
  const note = h("p.om-hint", { role: "status" }, kept);

  function handIn() {
    const content = progress.handIn;
    if (!content.name) {
      name.focus();
      return setText(note, "Type your name first.");
    }
    const stem = [...content.name.replace(/[^\p{L}\p{M}\p{N} _-]+/gu, "").trim()].slice(0, 50).join("") || "student";
    save(`${stem}.handin.json`, `${JSON.stringify(content, null, 1)}\n`);
    setText(note, `Saved ${stem}.handin.json, with ${counted(content.lessons.length, "lesson")}. Send that file to your teacher.`);
  }

  function forget() {
    if (!confirm("Forget your name, guesses, sentences and moves in all these lessons?")) return;
    progress.forget();
    refresh();
  }

  return [field("Your name", name, ".om-wide"), h("div.om-choices", {}, button("Hand in", handIn, ".om-primary"), button("Forget my answers", forget, ".om-quiet")), note];
}

export function courseList(store, progress, load, refresh) {
  const entry = (title, k) => {
    const { stage, moves, solved } = progress.of(k + 1) ?? {};
    const state = stage === undefined ? "" : solved || stage >= (moves ? 1 : 3) ? "done" : "begun";
    return h("li", {}, button(`${k + 1}. ${title}`, () => load(k + 1), ".om-entry"), state && h("span.om-hint", {}, state));
  };
  const hasBegun = progress.handIn.lessons.length > 0;
  return [!store.offersControl("panels") && h("h3", { tabindex: -1 }, "Lessons on how opinions spread"), hasBegun ? handInForm(progress, refresh) : h("p.om-muted", {}, "Each takes a few minutes. Start with the first."), h("ul.om-list.om-course", {}, progress.titles.map(entry))];
}

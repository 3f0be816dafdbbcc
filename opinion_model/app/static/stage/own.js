// The agent class: a slider for each dial, and its source or how its file is doing.
import { brief, button, fill, h, setText } from "../base/dom.js";
import { Slider } from "../base/slider.js";

function dialOf(store, name) {
  // An empty box gives the dial back to the class.
  const slider = new Slider(name, (value, gesture) => store.change({ dials: { [name]: value === "" ? null : value } }, gesture));
  const hint = h("p.om-hint");
  function show({ meaning, range, whole, values }) {
    if (!slider.gesture) slider.spanning(...range, whole);
    slider.show(values);
    const span = `${range.map((end) => brief(end)).join(" to ")}${whole ? ", whole numbers" : ""}`;
    setText(hint, meaning ? `${meaning} (${span})` : span);
  }
  return { element: h("div.om-own-dial", {}, slider.element, hint), show };
}

export function ownControls(store) {
  const [title, row] = [h("b"), h("div.om-row.om-own-dials")];
  const status = h("p.om-hint", { role: "status" });
  const mistake = h("p.om-problem.om-source", { role: "alert", hidden: true });
  const notes = h("div.om-own-note", { hidden: true });
  const dismissed = new Set();
  const code = h("pre", { tabindex: 0, role: "region", "aria-label": "The model's source" });
  const sheet = h("dialog.om-code", { "aria-label": "Source" }, button("×", () => sheet.close(), ".om-small.om-quiet", { "aria-label": "Close the source" }), code);
  const reveal = button("Source", () => sheet.showModal(), ".om-small");
  const element = h("div.om-own", { role: "group", "aria-label": "The agent class" }, h("div.om-row", {}, h("div.om-own-name", {}, title, reveal, status), row), sheet, mistake, notes);
  let dials = new Map();

  store.on("scene refused", () => {
    const { name, title: called, source, dials: offered } = store.scene.own ?? {};
    element.hidden = !name || (store.recorded && !source);
    if (element.hidden) return;
    const wanted = store.recorded ? [] : offered;
    setText(title, called);
    setText(code, source ?? "");
    reveal.hidden = !source;
    if (String([...dials.keys()]) !== String(wanted.map((dial) => dial.name))) {
      dials = new Map(wanted.map((dial) => [dial.name, dialOf(store, dial.name)]));
      fill(row, [...dials.values()].map(({ element }) => element));
    }
    for (const dial of wanted) dials.get(dial.name).show(dial);
  });

  function show() {
    const { reloaded, engineNotes, runs } = store;
    const resting = reloaded ? `Reloaded at ${reloaded.toLocaleTimeString()}` : store.scene.own?.watched ? "Save its file to reload it" : "";
    setText(status, store.batching && runs?.compiling ? "Compiling, and then runs come faster…" : resting);
    mistake.hidden = !store.mistake;
    setText(mistake, store.mistake ? `${store.mistake}\nThe page keeps the last class that worked.` : "");
    const fresh = [...engineNotes, ...(runs?.notes ?? [])].filter((note) => !dismissed.has(note));
    const dismiss = () => {
      for (const note of fresh) dismissed.add(note);
      show();
    };
    notes.hidden = !fresh.length;
    fill(notes, h("p.om-standing.om-source", {}, fresh.join("\n")), button("×", dismiss, ".om-small.om-quiet", { "aria-label": "Dismiss the note" }));
  }
  store.on("scene own runs batch", show);
  return element;
}

// Events: making one from the step on screen, their list, and their marks on the charts.
import { COLOURS, haloed, shade, stroke } from "../base/canvas.js";
import { button, capitalised, dropdown, field, fill, h, partOf, setChoices, setText, whole } from "../base/dom.js";

export const SILENT = 1;
export const REMOVED = 2;
const LONGEST_LIST = 2;

export const theEvents = ({ scene }) => (scene.events.length > 1 ? "the events" : "the event");
export const isRemoved = (frame, agent) => frame.stage?.away[agent] === REMOVED;

// For the selected agent.
export function eventTools(store, playback) {
  const number = (value, label) => h("input.om-number", { type: "text", inputmode: "decimal", value, "aria-label": label });
  const [opinion, chance, lasts] = [number("", "The event's opinion"), number("0.1", "Chance of hearing the campaign"), number("10", "Steps that the campaign lasts")];
  const side = h("select", { "aria-label": "The event's opinion" });
  const audience = dropdown([["*", "everybody"], ["one", "this agent"]], "*", () => {});
  const chosenId = () => store.scene.ids[store.selected];
  const wanted = () => (store.scene.few ? side : opinion).value;
  const add = (event) => store.intervene(playback, "event", { event: { at: playback.frame.step, ...event } });
  const campaign = () => ({ campaign: wanted(), to: audience.value === "*" ? "*" : [chosenId()], probability: chance.value, ...(lasts.value.trim() && { lasts: lasts.value }) });
  const [from, silence] = [h("b"), button("Silence", () => add({ silence: [chosenId()] }), ".om-small", { title: "From this step on, nobody hears this agent." })];
  const details = h("div.om-row", { hidden: true }, field("To", audience), h("span.om-tools", {}, "heard with chance", chance), h("span.om-tools", {}, "for", lasts, "steps"), button("Start it", () => add(campaign()), ".om-small.om-primary"));
  const unfold = button("Campaign…", () => {
    details.hidden = !details.hidden;
    unfold.setAttribute("aria-expanded", String(!details.hidden));
    details.scrollIntoView({ block: "nearest" });
  }, ".om-small", { "aria-expanded": "false" });
  let shownFor = "";
  store.on("scene", (action) => {
    const { few, low, span, layout } = store.scene;
    [opinion.hidden, side.hidden] = [Boolean(few), !few];
    if (action === "event" && !details.hidden) unfold.click();
    if (shownFor === (shownFor = JSON.stringify([layout, few]))) return;
    opinion.value = String(Number((low + span).toPrecision(4)));
    if (few) setChoices(side, few.map(({ value, name }) => [value, name]), few.at(-1).value);
  });
  const set = button("Set opinion", () => add({ set: [chosenId()], opinion: wanted() }), ".om-small");
  store.on("frame selection", () => {
    setText(from, `From step ${whole(playback.frame.step)}`);
    silence.disabled = Boolean(playback.frame.stage?.away[store.selected]);
    set.disabled = isRemoved(playback.frame, store.selected);
  });
  return partOf("edit", h("div.om-intervene", {}, h("div.om-row", {}, from, silence, h("span.om-tools", {}, opinion, side, set, unfold)), details));
}

// Under the charts, with the ghost's key. A lesson's text tells of the events in its own words.
export function eventList(store, playback) {
  const list = h("ul.om-events");
  store.on("scene veil theory", () => {
    const { events } = store.scene;
    const canEdit = !store.recorded && store.offersControl("edit");
    const drop = (number) => button("×", () => store.intervene(playback, "drop", { number }), ".om-small.om-quiet", { "aria-label": `Take back: ${events[number].text}` });
    const listed = store.lesson && store.scene.part ? [] : events;
    const ghost = h("li.om-item.om-muted", {}, h("i.om-line.om-ghost"), `this run without ${theEvents(store)}`);
    const { without, mean, average_opinion: average } = store.shownTheory ?? {};
    const key = (look, text) => h("li.om-item.om-muted", {}, h(`i.om-line.om-expected${look}`), text);
    const expected = without?.average_opinion != null && [key(".om-without", "expected without"), mean == null && average != null && key("", "expected mean with")];
    list.hidden = !events.length;
    list.tabIndex = events.length > LONGEST_LIST ? 0 : -1; // it then scrolls
    fill(list, listed.map(({ text }, number) => h("li", {}, h("span", {}, capitalised(text)), canEdit && drop(number))), ghost, expected);
  });
  return list;
}

export function drawEvents(pen, { events }, x, top, bottom) {
  const taken = [];
  for (const { at, until, action } of events) {
    const [left, right] = [x(Math.max(at, x.from)), x(Math.min(until ?? at, x.to))];
    if (right > left) shade(pen, left, top, right, bottom, COLOURS.pinned, 0.07);
    if (at < x.from || at > x.to) continue;
    stroke(pen, [left, top, left, bottom], COLOURS.pinned, 1.5, [3, 3]);
    const wide = pen.measureText(action).width + 8;
    const start = left + wide > x.end ? left - wide + 4 : left + 4;
    const row = [0, 1, 2, 3].find((k) => !taken.some(([other, from, to]) => other === k && start < to && from < start + wide));
    taken.push([row, start, start + wide]);
    if (row !== undefined) haloed(pen, action, start, top + 18 + 14 * row, "left", COLOURS.pinned);
  }
}

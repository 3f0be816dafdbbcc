// The side panel, and the buttons in the header that unfold it.
import { comparePanel } from "./compare.js";
import { dialsPanel } from "./dials.js";
import { button, fill, h, partOf, setText } from "../base/dom.js";
import { fitPanel } from "./fit.js";
import { generatorForm, startingForm } from "./generators.js";
import { lessonsPanel } from "./lessons.js";
import { sharePanel } from "./share.js";
import { theoryPanel } from "./theory.js";
import { uploadForm } from "./upload.js";
import { whatIfPanel } from "./whatif.js";

const GROUPS = { Lessons: ["Lessons"], "Set up": ["Network", "Dials", "Fit"], Analyse: ["Theory", "What if", "Compare"], Share: ["Share"] };

function networkPanel(store) {
  const [generator, upload] = [generatorForm(store), uploadForm(store)];
  const section = (title, ...content) => [h("h3", {}, title), content];
  const element = h(
    "div.om-stack",
    {},
    section("Your own data", upload.element),
    section("Or generate one", generator.element),
    section("Who starts where", ...startingForm(store).flat()),
  );
  return { element, show: generator.show, take: upload.take };
}

export function sidePanel(store, playback, positions, network) {
  const needsServer = (make) => !store.recorded && make(store, playback, positions, network);
  const offered = {
    Lessons: store.catalogue.lessons.length > 0 && lessonsPanel(store, playback),
    Network: needsServer(networkPanel),
    Dials: needsServer(dialsPanel),
    Theory: theoryPanel(store),
    "What if": needsServer(whatIfPanel),
    Fit: needsServer(fitPanel),
    Compare: comparePanel(store, network),
    Share: needsServer(sharePanel),
  };
  const panels = Object.fromEntries(Object.entries(offered).filter(([, panel]) => panel));
  const groups = Object.entries(GROUPS).map(([title, names]) => ({ title, names: names.filter((name) => name in panels) })).filter(({ names }) => names.length);
  const [title, body] = [h("h2"), h("div")];
  const members = Object.fromEntries(groups.flatMap(({ names }) => names).map((name) => [name, button(name, () => open(name), ".om-small")]));
  let opened = null;
  const openGroup = () => groups.find(({ names }) => names.includes(opened));

  function open(name) {
    opened = name;
    const group = openGroup();
    const hasSeveral = group?.names.length > 1;
    if (group) group.last = name;
    element.hidden = !name;
    element.dataset.name = name ?? "";
    tabs.forEach((tab, k) => tab.setAttribute("aria-expanded", String(groups[k] === group)));
    for (const [each, member] of Object.entries(members)) {
      member.hidden = !(hasSeveral && group.names.includes(each));
      member.setAttribute("aria-pressed", String(each === name));
    }
    setText(title, name ?? "");
    title.classList.toggle("om-unseen", hasSeveral);
    fill(body, name && panels[name].element);
    store.emit("panel", name);
    panels[name]?.show?.();
  }

  function close() {
    if (!store.offersControl("panels")) return; // nothing could open it again
    tabs[groups.indexOf(openGroup())].focus();
    open(null);
  }

  const tabs = groups.map((group) => button(group.title, () => open(group === openGroup() ? null : (group.last ?? group.names[0])), ".om-quiet", { "aria-expanded": "false", title: group.names.length > 1 && group.names.join(", ") }));
  const heading = h("div.om-heading", {}, title, h("span.om-members", {}, Object.values(members)), button("×", close, ".om-small.om-quiet", { "aria-label": "Close the panel" }));
  const element = h("aside.om-card.om-panel", { hidden: true, tabindex: 0 }, partOf("panels", heading), body);
  let screen = "";
  store.on("veil", () => {
    if (store.screen !== screen && store.screen && opened !== "Lessons") open("Lessons");
    screen = store.screen;
  });
  return { element, tabs, open, close, panels, opened: () => opened };
}

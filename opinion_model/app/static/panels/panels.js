// The side panel, and the buttons in the header that unfold it.
import { comparePanel } from "./compare.js";
import { dialsPanel } from "./dials.js";
import { button, fill, h, setText } from "../base/dom.js";
import { fitPanel } from "./fit.js";
import { generatorForm, startingForm } from "./generators.js";
import { lessonsPanel } from "./lessons.js";
import { sharePanel } from "./share.js";
import { theoryPanel } from "./theory.js";
import { uploadForm } from "./upload.js";
import { whatIfPanel } from "./whatif.js";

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
  const [title, body] = [h("h2"), h("div")];
  let opened = null;

  function open(name) {
    opened = name;
    element.hidden = !name;
    element.dataset.name = name ?? "";
    for (const tab of tabs) tab.setAttribute("aria-expanded", String(tab.textContent === name));
    setText(title, name ?? "");
    fill(body, name && panels[name].element);
    store.emit("panel", name);
    panels[name]?.show?.();
  }

  function close() {
    tabs.find((tab) => tab.textContent === opened).focus();
    open(null);
  }

  const tabs = Object.keys(panels).map((name) => button(name, () => open(name === opened ? null : name), ".om-quiet", { "aria-expanded": "false" }));
  const heading = h("div.om-heading", {}, title, button("×", close, ".om-small.om-quiet", { "aria-label": "Close the panel" }));
  const element = h("aside.om-card.om-panel", { hidden: true, tabindex: 0 }, heading, body);
  return { element, tabs, open, close, panels, opened: () => opened };
}

// Choosing a generated network, and who starts where.
import { button, capitalised, dropdown, field, fill, h } from "../base/dom.js";
import { MENUS } from "../base/words.js";

export function generatorForm(store) {
  const element = h("div.om-stack");
  let generator = null;
  let typed = {};

  function setting(name, usual) {
    const value = typed[name] ?? String(usual ?? "");
    const remember = (text) => (typed[name] = text);
    const input =
      name === "shape"
        ? dropdown(["chain", "ring", "clique"], value, remember)
        : h("input", { type: "text", value, placeholder: "automatic", oninput: () => remember(input.value) });
    remember(value);
    return h("div", {}, field(capitalised(name.replace("_", " ")), input, ".om-wide"), h("p.om-hint", {}, store.catalogue.help[name]));
  }

  function generate(event) {
    event.preventDefault();
    const names = Object.keys(store.catalogue.generators[generator]).filter((name) => typed[name].trim());
    store.move("open", { settings: { generator, ...Object.fromEntries(names.map((name) => [name, typed[name]])) } });
  }

  function pick(name) {
    [generator, typed] = [name, {}];
    show();
    element.querySelector("select").focus();
  }

  function show() {
    const { generators } = store.catalogue;
    const own = store.scene.settings;
    generator ??= own.generator ?? "watts-strogatz";
    const values = { ...generators[generator] };
    if (own.generator === generator) for (const name in values) values[name] = own[name] ?? values[name];
    const settings = Object.entries(values).map(([name, usual]) => setting(name, usual));
    const choice = field("Generator", dropdown(Object.keys(generators), generator, pick), ".om-wide");
    fill(element, h("form.om-stack", { onsubmit: generate }, choice, settings, button("Generate", null, ".om-primary", { type: "submit" })));
  }

  return { element, show };
}

export function startingForm(store) {
  const choices = [["", "As given"], ...MENUS.opinions];
  const opinions = dropdown(choices, "", (value) => store.change({ opinions: value }));
  opinions.firstChild.disabled = true;
  const madeUp = h("p.om-hint", {}, "These opinions are made up. For real ones, add a table of agents above.");
  const leaders = h("input", { type: "text", inputmode: "numeric", placeholder: "as given" });
  leaders.addEventListener("change", () => leaders.value && store.change({ leaders: leaders.value }));
  const boxes = Object.entries({ largest_component: "Keep only the largest connected part", fair_start: "Fair start: make up for influence" });
  const switches = boxes.map(([name, text]) => {
    const box = h("input", { type: "checkbox", onchange: () => store.change({ [name]: box.checked }) });
    store.on("scene refused panel", () => (box.checked = Boolean(store.scene.settings[name])));
    return h("label.om-check", {}, box, text);
  });
  store.on("scene refused panel", () => {
    opinions.firstChild.textContent = store.scene.made_up ? "Made up" : "As given";
    madeUp.hidden = !store.scene.made_up;
    opinions.value = store.scene.settings.opinions ?? "";
    leaders.value = store.scene.settings.leaders ?? "";
  });
  const hint = h("p.om-hint", {}, "how many of the best-connected agents lead");
  return [field("Opinions", opinions, ".om-wide"), madeUp, h("div", {}, field("Leaders", leaders, ".om-wide"), hint), switches];
}

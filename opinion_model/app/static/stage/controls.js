// The two rows of controls: playing, and the main settings.
import { button, counted, dropdown, field, h, setChoices, setText } from "../base/dom.js";
import { SPEEDS } from "../state/playback.js";
import { dialSlider } from "../base/slider.js";

export function transport(store, playback) {
  const play = button("Play", () => playback.toggle(), ".om-primary.om-play");
  const count = h("span.om-step");
  const scrub = h("input.om-scrub", { type: "range", min: 0, "aria-label": "Go back through the run" });
  scrub.addEventListener("input", () => playback.seek(+scrub.value));
  const speeds = [...new Set([...SPEEDS, playback.speed])].sort((a, b) => a - b);
  const speed = dropdown(speeds.map((x) => [x, `${x} a second`]), playback.speed, (value) => {
    Object.assign(playback, { speed: +value, chosen: true });
    store.emit("moved");
  });
  const repeat = h("input", { type: "checkbox", onchange: () => (playback.repeats = repeat.checked) });
  const more = button("", () => store.addRuns(), ".om-more");

  store.on("playing", () => setText(play, playback.playing ? "Pause" : "Play"));
  store.on("scene batch runs", () => {
    setText(more, store.batching ? "Stop adding" : `Add ${counted(store.scene.batch ?? 1000, "run")}`);
    more.disabled = store.runs.count >= store.scene.batch;
  });
  store.on("frame", () => {
    setText(count, `Step ${playback.frame.step}`);
    scrub.max = playback.frames.length - 1;
    scrub.value = playback.cursor;
    scrub.disabled = playback.frames.length < 2;
    scrub.setAttribute("aria-valuetext", count.textContent);
  });
  const buttons = [play, button("Step", () => playback.step()), button("Reset", () => playback.reset())];
  const keep = h("label.om-check.om-keep", {}, repeat, "Keep running");
  return h("div.om-row.om-transport", {}, buttons, count, scrub, field("Speed", speed), keep, more);
}

export function mainSettings(store) {
  const preset = dropdown([], "", (name) => name && store.move("open", { settings: { preset: name } }));
  const seed = h("input.om-seed", { type: "text", inputmode: "numeric" });
  seed.addEventListener("change", () => store.change({ seed: seed.value }));
  const listening = [dialSlider(store, "Leaders listen", "leader_listen"), dialSlider(store, "Followers listen", "follower_listen")];
  const fresh = h("input", { type: "checkbox" });
  fresh.addEventListener("change", () => {
    const [on, off] = store.scene.fresh.network ? ["both", "network"] : ["opinions", "no"];
    store.change({ fresh: fresh.checked ? on : off });
  });
  store.on("scene refused", () => {
    const { scene, catalogue } = store;
    fresh.checked = scene.fresh.opinions;
    for (const slider of listening) slider.hidden = scene.own?.listens === false;
    const titles = new Map(Object.entries(catalogue.presets).map(([name, [title]]) => [name, title]));
    const isPreset = titles.has(scene.name) && scene.link === `preset=${scene.name}&seed=${scene.settings.seed}`;
    const own = titles.has(scene.name) ? `${titles.get(scene.name)} (changed)` : scene.name;
    const groups = catalogue.questions.map(([question, names]) => [question, names.map((name) => [name, titles.get(name)])]);
    setChoices(preset, [...(isPreset ? [] : [["", own]]), ...groups], isPreset ? scene.name : "");
    for (const option of preset.options) option.title = catalogue.presets[option.value]?.[1] ?? "";
    seed.value = scene.settings.seed;
    seed.style.width = `calc(${Math.max(seed.value.length, 4)}ch + 20px)`;
  });
  return h(
    "div.om-row.om-settings",
    {},
    field("Preset", preset),
    listening,
    h("label.om-check", { title: "Each run starts from opinions of its own" }, fresh, "Fresh start"),
    field("Seed", seed),
  );
}

export function recordedSettings(store) {
  const [range, shown] = [h("input", { type: "range", min: 0 }), h("b.om-level")];
  range.addEventListener("input", () => store.move("level", { level: +range.value }));
  store.on("scene", () => {
    const { level, levels } = store.scene;
    Object.assign(range, { max: levels.length - 1, value: level });
    setText(shown, level ? String(levels[level]) : "as given");
    range.setAttribute("aria-valuetext", shown.textContent);
  });
  const slider = field("Everybody listens", range, ".om-slider");
  slider.append(shown);
  return h("div.om-row.om-settings.om-recorded", {}, slider, h("p.om-hint", {}, "This is a recording. Editing, puzzles and your own data need opinion-model itself."));
}

export function listenToKeys(target, store, playback, side) {
  const listener = (event) => {
    if (store.host === "notebook") event.stopPropagation(); // JupyterLab would swallow Enter
    if (event.key === "Escape") return store.selected >= 0 ? store.choose(-1) : side.opened() && side.close();
    const typing = event.target.matches?.("input:not([type=range], [type=checkbox]), select, textarea");
    if (!store.scene || typing || event.altKey) return;
    const command = event.ctrlKey || event.metaKey;
    const operable = event.target.matches?.("button, input, summary, a");
    if (command && event.key === "z" && !store.recorded) store.move("undo");
    else if (command) return;
    else if (event.key === " " && !operable) playback.toggle();
    else if (event.key === "ArrowRight" && !event.target.matches?.("input")) playback.step();
    else if (event.key === "ArrowLeft" && !event.target.matches?.("input")) playback.seek(playback.cursor - 1);
    else return;
    event.preventDefault();
  };
  target.addEventListener("keydown", listener);
  return () => target.removeEventListener("keydown", listener);
}

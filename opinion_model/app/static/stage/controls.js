// The two rows of controls: playing, and the main settings.
import { button, dropdown, field, h, setChoices, setText } from "../base/dom.js";
import { SPEEDS } from "../state/playback.js";
import { dialSlider } from "../base/slider.js";

export function transport(store, playback) {
  const play = button("Play", () => playback.toggle(), ".om-primary.om-play");
  const count = h("span.om-step");
  const scrub = h("input.om-scrub", { type: "range", min: 0, "aria-label": "Go back through the run" });
  scrub.addEventListener("input", () => playback.seek(+scrub.value));
  const speeds = [...new Set([...SPEEDS, playback.speed])].sort((a, b) => a - b);
  const speed = dropdown(speeds.map((x) => [x, `${x} a second`]), playback.speed, (value) => {
    playback.speed = +value;
    store.emit("moved");
  });
  const repeat = h("input", { type: "checkbox", onchange: () => (playback.repeats = repeat.checked) });
  const more = button("", () => store.addRuns(), ".om-more");

  store.on("playing", () => setText(play, playback.playing ? "Pause" : "Play"));
  store.on("scene batch", () => setText(more, store.batching ? "Stop adding" : "Add 1,000 runs"));
  store.on("frame", () => {
    setText(count, `Step ${playback.frame.step}`);
    scrub.max = playback.frames.length - 1;
    scrub.value = playback.cursor;
    scrub.disabled = playback.frames.length < 2;
    scrub.setAttribute("aria-valuetext", count.textContent);
  });
  const buttons = [play, button("Step", () => playback.step()), button("Reset", () => playback.reset())];
  const keep = h("label.om-check", {}, repeat, "Keep running");
  return h("div.om-row.om-transport", {}, buttons, count, scrub, field("Speed", speed), keep, more);
}

export function mainSettings(store) {
  const preset = dropdown([], "", (name) => name && store.move("open", { settings: { preset: name } }));
  const seed = h("input.om-seed", { type: "text", inputmode: "numeric" });
  seed.addEventListener("change", () => store.change({ seed: seed.value }));
  store.on("scene refused", () => {
    const { scene, catalogue } = store;
    const isPreset = catalogue.presets.includes(scene.name) && scene.link === `preset=${scene.name}&seed=${scene.settings.seed}`;
    const own = catalogue.presets.includes(scene.name) ? `${scene.name} (changed)` : scene.name;
    setChoices(preset, [...(isPreset ? [] : [["", own]]), ...catalogue.presets], isPreset ? scene.name : "");
    seed.value = scene.settings.seed;
  });
  return h(
    "div.om-row.om-settings",
    {},
    field("Preset", preset),
    dialSlider(store, "Leaders listen", "leader_listen"),
    dialSlider(store, "Followers listen", "follower_listen"),
    field("Seed", seed),
  );
}

export function listenToKeys(store, playback) {
  const listener = (event) => {
    const typing = event.target.matches?.("input:not([type=range], [type=checkbox]), select, textarea");
    if (!store.scene || typing || event.altKey) return;
    const command = event.ctrlKey || event.metaKey;
    const operable = event.target.matches?.("button, input, summary, a");
    if (command && event.key === "z") store.move("undo");
    else if (command) return;
    else if (event.key === " " && !operable) playback.toggle();
    else if (event.key === "ArrowRight" && !event.target.matches?.("input")) playback.step();
    else if (event.key === "ArrowLeft" && !event.target.matches?.("input")) playback.seek(playback.cursor - 1);
    else if (event.key === "Escape") store.choose(-1);
    else return;
    event.preventDefault();
  };
  document.addEventListener("keydown", listener);
  return () => document.removeEventListener("keydown", listener);
}

// Links and downloads.
import { button, copy, fill, h, save, setText } from "../base/dom.js";
import { linkTo } from "../state/address.js";

const DOWNLOADS = [["csv", "Runs (CSV)"], ["png", "Figure (PNG)"], ["svg", "Figure (SVG)"], ["gif", "Animation (GIF)"], ["toml", "Scenario (TOML)"], ["study", "Study (TOML)"], ["html", "Web page (HTML)"], ["course", "All lessons (HTML)"]];

const classOptions = ({ scene }) => (scene.own?.classes ?? []).map((name) => ` --agent-class FILE.py:${name}`).join("");

function studyCommand(store, name, compared) {
  const { scene, runs } = store;
  const measure = store.measure?.name ?? (compared === "mean_opinion" ? null : compared);
  const asked = measure && !scene.measure_options.includes(measure) ? ` --measure ${measure}` : "";
  return `opinion-model compare ${name} --runs ${runs.count || 1000}${classOptions(store)}${asked} ${scene.measure_options}`.trim();
}

// Has the server make a file, and tells how that goes in `status`.
export async function download(store, status, form, details = {}, buffers = []) {
  setText(status, "Making the file…");
  const file = await store.about("download", { form, ...details }, { buffers });
  if (!file) return setText(status, "");
  save(file.name, file.content);
  fill(status, `Saved ${file.name}. ${file.note ?? ""}`.trim(), form === "study" && [" To run it: ", h("code.om-quoted", {}, studyCommand(store, file.name, details.measure))]);
}

export function sharePanel(store, playback, positions, network) {
  const link = h("input", { type: "text", readonly: true, "aria-label": "Link to this scenario", onfocus: () => link.select() });
  const note = h("p.om-hint", { role: "status" });
  const command = h("code");
  const progress = h("p.om-hint", { role: "status" });
  const copier = button("Copy link", async () => setText(note, await copy(link)), ".om-primary");

  async function make(form) {
    for (const each of buttons) each.disabled = true;
    await download(store, progress, form, { run: playback.run }, form === "gif" ? [network.points.slice().buffer] : []);
    for (const each of buttons) each.disabled = false;
  }

  function show() {
    const query = linkTo(store, playback, positions);
    const address = query && (store.host === "notebook" ? `?${query}` : `${location.origin}${location.pathname}?${query}`);
    link.value = address ?? "";
    link.hidden = copier.hidden = !address;
    const isLocal = /^(127\.|localhost$|\[::1\])/.test(location.hostname);
    const local = store.host === "notebook" ? " Add it to the address of a served page." : isLocal ? " This address works on this computer only." : "";
    study.hidden = !store.scene.events.length;
    setText(note, address ? `It restores the settings, seed, edits, events and speed.${local}` : "This network is too big for a link. Download the scenario and share that file.");
    setText(command, `opinion-model run ${store.scene.stem}.toml --runs ${store.runs.count || 1000}${classOptions(store)} ${store.scene.measure_options ?? ""}`.trim());
  }

  const buttons = DOWNLOADS.filter(([form]) => form !== "course" || !store.scene.own?.classes.length).map(([form, text]) => button(text, () => make(form)));
  const study = buttons[DOWNLOADS.findIndex(([form]) => form === "study")];
  store.on("scene runs moved", () => note.offsetParent && show());
  const element = h(
    "div.om-stack",
    {},
    [h("h3", {}, "Link"), link, copier, note],
    [h("h3", {}, "Download"), h("div.om-choices", {}, buttons), progress],
    [h("p", {}, "With the scenario file, this repeats your runs exactly:"), command],
  );
  return { element, show };
}

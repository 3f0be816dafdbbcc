// Links and downloads.
import { button, h, setText } from "../base/dom.js";

const DOWNLOADS = [["csv", "Runs (CSV)"], ["png", "Figure (PNG)"], ["svg", "Figure (SVG)"], ["gif", "Animation (GIF)"], ["toml", "Scenario (TOML)"]];
const LONGEST_QUERY = 7000;

function linkTo(store, playback, positions) {
  if (store.scene.link === null) return null;
  const query = `${store.scene.link}&speed=${playback.speed}`;
  const at = positions.forLink && `&at=${encodeURIComponent(positions.forLink)}`;
  return `${location.origin}${location.pathname}?${query}${query.length + at.length < LONGEST_QUERY ? at : ""}`;
}

// Keeps the address bar current, so that reloading loses no edit.
export function followInAddress(store, playback, positions) {
  let timer = null;
  store.on("scene moved", (action) => {
    clearTimeout(timer);
    if (action === "start") return;
    timer = setTimeout(() => history.replaceState(history.state, "", linkTo(store, playback, positions) ?? location.pathname), 400);
  });
}

export function sharePanel(store, playback, positions) {
  const link = h("input", { type: "text", readonly: true, "aria-label": "Link to this scenario", onfocus: () => link.select() });
  const note = h("p.om-hint", { role: "status" });
  const command = h("code");
  const progress = h("p.om-hint", { role: "status" });
  const copy = button("Copy link", async () => {
    link.select();
    // The clipboard API is missing on plain http, which is how a classroom is served.
    const copied = await navigator.clipboard?.writeText(link.value).then(() => true, () => false);
    setText(note, copied || document.execCommand("copy") ? "Copied." : "Press Ctrl+C to copy it.");
  }, ".om-primary");

  async function download(form) {
    setText(progress, "Making the file…");
    const buffers = form === "gif" ? [positions.points.slice().buffer] : [];
    for (const each of buttons) each.disabled = true;
    const file = await store.about("download", { form, run: playback.run }, { buffers });
    for (const each of buttons) each.disabled = false;
    setText(progress, file ? `Saved ${file.name}.` : "");
    if (!file) return;
    const href = URL.createObjectURL(new Blob([file.content]));
    h("a", { href, download: file.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  function show() {
    const address = linkTo(store, playback, positions);
    link.value = address ?? "";
    link.hidden = copy.hidden = !address;
    const local = /^(127\.|localhost$|\[::1\])/.test(location.hostname) ? " This address works on this computer only." : "";
    setText(note, address ? `It restores the settings, seed, edits and speed.${local}` : "This network is too big for a link. Download the scenario and share that file.");
    setText(command, `opinion-model run ${store.scene.stem}.toml --runs ${store.runs.count || 1000}`);
  }

  const buttons = DOWNLOADS.map(([form, text]) => button(text, () => download(form)));
  store.on("scene runs moved", () => note.offsetParent && show());
  const element = h(
    "div.om-stack",
    {},
    [h("h3", {}, "Link"), link, copy, note],
    [h("h3", {}, "Download"), h("div.om-choices", {}, buttons), progress],
    [h("p", {}, "With the scenario file, this repeats your runs exactly:"), command],
  );
  return { element, show };
}

// Links and downloads.
import { button, h, setText } from "../base/dom.js";

const DOWNLOADS = [["csv", "Runs (CSV)"], ["png", "Figure (PNG)"], ["svg", "Figure (SVG)"], ["gif", "Animation (GIF)"], ["toml", "Scenario (TOML)"], ["html", "Web page (HTML)"], ["course", "All lessons (HTML)"]];
const LONGEST_QUERY = 7000;

function linkTo(store, playback, positions) {
  if (store.scene.link === null) return null;
  const query = store.scene.link + (playback.chosen ? `&speed=${playback.speed}` : "");
  const at = positions.forLink && `&at=${encodeURIComponent(positions.forLink)}`;
  return `${query}${query.length + at.length < LONGEST_QUERY ? at : ""}`;
}

function queryOf(store, playback, positions) {
  const { lesson, scene, recorded, projector } = store;
  const link = linkTo(store, playback, positions);
  const isOwn = lesson && (recorded || (scene.part && !scene.puzzle?.moves.length));
  const more = {
    ...(isOwn && !recorded && { seed: scene.settings.seed }),
    ...(isOwn && playback.chosen && { speed: playback.speed }),
    ...(lesson && { lesson: lesson.number, stage: lesson.stage, part: lesson.part }),
    ...(lesson?.guess && { guess: lesson.guess }),
    ...(lesson && !isOwn && link && { edited: 1 }),
    ...(!isOwn && !link && !recorded && { lost: scene.name }),
    ...(projector && { view: "projector" }),
  };
  return [!isOwn && link, String(new URLSearchParams(more))].filter(Boolean).join("&");
}

// Keeps the address bar current, so that neither a reload nor a new server loses anything.
export function followInAddress(store, playback, positions) {
  let timer = null;
  const follow = () => {
    const query = queryOf(store, playback, positions);
    // A sandboxed frame has no address of its own.
    if (origin !== "null" || location.protocol === "file:") history.replaceState(history.state, "", location.pathname + (query && `?${query}`));
  };
  store.on("scene moved", (action) => {
    clearTimeout(timer);
    if (action !== "start") timer = setTimeout(follow, 400);
  });
  store.on("lesson", follow);
}

export function sharePanel(store, playback, positions, network) {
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
    const buffers = form === "gif" ? [network.points.slice().buffer] : [];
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
    const query = linkTo(store, playback, positions);
    const address = query && (store.host === "notebook" ? `?${query}` : `${location.origin}${location.pathname}?${query}`);
    link.value = address ?? "";
    link.hidden = copy.hidden = !address;
    const isLocal = /^(127\.|localhost$|\[::1\])/.test(location.hostname);
    const local = store.host === "notebook" ? " Add it to the address of a served page." : isLocal ? " This address works on this computer only." : "";
    setText(note, address ? `It restores the settings, seed, edits and speed.${local}` : "This network is too big for a link. Download the scenario and share that file.");
    const classes = (store.scene.own?.classes ?? []).map((name) => ` --agent-class FILE.py:${name}`).join("");
    setText(command, `opinion-model run ${store.scene.stem}.toml --runs ${store.runs.count || 1000}${classes}`);
  }

  const buttons = DOWNLOADS.filter(([form]) => form !== "course" || !store.scene.own?.classes.length).map(([form, text]) => button(text, () => download(form)));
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

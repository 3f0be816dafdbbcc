// The address bar and the browser's history.

const LONGEST_QUERY = 7000;

export function linkTo(store, playback, positions) {
  if (store.scene.link === null) return null;
  const measure = store.wanted === null || store.lesson ? "" : `&measure=${encodeURIComponent(store.wanted)}`;
  const run = store.scene.events.length && playback.run && !store.lesson ? `&run=${playback.run}` : "";
  const query = store.scene.link + (playback.chosen ? `&speed=${playback.speed}` : "") + measure + run;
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
    ...(lesson && !isOwn && link && { edited: 1 }),
    ...(!isOwn && !link && !recorded && { lost: scene.name }),
    ...(projector && { view: "projector" }),
  };
  return [!isOwn && link, String(new URLSearchParams(more))].filter(Boolean).join("&");
}

// Keeps the address bar current, so that neither a reload nor a new server loses anything.
// An address gets passed on, so progress that storage will not take goes in the tab's history instead.
// Each stage of a lesson is an entry in the history; `onReturn` gets the query of one returned to.
export function followInAddress(store, playback, positions, onReturn) {
  if (origin === "null" && (location.protocol !== "file:" || parent !== window)) {
    // A sandboxed frame has no address of its own.
    return store.on("moved", () => history.replaceState({ progress: store.progress.unsaved }, ""));
  }
  const placeNow = () => (store.lesson ? `${store.lesson.number} ${store.lesson.stage}` : "");
  const address = () => location.pathname + `?${queryOf(store, playback, positions)}`.replace(/^\?$/, "");
  let place = placeNow();
  let timer = null;
  let isReturning = false;
  const follow = () => isReturning || history.replaceState({ ...history.state, progress: store.progress.unsaved }, "", address());

  store.on("run", () => store.scene.events.length && store.emit("moved"));
  store.on("scene moved measure", (action) => {
    clearTimeout(timer);
    if (action !== "start") timer = setTimeout(follow, 400);
  });
  store.on("lesson", () => {
    const before = place;
    place = placeNow();
    if (isReturning || place === before) return follow();
    // The page's own Back does what the browser's does, so that the two can be mixed.
    if (place && history.state?.before === place) {
      isReturning = true;
      history.back();
    } else history.pushState({ before, progress: store.progress.unsaved }, "", address());
  });
  addEventListener("popstate", async () => {
    const isTheBrowsers = !isReturning;
    isReturning = true;
    if (isTheBrowsers) await onReturn(new URLSearchParams(location.search));
    isReturning = false;
    follow();
  });
}

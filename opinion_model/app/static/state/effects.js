// What the scenario's events do, over the runs so far. The server runs it without them too.

// Calls `ask` whenever the scene, the measure or the runs have changed, unless a batch is under way.
// It returns false if it has no use for an answer yet.
export function whenRunsRest(store, events, ask) {
  let asked = "";
  store.on("measure", () => (asked = "")); // the answer is cleared, even if it is the same measure
  store.on(`scene runs batch measure ${events}`, () => {
    const { scene, measure, runs, batching, pinned } = store;
    const now = JSON.stringify([scene.version, measure?.name, runs.count, pinned]);
    if (batching || now === asked) return;
    asked = now;
    if (ask(() => now === asked) === false) asked = "";
  });
}

export function followEffect(store) {
  store.on("measure", () => store.set("effect", { effect: null }));
  whenRunsRest(store, "veil", (isCurrent) => {
    if (!store.scene.events.length || store.veiled) return false;
    return fetchEffect(isCurrent);
  });
  async function fetchEffect(isCurrent) {
    const effect = await store.about("effect", { measure: store.measure?.name });
    if (!isCurrent()) return;
    store.set("effect", { effect: effect ?? { sentence: "The effect could not be worked out." } });
    if (effect?.more) fetchEffect(isCurrent);
  }
}

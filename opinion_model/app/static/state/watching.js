// Keeps up with the agent class: what is there to say about it, and has a served one's file been saved?

const PAUSE = 500; // ms

export function watchClass(store, isOpen) {
  let asked = null;
  store.on("scene", async () => {
    const program = store.scene.own?.program ?? null;
    if (program === asked) return;
    asked = program;
    store.set("own", { engineNotes: [] });
    if (!program) return;
    const answer = await store.connection.ask("notes").catch((error) => ({ notes: [error.message] }));
    if (program === asked) store.set("own", { engineNotes: answer?.notes ?? [] });
  });

  async function look() {
    const answer = await store.connection.ask("watch").catch(() => null);
    if (answer && answer.mistake !== store.mistake) store.set("own", { mistake: answer.mistake });
    if (answer?.saved && (await store.move("reload"))) store.set("own", { reloaded: new Date() });
    if (isOpen()) setTimeout(look, PAUSE);
  }
  if (store.scene.own?.watched) look();
}

// The measure that is charted: its values as text, and its study of the runs so far.
import { brief, clamp } from "../base/dom.js";

// Three figures, or as many as a `margin` of error needs.
export function measureText({ share }, value, margin = null) {
  if (value == null || Number.isNaN(value)) return "–";
  const shown = share ? 100 * value : value;
  const needed = margin && value ? Math.floor(Math.log10(Math.abs(value) / margin)) + 1 : 0;
  return brief(shown, clamp(Math.max(needed, Math.abs(shown).toFixed(0).length), 3, 15)) + (share ? "%" : "");
}

// A lesson speaks of so many in a hundred.
export const frameText = ({ measure, lesson }, value) => (measure.share && lesson ? `${Math.round(100 * value)}%` : measureText(measure, value));

// The last step at which the runs' mean was visibly off its end.
export function settledAt(study) {
  const means = study?.courses[0].mean?.filter(Number.isFinite) ?? [];
  const visible = (Math.max(...means) - Math.min(...means)) / 50;
  return study?.steps.findLast((_, k) => Math.abs(study.courses[0].mean?.[k] - means.at(-1)) > visible) ?? 0;
}

// The server makes the runs again to measure them on the way, so it is asked only when a batch rests.
export function followStudy(store) {
  let asked = {};
  async function follow() {
    const { scene, measure, runs, batching } = store;
    const isSame = asked.version === scene.version && asked.name === measure?.name;
    if (!isSame && store.study) store.set("study", { study: null });
    if (!isSame) asked = {};
    if (!measure || !runs.count || batching || !store.offersControl("runs") || asked.count === runs.count) return;
    const ours = (asked = { version: scene.version, name: measure.name, count: runs.count });
    const take = (study) => ours === asked && study?.ends && store.set("study", { study });
    take(await store.about("study", { measure: measure.name }, { onProgress: take }));
  }
  store.on("scene runs batch measure veil", follow);
}

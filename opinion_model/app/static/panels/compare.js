// A pinned scenario beside the current one.
import { COLOURS, Surface } from "../base/canvas.js";
import { brief, button, fill, h, whole } from "../base/dom.js";
import { crowdText } from "../stage/figures.js";
import { measureText } from "../state/measures.js";
import { drawEnds, drawHistogram } from "../stage/outcomes.js";
import { RULES } from "../stage/rules.js";

const limit = (value) => (value === null ? "no limit" : brief(value, 3));
const dialText = (values) => (!values ? "–" : values[0] === values[2] ? limit(values[0]) : `${limit(values[0])} to ${limit(values[2])}, mean ${limit(values[1])}`);
const DIALS = { stubbornness: "Stubbornness", self_weight: "Own weight", confidence: "Confidence", noise: "Noise", leader_trust: "Trust in leaders" };
const WHERE_THEY_DIFFER = [
  ["Rule", ({ scene }) => RULES[scene.rule][0]],
  ["Fresh in each run", ({ scene }) => Object.keys(scene.fresh).filter((part) => scene.fresh[part]).join(" and ") || "nothing"],
  ["As wise as", ({ theory }) => (theory?.crowd_size == null ? "–" : crowdText(theory))],
  ["Plain average", ({ scene }) => scene.average.toFixed(scene.decimals)],
  ...Object.entries(DIALS).map(([dial, name]) => [name, ({ scene }) => dialText(scene.dials[dial])]),
];
const ownDialText = (scene, name) => {
  const [least, , most] = scene.own.dials.find((dial) => dial.name === name)?.values ?? [];
  return least === undefined ? "–" : [...new Set([least, most])].map(limit).join(" to ");
};
const orDash = (value, text) => (value == null ? "–" : text(value));
const opinionIn = (scene) => (value) => value.toFixed(scene.decimals);

const ROWS = [
  ["Size", ({ scene }) => scene.sizes],
  ["Leaders listen", ({ scene }) => dialText(scene.dials.leader_listen)],
  ["Followers listen", ({ scene }) => dialText(scene.dials.follower_listen)],
  ["Expected outcome", ({ scene, theory }) => orDash(theory?.mean ?? theory?.average_opinion, opinionIn(scene))],
  ["Typical miss", ({ theory }) => orDash(theory?.sd, (sd) => brief(sd, 3) + (theory.estimated ? ", estimated" : ""))],
  ["Steps to settle", ({ theory }) => orDash(theory?.steps_to_settle, whole)],
  ["Runs", ({ runs }) => whole(runs.count)],
  ["Their mean", ({ scene, runs }) => orDash(runs.mean, opinionIn(scene))],
  ["Their sd", ({ runs }) => orDash(runs.sd, (sd) => brief(sd, 3))],
];

export function comparePanel(store, network) {
  const table = h("table.om-pair");
  const pictures = [0, 1].map(() => h("canvas.om-thumbnail", { width: 240, height: 170, "aria-hidden": "true" }));
  const charts = ["Pinned", "Now"].map((name) => new Surface(1, { role: "img", "aria-label": `${name}: where runs end` }, () => show()));
  const intro = h("p.om-muted", {}, "Pin this scenario with its runs, change something, and see the two side by side.");
  const both = h("div.om-stack", {}, charts.map((chart, k) => h("div.om-mini", {}, h("p.om-hint", {}, k ? "Now: where runs end" : "Pinned: where runs end"), chart.element)), table);

  function photograph(picture) {
    const pen = picture.getContext("2d");
    network.paint();
    const { width, height } = network.surface;
    const factor = Math.min(picture.width / width, picture.height / height);
    pen.clearRect(0, 0, picture.width, picture.height);
    for (const layer of network.surface.canvases) pen.drawImage(layer, picture.width - width * factor, 0, width * factor, height * factor);
  }

  function pin() {
    store.pinned = { scene: store.scene, theory: store.theory, runs: store.runs };
    photograph(pictures[0]);
    show();
  }

  function show() {
    [both.hidden, intro.hidden] = [!store.pinned, Boolean(store.pinned)];
    if (!store.pinned || !both.offsetParent) return;
    const pair = [store.pinned, store].map(({ scene, theory, runs }) => ({ scene, runs, theory: store.veiled ? null : theory }));
    photograph(pictures[1]);
    const heads = pair.map(({ scene }, k) => h("th", { scope: "col" }, pictures[k], k ? "Now" : "Pinned", h("span.om-name", {}, scene.name)));
    const row = ([name, text]) => h("tr", {}, h("th", { scope: "row" }, name), pair.map((side) => h("td", {}, text(side))));
    const own = (store.scene.own?.dials ?? []).map(({ name }) => [name, ({ scene }) => ownDialText(scene, name)]);
    const measured = store.scene.measures.filter(({ name }) => pair.some(({ runs }) => runs.measures[name])).map((measure) => [measure.title, ({ runs }) => measureText(measure, runs.measures[measure.name]?.mean)]);
    fill(table, h("tr", {}, h("td"), heads), [...measured, ...[...own, ...WHERE_THEY_DIFFER].filter(([, text]) => text(pair[0]) !== text(pair[1])), ...ROWS].map(row));
    const { measure } = store;
    const ofMeasure = pair.map(({ runs }) => runs.measures[measure?.name]);
    if (ofMeasure.every(Boolean)) {
      const span = [Math.min(...ofMeasure.map(({ edges }) => edges[0])), Math.max(...ofMeasure.map(({ edges }) => edges.at(-1)))];
      return charts.forEach((chart, k) => chart.width && drawEnds(chart.cleared(0), chart, measure, ofMeasure[k], { span, bare: true, colour: k ? COLOURS.runs : COLOURS.pinned }));
    }
    // The bars' own range is centred on the prediction, which a lesson may be hiding.
    const ends = pair.flatMap(({ scene, runs }) => (store.veiled ? [scene.low, scene.low + scene.span] : [runs.edges[0], runs.edges.at(-1)]));
    const span = [Math.min(...ends), Math.max(...ends)];
    charts.forEach((chart, k) => {
      if (chart.width) drawHistogram(chart.cleared(0), chart, pair[k], { span, bare: true, colour: k ? COLOURS.runs : COLOURS.pinned });
    });
  }

  store.on("scene theory runs veil measure", show);
  return { element: h("div.om-stack", {}, button("Pin this scenario", pin, ".om-primary"), intro, both), show };
}

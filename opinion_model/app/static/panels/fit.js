// Observed opinions: the dials that fit them, and each group's path over its prediction.
import { COLOURS, Surface, bottomAxis, leftAxis, linear, stroke } from "../base/canvas.js";
import { brief, button, capitalised, dropdown, field, fill, h } from "../base/dom.js";
import { MENUS, inPageWords, labelOf } from "../base/words.js";
import { download } from "./share.js";
import { candidateButton, contentsOf } from "./upload.js";

const FREE = [
  ["listen", "Listening"],
  ["listen,self_weight", "Listening and own weight"],
  ["listen,stubbornness", "Listening and stubbornness"],
  ["listen,confidence", "Listening and confidence"],
  ["listen,noise", "Listening and noise"],
  ["leader_listen,follower_listen", "Listening, by role"],
];
const BUILT_IN = ["listen", "self_weight", "stubbornness", "confidence", "noise"];
const CHOICES = {
  ties: [["", "Automatic"], ["screen", "The network on screen"], ["everybody", "Everybody hears everybody"]],
  scale: [["", "Each group's spread"], ...MENUS.scale],
};
const TYPED = ["id_column", "group_column", "round_column", "round_columns", "opinion_column", "opinion_map", "sheet", "range", "unmatched", "missing", "where", "decimal", "encoding"];

function drawPath(chart, { rounds, observed, expected, low, high, forecast: wide }) {
  const pen = chart.cleared(0);
  const [least, most] = [Math.min(...low, ...wide[0], ...observed), Math.max(...high, ...wide[1], ...observed)];
  const pad = 0.08 * (most - least) || 1;
  const y = linear(least - pad, most + pad, chart.height - 22, 6);
  const x = linear(rounds[0] + 1, rounds.at(-1) + 1, leftAxis(pen, y), chart.width - 12);
  const points = (values) => values.map((value, k) => [x(rounds[k] + 1), y(value)]);
  bottomAxis(pen, x, y.start, 1);
  [pen.fillStyle, pen.globalAlpha] = [COLOURS.theory, 0.2];
  for (const [bottom, top] of [wide, [low, high]]) {
    pen.beginPath();
    for (const point of [...points(bottom), ...points(top).reverse()]) pen.lineTo(...point);
    pen.fill();
  }
  [pen.fillStyle, pen.globalAlpha] = [COLOURS.ink, 1];
  stroke(pen, points(expected).flat(), COLOURS.theory, 2);
  stroke(pen, points(observed).flat(), COLOURS.ink, 2);
  for (const [across, down] of points(observed)) pen.fillRect(across - 3, down - 3, 6, 6);
}

const rows = (lines) => h("table", {}, lines.map(([name, ...cells]) => h("tr", {}, h("th", { scope: "row" }, capitalised(name)), cells.map((cell) => h("td", {}, cell)))));

// With an agent class any dials may go together, so each has a box.
function freeDials(store, options, onChange) {
  const element = h("div.om-choices", { role: "group", "aria-label": "Dials to fit" });
  const choice = dropdown(FREE, "listen", onChange);
  const [usual, forClass] = [field("Dials to fit", choice, ".om-wide"), h("div.om-stack", {}, h("b", {}, "Dials to fit"), element)];
  let offered = null;
  store.on("scene", () => {
    const own = store.scene.own?.dials.map(({ name }) => name);
    [usual.hidden, forClass.hidden] = [Boolean(own), !own];
    if (String(own) === offered) return;
    offered = String(own);
    if (!own) return (options.free = choice.value);
    const first = own.length ? own.slice(0, 3) : ["listen"];
    const boxes = [...new Set([...own, ...BUILT_IN])].map((name) => h("input", { type: "checkbox", value: name, checked: first.includes(name) }));
    const chosen = () => boxes.filter((box) => box.checked).map((box) => box.value);
    options.free = chosen();
    element.onchange = () => onChange(chosen());
    fill(element, boxes.map((box) => h("label.om-check", {}, box, box.value)));
  });
  return [usual, forClass];
}

export function fitPanel(store) {
  const options = {};
  const report = h("div.om-stack", { "aria-live": "polite" });
  const chart = new Surface(1, { role: "img", "aria-label": "The observed mean opinion, over the predicted band" }, () => path && drawPath(chart, path));
  const roles = h("div.om-stack", { hidden: true });
  let [files, path, asked] = [[], null, 0];

  async function adopt(group, { logged }) {
    const answer = await store.move("adopt", { group });
    if (answer) store.set("observed", { observed: { layout: answer.scene.layout, name: answer.scene.name, ids: answer.scene.ids, answers: answer.answers, logged } });
  }

  function showFit(fit) {
    const groups = dropdown(fit.paths.map(({ group }, k) => [k, group]), fit.fullest, (k) => drawPath(chart, (path = fit.paths[k])));
    const saved = h("p.om-hint", { role: "status" });
    path = fit.paths[fit.fullest];
    fill(
      report,
      h("p.om-understood", {}, fit.ties),
      fit.read.flatMap((note) => note.split("\n")).map((line) => h(line.startsWith("Warning") ? "p.om-doubt" : "p.om-understood", {}, inPageWords(line))),
      h("p", {}, fit.summary.join(" ")),
      h("h3", {}, fit.heading),
      rows(fit.estimates),
      fit.paths.length > 1 && field("Group", groups, ".om-wide"),
      h("div.om-mini.om-path", {}, chart.element),
      h("p.om-hint", {}, `The group's ${fit.logged ? "geometric " : ""}mean opinion in each round, over the 95% forecast from its first answers. The darker band is the luck of listening alone.`),
      rows(fit.forecast),
      h("div.om-choices", {}, button("Adopt the fitted dials", () => adopt(Number(groups.value), fit), ".om-primary"), button("Download the fit", () => download(store, saved, "fit"))),
      saved,
      h("h3", {}, "Checks"),
      rows(fit.checks),
      h("h3", {}, "Which model is best"),
      h("p", {}, fit.verdict),
      rows([["Lower is better", "score", "RMSE"], ...fit.models.map(({ name, score, rmse }) => [name, brief(score, 3), brief(rmse, 3)])]),
      fit.notes.map((note) => h("p.om-hint", {}, inPageWords(note))),
    );
    if (chart.width) drawPath(chart, path);
    report.scrollIntoView({ block: "nearest" }); // the options above may have pushed it out of sight
  }

  async function read() {
    if (!files.length) return;
    const turn = ++asked;
    const onProgress = (stage) => turn === asked && fill(report, h("p.om-muted", {}, `Working out the ${stage}…`));
    onProgress("fit");
    try {
      const fit = await store.connection.ask("fit", { names: files.map(({ name }) => name), options }, { buffers: files.map(({ content }) => content), onProgress });
      if (fit && turn === asked) (fit.problem ? showProblem : showFit)(fit);
    } catch (error) {
      if (turn === asked) showProblem({ problem: error.message, candidates: [] });
    }
  }

  function showProblem({ problem, candidates }) {
    const choose = (chosen) => {
      Object.assign(options, chosen);
      for (const name in chosen) texts[name].value = chosen[name];
      read();
    };
    more.open ||= !candidates.length && problem.includes("--");
    fill(report, h("p.om-problem.om-source", { role: "alert" }, inPageWords(problem)), candidates.map((each) => candidateButton(each, choose)));
    report.scrollIntoView({ block: "nearest" });
  }

  async function take(chosen) {
    const contents = chosen.length > 0 && (await contentsOf(store, chosen));
    if (!contents) return;
    files = chosen.map(({ name }, k) => ({ name, content: contents[k] }));
    const names = files.map(({ name }) => name);
    delete options.answers;
    roles.hidden = files.length !== 2;
    fill(roles, field("Answers are in", dropdown([["", "Automatic"], ...Object.entries(names)], "", setter("answers")), ".om-wide"));
    fill(zone.querySelector(".om-file"), names.join(", "));
    await read();
  }

  const setter = (name) => (value) => {
    if (value) options[name] = value;
    else delete options[name];
    read();
  };
  const labelled = (name, control) => field(labelOf(name), control, ".om-wide");
  const texts = Object.fromEntries(TYPED.map((name) => [name, h("input", { type: "text", placeholder: "automatic", onchange: (event) => setter(name)(event.target.value.trim()) })]));
  const typed = (name) => labelled(name, texts[name]);
  const picked = ([name, choices]) => labelled(name, dropdown(choices, "", setter(name)));
  const more = h("details", {}, h("summary", {}, "More ways to read it"), h("div.om-stack", {}, Object.entries(CHOICES).map(picked), TYPED.map(typed)));
  const input = h("input.om-unseen", { type: "file", multiple: true, "aria-label": "Observations", onchange: () => take([...input.files]).then(() => (input.value = "")) });
  const zone = h("label.om-drop", {}, input, h("b", {}, "Observations"), h("span.om-file", {}, "A table of id, round and opinion, alone or together with the ties"));
  const free = freeDials(store, options, setter("free"));
  return { element: h("div.om-stack", {}, zone, roles, free, more, report), take };
}

// Messages name the command line's options. On the page, each is a control.
import { capitalised } from "./dom.js";

export const MENUS = {
  direction: [["both", "Both hear each other"], ["listens", "A listens to B"], ["speaks", "B listens to A"]],
  layout: ["edges", "matrix", "nominations"],
  header: ["yes", "no"],
  decimal: ["point", "comma"],
  encoding: ["utf-8", "cp1252", "cp1250", "cp1251", "mac-roman"],
  negative: ["drop", "keep"],
  unmatched: ["refuse", "add", "skip"],
  no_opinion: ["refuse", "drop", "mean"],
  scale: [["log", "Logarithms"], ["none", "As they are"]],
  opinions: [["ramp", "Ramp: agent k of n at k/n"], ["even", "Evenly from 0 to 1"], ["uniform", "Random, uniform"], ["normal", "Random, normal"], ["camps", "Two camps"], ["leaders", "Leaders against followers"], ["poles", "Leaders at the poles"]],
};
const LABELS = {
  agents: "Table of agents",
  network: "Network or scenario file",
  free: "Dials to fit",
  listen: "Listening",
  self_weight: "Own weight",
  fresh: "Fresh start",
  largest_component: "Keep only the largest connected part",
};
const WITHOUT_CONTROL = /; --json lists all| (Ask for more with|Give) --exact.*|, or give --exact| For the opinions after [^.]*--steps N\.| --steps N gives it at step N\.|, in run --steps N/g;
// What is quoted is the user's own.
const OPTIONS = /(^|[\s(])'[^'\n]*'(?!\w)|(?:\b([Aa]dd|[Gg]ive|[Uu]se) |(^|[\s(]))--([a-z][a-z-]*)(?:[ =]([\w-]+(?:,HIGH)?)(?![=,]\w)|(=))?/g;

export const labelOf = (name) => LABELS[name] ?? capitalised(name.replaceAll("_", " "));
export const optionsIn = (text) => [...text.matchAll(OPTIONS)].filter((found) => found[4]).map((found) => found[4].replaceAll("-", "_"));

function asControl(whole, quoted, verb, before, flag, value, equals) {
  if (!flag) return whole;
  const name = flag.replaceAll("-", "_");
  const choice = MENUS[name]?.map((each) => [each, each].flat()).find(([each]) => each === value);
  const said = !verb ? "" : verb[0] === verb[0].toUpperCase() ? "Use " : "use ";
  const rest = choice || /^[A-Z,]+$/.test(value) ? "" : value ? ` ${value}` : equals ? " " : "";
  return `${said}${before ?? ""}“${labelOf(name)}${choice ? `: ${choice[1]}` : ""}”${rest}`;
}

function asDial(_, role, dial) {
  if (role && dial === "listen") return `“${capitalised(role)}s listen”`;
  return `“${labelOf(dial)}”${role ? ` for ${role}s` : ""}`;
}

export function inPageWords(text) {
  return text
    .replace(/\b(?:(leader|follower)_)?(listen|stubbornness|self_weight|trust|confidence|noise)(?= (must|needs|of agent))/, asDial)
    .replace(/^[a-z]+(_[a-z]+)+(?= (must|needs|is) )|^(?!opinion |probability )[a-z]+(?= must (be|look) )/, (name) => `“${labelOf(name)}”`)
    .replace(WITHOUT_CONTROL, "")
    .replace(/ Give each a number, as in .*/, " Give each a number below.")
    .replace(/--model antagonism/g, "the model of friends and enemies")
    .replace(/([Gg])ive it with (?=--agents)/, (_, first) => `${first === "G" ? "C" : "c"}hoose it under `)
    .replace(OPTIONS, asControl);
}

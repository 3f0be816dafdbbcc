// A measure over time: this run, over the mean and band of all runs so far.
import { COLOURS, SCALE, Surface, bottomAxis, haloed, leftAxis, linear, stroke } from "../base/canvas.js";
import { clamp, counted, fill, h, setChoices, shortened, whole } from "../base/dom.js";
import { frameText } from "../state/measures.js";
import { drawEvents } from "./events.js";
import { keyItem } from "./figures.js";
import { stepsShown } from "./timeline.js";

const MOST_GROUPS = 6;
const groupColour = (group) => [SCALE[1], SCALE[3], COLOURS.pinned, COLOURS.hostile, SCALE[0], SCALE[4]][group - 1];
const linesOf = ({ groups }) => [...Array(Math.min(groups.length, MOST_GROUPS) + 1).keys()];
const studyOf = (store) => (store.study?.ends.count > 1 ? store.study : null);

// Over its chart, it is the chart's title. Else it is a small offer beside the opinions' key.
export function measureChooser(store, isTitle) {
  const select = h(isTitle ? "select" : "select.om-opener", { "aria-label": isTitle ? "Measure" : "Add a measure", onchange: () => choose(select.value) });
  function choose(wanted) {
    store.set("measure", { wanted });
    select.closest(".om-charts").querySelector(".om-chart:not([hidden]) select:not([hidden])")?.focus();
  }
  store.on("scene measure", () => {
    const { measures, labels } = store.scene;
    const none = isTitle && labels ? [] : [["", isTitle ? "No measure" : "Measure…"]];
    setChoices(select, [...none, ...measures.map(({ name, title }) => [name, shortened(title, 60)])], isTitle ? (store.measure?.name ?? "") : "");
  });
  return select;
}

export function courseKey(store, playback) {
  const key = h("span.om-legend");
  store.on("run veil measure study runs", () => {
    const [study, { groups }] = [studyOf(store), store.scene];
    const isUndefined = (group) => store.measure && Number.isNaN(store.valueIn(playback.frames[0], group)) && !study?.courses[group].mean;
    fill(
      key,
      (study || groups.length > 0) && keyItem("line", groups.length ? "all" : "this run", COLOURS.ink),
      linesOf(store.scene).slice(1).map((group) => keyItem("line", shortened(groups[group - 1], 20) + (isUndefined(group) ? ` (not defined${study ? "" : " at step 0"})` : ""), groupColour(group))),
      groups.length > MOST_GROUPS && `and ${groups.length - MOST_GROUPS} more, not drawn`,
      study && keyItem("band", `mean ± sd of ${study.ends.count < store.runs.count ? "the first " : ""}${counted(study.ends.count, "run")}`, COLOURS.runs),
      study?.courses[0].predicted_mean && keyItem("dashes", "exact"),
    );
  });
  return key;
}

// Through the points where it is defined.
function strokeKnown(pen, points, ...look) {
  let piece = [];
  for (const [x, y] of [...points, [0, NaN]]) {
    if (Number.isFinite(y)) piece.push(x, y);
    else {
      stroke(pen, piece, ...look);
      piece = [];
    }
  }
}

export class CourseView {
  #dirty = true;

  constructor(store, playback) {
    Object.assign(this, { store, playback });
    this.surface = new Surface(1, { role: "img", "aria-label": "The measure over time" }, () => (this.#dirty = true));
    store.on("run frame veil lesson measure study", () => (this.#dirty = true));
  }

  // For each line: [step, mean, sd, exact mean, exact sd] of the runs, which keep their last values.
  #courses(last) {
    const study = studyOf(this.store);
    if (!study) return [];
    const steps = [...study.steps, Math.max(last, study.steps.at(-1))];
    const shown = [...steps.keys()].filter((k) => (steps[k - 1] ?? -1) < last);
    const figures = ["mean", "sd", "predicted_mean", "predicted_sd"];
    return linesOf(this.store.scene).map((group) => shown.map((k) => [Math.min(steps[k], last), ...figures.map((name) => study.courses[group][name]?.[k] ?? NaN)]));
  }

  #range(runs, courses) {
    const values = [...runs.flat().map(([, value]) => value), ...courses.flat().flatMap(([, mean, sd]) => [mean, mean - sd, mean + sd])].filter(Number.isFinite);
    const centres = [...runs.flat(), ...courses.flat()].map(([, value]) => value).filter(Number.isFinite);
    const [least, most] = [Math.min, Math.max].map((pick) => (some) => some.reduce((a, b) => pick(a, b), some[0] ?? 0));
    if (this.store.measure.share && least(centres) >= 0 && most(centres) <= 1) return [0, 1];
    const [low, high] = [least(centres) >= 0 && least(values) < most(values) / 10 ? 0 : least(values), most(values)];
    // In round steps, so that the axis does not creep with every frame.
    const unit = 10 ** Math.floor(Math.log10(high - low || Math.abs(high) || 1)) / 2;
    const [from, to] = [Math.floor(low / unit) * unit, Math.ceil(high / unit) * unit];
    return to - from > 1e-12 * Math.abs(to) ? [from, to] : [from - (from ? unit : 0), to + unit];
  }

  paint() {
    const { store, playback, surface } = this;
    if (!this.#dirty || !surface.width || !store.measure) return;
    this.#dirty = false;
    // The opinions' chart may move on, but a measure's rise from step 0 is the story.
    const [pen, [, last], { measure, scene }] = [surface.cleared(0), stepsShown(store, playback), store];
    const inView = playback.frames.filter(({ step }) => step <= last);
    const stride = Math.ceil(inView.length / (2 * surface.width)) | 1;
    const frames = inView.filter((frame, k) => k % stride === 0 || frame === playback.frame || frame.end);
    const runs = linesOf(scene).map((group) => frames.map((frame) => [frame.step, store.valueIn(frame, group)]));
    const courses = this.#courses(last);
    const ghost = frames.filter((frame) => frame.ghost).map((frame) => [frame.step, store.valueIn(frame.ghost)]);
    const y = linear(...this.#range([...runs, ghost], courses), surface.height - 24, 10);
    const unit = measure.share ? 100 : 1;
    const areWhole = !measure.share && runs.flat().every(([, value]) => !(value % 1)) && y.to - y.from >= 1;
    const x = linear(0, last, leftAxis(pen, linear(unit * y.from, unit * y.to, y.start, y.end), areWhole ? 1 : 0, measure.share ? "%" : ""), surface.width - 18);
    const placed = (points) => points.map(([step, value]) => [x(step), y(clamp(value ?? NaN, y.from, y.to))]);
    bottomAxis(pen, x, y.start, 1);
    pen.lineJoin = "round";
    courses.forEach((course, group) => this.#drawCourse(pen, course, groupColour(group) ?? COLOURS.runs, placed));
    drawEvents(pen, scene, x, y.end, y.start);
    pen.globalAlpha = 0.55;
    strokeKnown(pen, placed(ghost), COLOURS.muted, 2.5);
    pen.globalAlpha = 1;
    for (const [group, run] of [...runs.entries()].reverse()) strokeKnown(pen, placed(run), groupColour(group) ?? COLOURS.ink, group ? 1.5 : 2);
    for (const course of courses) this.#drawExact(pen, course, placed);
    this.#drawValue(pen, x, y);
  }

  #drawCourse(pen, course, colour, placed) {
    const known = course.filter(([, mean, sd]) => Number.isFinite(mean + sd));
    pen.beginPath();
    for (const point of placed([...known.map(([step, mean, sd]) => [step, mean + sd]), ...known.map(([step, mean, sd]) => [step, mean - sd]).reverse()])) pen.lineTo(...point);
    [pen.fillStyle, pen.globalAlpha] = [colour, 0.22];
    pen.fill();
    pen.globalAlpha = 1;
    strokeKnown(pen, placed(course), colour, 1);
  }

  // Over the run, which would hide it where that wavers.
  #drawExact(pen, course, placed) {
    for (const side of [0, -1, 1]) {
      const exact = course.map(([step, , , mean, sd]) => [step, side ? mean + side * sd : mean]);
      strokeKnown(pen, placed(exact), COLOURS.theory, side ? 1 : 2, side ? [1.5, 4] : [6, 4]);
    }
  }

  #text(value) {
    const { measure, scene } = this.store;
    const [people, figure] = [value * scene.ids.length, frameText(this.store, value)];
    // Nobody knows of whom a user's own share is.
    const isOfPeople = measure.ours && measure.share && scene.few && Math.abs(people - Math.round(people)) < 1e-6;
    return isOfPeople ? `${whole(Math.round(people))} of ${whole(scene.ids.length)} (${figure})` : figure;
  }

  // The number itself stands at the head of the line.
  #drawValue(pen, x, y) {
    const { store, playback } = this;
    const value = store.valueIn(playback.frame);
    if (value === undefined) return;
    if (Number.isNaN(value)) return haloed(pen, "not defined at this step", (x.start + x.end) / 2, y.end + 8, "center", COLOURS.muted);
    const [across, up] = [x(Math.min(playback.frame.step, x.to)), y(clamp(value, y.from, y.to))];
    const figure = this.#text(value);
    const isBeyond = playback.frame.step > x.to;
    const text = figure + (isBeyond ? ` at step ${whole(playback.frame.step)}` : "");
    pen.fillStyle = COLOURS.ink;
    if (!isBeyond) pen.fillRect(across - 3, up - 3, 6, 6);
    pen.font = `bold ${pen.font}`;
    const half = pen.measureText(text).width / 2;
    haloed(pen, text, clamp(across, x.start + half + 2, this.surface.width - half - 2), up + (up < y.end + 22 ? 15 : -14), "center", COLOURS.ink);
  }
}

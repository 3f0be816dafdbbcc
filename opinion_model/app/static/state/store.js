// What the page knows, and the requests that change it. Views listen with on().
import { capitalised, fixed } from "../base/dom.js";
import { inPageWords } from "../base/words.js";

const NEED_RUNS = ["play", "step", "speed", "runs"];

export class Store {
  scene = null;
  theory = null;
  runs = null;
  selected = -1;
  tying = false; // the next agent chosen is tied to, or cut from, the selected one
  veiled = false; // a lesson hides the prediction until the guess is in
  lesson = null;
  progress = null;
  screen = ""; // the lesson's stage by name, which decides the layout
  controls = null; // those that a lesson has brought in so far; null for all
  puzzling = null; // while a puzzle is tried, this takes the agents that are chosen
  pinned = 0; // how often a baseline has been pinned, or 0 while there is none
  effect = null; // of the scene's events, over the runs so far
  resumed = null; // the run and step that a change of events goes on from
  wanted = null; // the visitor's choice of measure, "" for none; null leaves it to the scene
  study = null; // that measure over the runs so far
  batching = false;
  offers = []; // advised edits, marked on the network
  advice = null; // the figure that they are to change, and its value without them
  preview = null; // the one that is being pointed at
  reading = null; // of the visitor's files: those of this scene, or some that could not be read
  observed = null; // real answers, round by round, that go with one network
  // These three are about the served agent class.
  engineNotes = [];
  mistake = null;
  reloaded = null;
  hadEvents = false;
  #listeners = new Map();
  #queue = [];

  // `host` is "page", "notebook" or "file".
  constructor(connection, host) {
    Object.assign(this, { connection, host, recorded: host === "file" });
  }

  // The lesson's names for agents, by id.
  get people() {
    const { lesson, scene } = this;
    return new Map(lesson?.layout === scene.layout ? lesson.view.scenarios.find(({ name }) => name === lesson.part).people : []);
  }

  // What the lesson knows of the scenario on screen, if that is one of its own.
  get part() {
    return this.lesson?.view.scenarios.find(({ name }) => name === this.scene.part);
  }

  // The one that is charted, if any. A lesson charts only the number that it asks for.
  get measure() {
    const { lesson, scene, wanted } = this;
    const find = (name) => scene.measures.find((measure) => measure.name === name);
    if (lesson) return lesson.view.shows_headline ? find(scene.headline) : undefined;
    return wanted === "" && !scene.labels ? undefined : (find(wanted) ?? find(scene.headline));
  }

  // Everybody's, or that of a group, counted from 1. Undefined until the frame has come.
  valueIn(frame, group = 0) {
    const { measures, groups } = this.scene;
    return frame.measured?.[measures.indexOf(this.measure) * (groups.length + 1) + group];
  }

  // Where the runs so far ended, by that measure.
  get ends() {
    return this.measure && (this.runs.measures[this.measure.name] ?? this.study?.ends);
  }

  offersControl(name) {
    if (this.scene?.unplayable && NEED_RUNS.includes(name)) return false;
    return this.controls?.includes(name) ?? true;
  }

  nameOf(agent) {
    return this.people.get(this.scene.ids[agent]) ?? this.scene.ids[agent];
  }

  on(events, listener) {
    for (const event of events.split(" ")) {
      this.#listeners.set(event, [...(this.#listeners.get(event) ?? []), listener]);
    }
  }

  // A fault in one view must not leave the others on the scene before.
  emit(event, detail) {
    for (const listener of this.#listeners.get(event) ?? []) {
      try {
        listener(detail);
      } catch (error) {
        setTimeout(() => {
          throw error;
        });
      }
    }
  }

  set(event, values) {
    Object.assign(this, values);
    this.emit(event);
  }

  get shownTheory() {
    if (this.veiled || !this.theory) return null;
    if (!this.preview) return this.offersControl("statistics") ? this.theory : { ...this.theory, variance_bound: null, camps: this.theory.camps?.map((camp) => ({ ...camp, variance_bound: null })) };
    return { ...this.theory, variance: null, variance_bound: null, agent_variances: null, camps: null, ...this.preview.theory, previewed: true };
  }

  // How the runs so far agree with the theory.
  get verdict() {
    return this.offersControl("statistics") && this.runs.verdict;
  }

  get answers() {
    const { observed, scene } = this;
    return observed?.layout === scene.layout && observed.name === scene.name && observed.ids.length === scene.ids.length ? observed.answers : null;
  }

  get areLogarithms() {
    return Boolean(this.answers && this.observed.logged);
  }

  complain(error) {
    const text = error.message ?? error;
    const quotesCode = /^\S+, line \d+: /.test(text);
    this.emit("problem", quotesCode ? text : capitalised(inPageWords(text)));
  }

  opinion(value, fewer = 0) {
    return value == null ? "–" : fixed(value, Math.max(this.scene.decimals - fewer, 0));
  }

  // Its name, if it is one of a few.
  opinionName(value, fewer = 0) {
    const { few, span } = this.scene;
    return few?.find((each) => value != null && Math.abs(each.value - value) < 1e-5 * span)?.name ?? this.opinion(value, fewer);
  }

  // A request about the scene on screen. Null if that scene has gone by the time it is answered.
  async about(action, details = {}, options = {}) {
    const { version } = this.scene;
    const current = () => version === this.scene.version;
    const onProgress = (progress) => current() && options.onProgress?.(progress);
    try {
      const answer = await this.connection.ask(action, { ...details, version }, { ...options, onProgress });
      return current() ? answer : null;
    } catch (error) {
      if (current()) this.complain(error);
      return null;
    }
  }

  // Changes go one at a time. Of those waiting from one gesture, only the last is sent.
  move(action, details = {}, { gesture, buffers } = {}) {
    return new Promise((resolve) => {
      if (gesture && this.#queue.length > 1 && this.#queue.at(-1).gesture === gesture) {
        this.#queue.pop().resolve(null);
      }
      this.#queue.push({ action, details, gesture, buffers, resolve });
      if (this.#queue.length === 1) this.#drain();
    });
  }

  change(settings, gesture) {
    return this.move("change", { settings }, { gesture });
  }

  edit(edit, gesture) {
    return this.move("edit", { edit }, { gesture });
  }

  // A change of events. The run on screen is made again up to its step, so that it seems to go on.
  async intervene(playback, action, details) {
    playback.setPlaying(false);
    this.resumed = { run: playback.run, step: playback.frame.step, events: this.scene.events.length };
    await this.move(action, details);
    this.resumed = null;
  }

  undo(playback) {
    return this.scene.events.length || this.hadEvents ? this.intervene(playback, "undo") : this.move("undo");
  }

  async #drain() {
    this.emit("busy", true);
    while (this.#queue.length) {
      const { action, details, gesture, buffers, resolve } = this.#queue[0];
      const continues = Boolean(gesture) && gesture === this.lastGesture;
      let answer = null;
      try {
        answer = await this.connection.ask(action, { ...details, continues }, { buffers });
      } catch (error) {
        this.complain(error);
        this.emit("refused");
      }
      this.#queue.shift();
      if (answer?.scene) {
        this.lastGesture = gesture;
        this.#show(answer, action, details);
      }
      if (answer?.reading !== undefined && answer.reading?.number !== this.reading?.number) this.set("reading", { reading: answer.reading });
      resolve(answer);
    }
    this.emit("busy", false);
  }

  #show({ scene, theory, runs, catalogue, lesson }, action, details) {
    const name = this.scene?.layout === scene.layout && action !== "lesson" ? this.scene.ids[this.selected] : undefined;
    this.catalogue ??= catalogue;
    if (scene.own?.name !== this.scene?.own?.name) this.wanted = null;
    Object.assign(this, { scene, theory, runs, batching: false, tying: false, offers: [], preview: null, study: null, effect: null });
    this.hadEvents ||= scene.events.length > 0;
    this.selected = scene.ids.indexOf(name);
    if (lesson) this.emit("entering", { view: lesson, number: details.number });
    this.emit("problem", "");
    this.emit("scene", action);
    if (!theory) this.about("theory").then((answer) => answer && this.set("theory", answer));
  }

  setRuns(runs) {
    // Answers come from several threads, so an older count may arrive last.
    if (runs && runs.count >= this.runs.count) this.set("runs", { runs });
  }

  async addRuns() {
    const scene = this.scene;
    if (this.batching) return this.setRuns(await this.about("stop"));
    const batch = {};
    this.set("batch", { batching: batch });
    this.setRuns(await this.about("batch", {}, { onProgress: (runs) => this.setRuns(runs) }));
    if (scene === this.scene && this.batching === batch) this.set("batch", { batching: false });
  }

  choose(agent, keepsToItself = false) {
    const { scene, selected } = this;
    if (this.puzzling && agent >= 0 && !keepsToItself) return this.puzzling(agent);
    if (!(this.tying && agent >= 0 && agent !== selected)) {
      return this.set("selection", { selected: agent, tying: false });
    }
    const joins = (a, b) => a === selected && b === agent;
    const tied = scene.speakers.some((from, k) => joins(from, scene.listeners[k]) || joins(scene.listeners[k], from));
    this.edit({ [tied ? "cut" : "tie"]: [scene.ids[selected], scene.ids[agent]] });
  }
}

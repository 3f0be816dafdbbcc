// Answers the page's requests from what Python recorded, in place of a server.

const NOT_RECORDED = "This file holds only the expected values for these moves.";
const keyOf = (moves) => moves.map((move) => [...(move.tie ?? move.cut ?? [move.set])].sort().join("\t")).sort().join("\n");

export class Recording {
  moves = []; // of a puzzle
  #version = 0;
  #turn = 0;
  #runs = new Map(); // what has been added to each take so far

  constructor({ catalogue, parts, lessons, puzzles }) {
    Object.assign(this, { catalogue, parts, lessons, puzzles });
  }

  async ask(action, details = {}) {
    if (!(`do_${action}` in this)) throw new Error("that needs the server, and this page is a recording.");
    return this[`do_${action}`](details);
  }

  get runs() {
    return (this.moves.length ? null : this.#runs.get(this.take)) ?? this.take.views[0];
  }

  do_start({ query }) {
    const asked = new URLSearchParams(query);
    const number = Number(asked.get("lesson"));
    const known = Boolean(this.lessons?.[number - 1]);
    const shown = this.do_lesson({ number: known ? number : 1, name: asked.get("part") });
    return { ...shown, lesson: known ? shown.lesson : null, catalogue: this.catalogue };
  }

  do_lesson({ number, name }) {
    const [lesson, parts] = [this.lessons?.[number - 1], this.parts[number - 1]];
    this.part = Object.hasOwn(parts, name) ? name : (lesson?.scenarios[0].name ?? "");
    this.takes = parts[this.part];
    this.plans = this.puzzles?.[number - 1];
    this.moves = [];
    return { ...this.do_level({ level: 0 }), lesson };
  }

  do_level({ level }) {
    this.take = this.takes[level];
    const levels = this.takes.map((take) => take.level);
    const scene = { ...this.take.scene, version: ++this.#version, part: level ? null : this.part, level, levels, batch: this.take.batch.count };
    const shown = { scene, theory: this.take.theory, runs: this.runs };
    return (this.shown = this.plans ? this.#withMoves(shown) : shown);
  }

  #withMoves({ scene, theory, runs }) {
    const { moves } = this;
    const plan = this.plans[keyOf(moves)];
    Object.assign(scene, plan.scene, { puzzle: { moves, ...plan.score }, undoable: moves.length > 0 });
    if (!moves.length) return { scene, theory, runs };
    const unknown = Object.fromEntries(Object.keys(theory).map((name) => [name, null]));
    const notes = Object.fromEntries(Object.keys(theory).map((name) => [name, NOT_RECORDED]));
    this.scene = Object.assign(scene, { batch: 0, unplayable: true });
    return { scene, theory: { ...unknown, ...plan.theory, notes, report: [NOT_RECORDED] }, runs };
  }

  do_edit({ edit }) {
    if (!this.plans) throw new Error("that needs the server, and this page is a recording.");
    const moves = [...this.moves, edit];
    if (!Object.hasOwn(this.plans, keyOf(moves))) throw new Error(edit.cut ? "that is not allowed here: nobody may be cut off." : "that move is not allowed here.");
    this.moves = moves;
    return this.do_level({ level: 0 });
  }

  do_undo() {
    this.moves = this.moves.slice(0, -1);
    return this.do_level({ level: this.takes.indexOf(this.take) });
  }

  do_clear() {
    this.#runs.delete(this.take);
    return this.do_level({ level: this.takes.indexOf(this.take) });
  }

  // Once the recorded runs have all been seen, they are played again in turn.
  recorded(run) {
    const runs = Object.keys(this.take.frames).map(Number).filter((each) => each <= this.runs.count);
    return runs.includes(run) ? run : runs[this.#turn++ % runs.length];
  }

  do_frames({ run }) {
    if (this.moves.length) {
      const { opinions, low, span } = this.scene;
      const places = Float32Array.from(opinions, (opinion) => (opinion - low) / span);
      return { steps: [0], count: 1, places, moves: [], end: { value: null, sentence: NOT_RECORDED } };
    }
    return this.take.frames[run];
  }

  do_finished({ run }) {
    if (!this.moves.length && run === this.runs.count && this.take.views[run + 1]) this.#runs.set(this.take, this.take.views[run + 1]);
    return this.runs;
  }

  do_effect({ measure }) {
    return (this.runs === this.take.batch && this.take.effects[measure ?? ""]) || {};
  }

  do_pin({ on }) {
    this.pinned = on && { take: this.take, shown: this.shown };
    return {};
  }

  // Only the runs that were recorded can be set side by side, and those are not in pairs.
  do_pair() {
    const { take, shown } = this.pinned;
    return { baseline: { ...shown, runs: this.#runs.get(take) ?? shown.runs }, effect: {} };
  }

  do_study({ measure }) {
    return (this.runs === this.take.batch && this.take.studies[measure]) || {};
  }

  do_batch() {
    if (!this.moves.length) this.#runs.set(this.take, this.take.batch);
    return this.runs;
  }
}

// Answers the page's requests from what Python recorded, in place of a server.

export class Recording {
  #version = 0;
  #turn = 0;
  #runs = new Map(); // what has been added to each take so far

  constructor({ catalogue, parts, lessons }) {
    Object.assign(this, { catalogue, parts, lessons });
  }

  async ask(action, details = {}) {
    if (!(`do_${action}` in this)) throw new Error("that needs the server, and this page is a recording.");
    return this[`do_${action}`](details);
  }

  get runs() {
    return this.#runs.get(this.take) ?? this.take.views[0];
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
    return { ...this.do_level({ level: 0 }), lesson };
  }

  do_level({ level }) {
    this.take = this.takes[level];
    const levels = this.takes.map((take) => take.level);
    const scene = { ...this.take.scene, version: ++this.#version, part: level ? null : this.part, level, levels, batch: this.take.batch.count };
    return { scene, theory: this.take.theory, runs: this.runs };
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
    return this.take.frames[run];
  }

  do_finished({ run }) {
    if (run === this.runs.count && this.take.views[run + 1]) this.#runs.set(this.take, this.take.views[run + 1]);
    return this.runs;
  }

  do_batch() {
    this.#runs.set(this.take, this.take.batch);
    return this.runs;
  }
}

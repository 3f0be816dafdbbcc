// A student's guesses, sentences, stages and puzzle moves in one course, kept in the browser.

const FORMAT_VERSION = 1;
const LAST_STAGE = 3; // of a lesson; a puzzle is finished by solving it
const isText = (value) => typeof value === "string";
const areMoves = (moves) => Array.isArray(moves) && moves.every((move) => move !== null && typeof move === "object");

// Storage can hold anything, so only what has the right shape is taken.
function checked({ title, nth, stage, guess, read_as, sentence, moves, solved, solution, finished }) {
  const best = solved === true ? moves : solution; // it outlasts further tries
  return {
    title,
    nth,
    stage: Number.isInteger(stage) ? stage : 0,
    ...(isText(guess) && guess && { guess }),
    ...(Number.isFinite(read_as) && { read_as }),
    ...(isText(sentence) && sentence.trim() && { sentence }),
    ...(areMoves(moves) && { moves }),
    ...(areMoves(best) && { solution: best }),
    ...(solved === true && { solved }),
    ...((finished === true || stage >= LAST_STAGE) && { finished: true }),
  };
}

export class Progress {
  isSaved = true; // false where storage is forbidden or full, or holds a newer release's progress
  #kept = { name: "", lessons: [] };

  // `unsaved` is that of this tab before a reload, and `onUnsaved` is called when it changes.
  constructor({ course, lessons }, unsaved, onUnsaved) {
    Object.assign(this, { titles: lessons, key: `opinion-model progress ${course}`, onUnsaved });
    if (unsaved) [this.#kept, this.isSaved] = [unsaved, false];
  }

  get unsaved() {
    return this.isSaved ? null : this.#kept;
  }

  onChangeElsewhere(listener) {
    addEventListener("storage", ({ key }) => key === this.key && listener());
  }

  // Read anew each time, since another tab may have gone on.
  get #current() {
    if (!this.isSaved) return this.#kept;
    try {
      const stored = JSON.parse(localStorage.getItem(this.key)) ?? {};
      if (stored.format_version > FORMAT_VERSION) this.isSaved = false;
      else this.#kept = { name: isText(stored.name) ? stored.name : "", lessons: (stored.lessons ?? []).map(checked) };
    } catch (error) {
      if (error.name === "SecurityError") this.isSaved = false; // damaged progress is written over
    }
    return this.#kept;
  }

  #keep(progress) {
    this.#kept = progress;
    try {
      if (this.isSaved) localStorage.setItem(this.key, JSON.stringify({ format_version: FORMAT_VERSION, ...progress }));
    } catch {
      this.isSaved = false;
    }
    if (!this.isSaved) this.onUnsaved();
  }

  // By title, so that a teacher may add lessons or reorder them.
  #placeOf(number) {
    const title = this.titles[number - 1];
    return { title, nth: this.titles.slice(0, number).filter((each) => each === title).length };
  }

  of(number, { lessons } = this.#current) {
    const { title, nth } = this.#placeOf(number);
    return lessons.find((entry) => entry.title === title && entry.nth === nth);
  }

  note(number, values) {
    const progress = this.#current;
    const before = this.of(number, progress);
    const entry = checked({ ...before, ...values, ...this.#placeOf(number) });
    this.#keep({ ...progress, lessons: [...progress.lessons.filter((each) => each !== before), entry] });
  }

  get name() {
    return this.#current.name;
  }

  set name(name) {
    this.#keep({ ...this.#current, name });
  }

  forget() {
    this.#keep({ name: "", lessons: [] });
  }

  get handIn() {
    const progress = this.#current;
    const lessons = this.titles.flatMap((title, k) => {
      const entry = this.of(k + 1, progress);
      return entry ? [{ number: k + 1, title, guess: entry.guess, read_as: entry.read_as, sentence: entry.sentence?.trim(), moves: entry.solution ?? entry.moves }] : [];
    });
    return { format: "opinion-model hand-in", format_version: 1, name: progress.name.trim(), made: new Date().toISOString(), lessons };
  }
}

// Fetches the frames of one run ahead of the screen, and paces them.

const KEPT_BYTES = 48e6;
const KEPT_FRAMES = 4000;
const PAUSE_BETWEEN_RUNS = 600; // ms
const MOST_LINKS_COUNTED = 10000;
const TAIL_SPEED = 600;
const VISIBLE = 1e-3; // of the range of opinions
const VISIBLE_IN_MEASURE = 0.02; // of its size

export const SPEEDS = [1, 2, 5, 10, 20, 30, 60, 120, 300, 1000];

// A copy of that length. A link that does not exist yet has the speaker −1, as a cut one has.
function padded(ends, length) {
  const longer = new Int32Array(length).fill(-1);
  longer.set(ends);
  return longer;
}

function joined(ends, more) {
  const longer = padded(ends, ends.length + more.length);
  longer.set(more, ends.length);
  return longer;
}

export class Playback {
  playing = false;
  repeats = false;
  #owed = 0; // steps that are due but not yet shown

  constructor(store, speed, chosen) {
    Object.assign(this, { store, speed, chosen });
    store.on("scene", () => {
      const { resumed, scene, runs } = store;
      if (resumed && resumed.events !== scene.events.length) this.load(resumed.run, resumed.step);
      else this.load(runs.count);
    });
    store.on("measure", () => this.feed.started || this.#fetch());
  }

  get frame() {
    return this.frames[this.cursor];
  }

  get ended() {
    return Boolean(this.frame?.end);
  }

  // Once no step changes the picture any more, the rest is hurried through.
  get pace() {
    return this.chosen || !this.feed.still ? this.speed : Math.max(this.speed, TAIL_SPEED);
  }

  #noteStillness() {
    const { places, step } = this.frame;
    const { mark = this.frames[0] } = this.feed;
    if (step - mark.step < 15) return;
    this.feed.still = !this.#tiesMoveMuch(mark) && step - (this.feed.measureMoved?.step ?? -Infinity) > 30 && places.every((place, k) => Math.abs(place - mark.places[k]) < (2e-4 * (step - mark.step)));
    this.feed.mark = this.frame;
  }

  // The last step so far at which an opinion or the measure had visibly moved.
  get movedAt() {
    return Math.max(this.feed.moved?.step ?? 0, this.feed.measureMoved?.step ?? 0);
  }

  #noteMovement(frame) {
    const { places } = this.feed.moved ?? this.frames[0];
    if (frame.places.some((place, k) => Math.abs(place - places[k]) > VISIBLE)) this.feed.moved = frame;
    if (!this.store.measure) return;
    const [first, before, now] = [this.frames[0], this.feed.measureMoved ?? this.frames[0], frame].map((each) => this.store.valueIn(each));
    if (Math.abs(now - before) > VISIBLE_IN_MEASURE * Math.max(Math.abs(first) || 0, Math.abs(before))) this.feed.measureMoved = frame;
  }

  #tiesMoveMuch({ speakers: before = this.store.scene.speakers }) {
    const { speakers } = this.frame;
    return speakers?.filter((speaker, link) => speaker !== (before[link] ?? -1)).length > speakers?.length / 25;
  }

  // It hurries on to the step `skipTo`.
  load(run, skipTo = 0) {
    const { opinions, low, span } = this.store.scene;
    const places = Float32Array.from(opinions, (opinion) => (opinion - low) / span);
    const isQuoted = this.store.lesson?.view.shows_headline && !this.store.offersControl("runs"); // its text speaks of run 0
    this.run = run = isQuoted ? 0 : (this.store.connection.recorded?.(run) ?? run);
    this.replay = run < this.store.runs.count;
    this.frames = [{ step: 0, places }]; // those shown so far, thinned once they are many
    this.cursor = 0;
    this.stride = 1;
    this.#owed = 0;
    this.feed = { ahead: [], last: places, start: places, started: false, asking: false, done: false, skipTo };
    this.store.emit("run");
    this.store.emit("frame");
    if (this.playing || this.store.scene.fresh.opinions || this.store.scene.own?.model || this.store.measure || this.store.scene.events.length) this.#fetch();
  }

  // Where this run began. With a fresh start or a model's own, that comes with its first frames.
  get start() {
    return this.feed.start;
  }

  // A run that has been counted is followed by a new one, so that the histogram grows.
  async #loadNext() {
    const feed = this.feed;
    await feed.counted;
    if (feed === this.feed) this.load(this.store.runs.count);
  }

  // Hurries to the end of that run.
  end(run) {
    if (this.playing) this.setPlaying(false);
    if (run === this.run) this.feed.skipTo = Infinity;
    else this.load(run, Infinity);
  }

  async reset() {
    this.setPlaying(false);
    await this.#loadNext();
  }

  watch(run) {
    this.load(run);
    this.setPlaying(true);
  }

  async toggle() {
    if (!this.playing && this.ended) await this.#loadNext();
    this.setPlaying(!this.playing);
  }

  setPlaying(playing) {
    this.playing = playing;
    this.#owed = playing ? 1 : 0;
    this.store.emit("playing");
    this.store.emit("frame");
  }

  async step() {
    if (this.playing) this.setPlaying(false);
    if (this.ended) await this.#loadNext();
    this.#owed += 1;
  }

  seek(cursor) {
    this.feed.skipTo = 0;
    if (this.playing) this.setPlaying(false);
    this.cursor = Math.min(Math.max(cursor, 0), this.frames.length - 1);
    this.store.emit("frame");
  }

  tick(now, seconds) {
    if (this.playing && this.ended && now > this.feed.endedAt + PAUSE_BETWEEN_RUNS) {
      this.feed.endedAt = Infinity;
      this.#loadNext();
    }
    if (this.playing) this.#owed = Math.min(this.#owed + seconds * this.pace, 2 + this.pace / 5);
    const before = this.frame;
    // The margin lets a step per screen frame survive the clock's jitter.
    while (this.#isSkipping && this.#advance());
    if (!this.#isSkipping) this.feed.skipTo = 0;
    while (this.#owed > 0.9 && this.#advance()) this.#owed -= 1;
    if (this.frame !== before) {
      this.#thin();
      this.#noteStillness();
      if (this.ended) this.#finish(now);
      this.store.emit("frame");
    }
    if (this.playing || this.#owed > 0.9 || this.#isSkipping) this.#fetch();
  }

  get #isSkipping() {
    return this.frame.step < this.feed.skipTo && !this.ended;
  }

  #advance() {
    if (this.cursor === this.frames.length - 1) {
      if (!this.feed.ahead.length) return false;
      const next = this.feed.ahead.shift();
      this.#noteMovement(next);
      if (this.frame.step % this.stride || next.step === 0) this.frames.pop();
      this.frames.push(next);
      this.cursor = this.frames.length - 1;
    } else this.cursor += 1;
    return true;
  }

  #thin() {
    const bytes = (this.frame.ghost ? 12 : 8) * this.frame.places.length + (this.frame.heard?.length ?? 0) + (this.frame.speakers?.byteLength ?? 0);
    if (this.frames.length < Math.min(KEPT_FRAMES, KEPT_BYTES / bytes)) return;
    this.stride *= 2;
    this.frames = this.frames.filter((frame) => frame.step % this.stride === 0 || frame === this.frame);
    this.cursor = this.frames.length - 1;
  }

  #finish(now) {
    const { store, feed } = this;
    feed.endedAt = now;
    feed.counted ??= store.about("finished", { run: this.run }).then((runs) => store.setRuns(runs));
    if (!this.repeats || this.replay) this.setPlaying(false);
    this.#owed = 0;
  }

  async #fetch() {
    const { feed, store } = this;
    const count = Math.min(Math.max(Math.ceil(this.pace / 2), 8, feed.skipTo), 300);
    if (feed.asking || feed.done || feed.ahead.length > count) return;
    feed.asking = true;
    const answer = await store.about("frames", { run: this.run, count, restart: !feed.started });
    if (feed !== this.feed || !answer) return; // after a failure, only a new run asks again
    feed.asking = false;
    feed.started = true;
    feed.done = Boolean(answer.end);
    const part = (array, k) => array.slice((k * array.length) / answer.count, ((k + 1) * array.length) / answer.count);
    if (answer.added?.length) feed.listeners = joined(feed.listeners ?? store.scene.listeners, answer.added);
    const listeners = feed.listeners ?? store.scene.listeners;
    let move = 0;
    feed.stages ??= answer.stages;
    feed.ringed ??= answer.ringed;
    for (let k = 0; k < answer.count; k++) {
      const end = k === answer.count - 1 ? answer.end : null;
      const frame = { step: answer.steps?.[k] ?? answer.first + k, places: part(answer.places, k), measured: answer.measured && part(answer.measured, k), before: feed.last, end };
      const follows = !answer.steps || answer.steps[k - 1] === frame.step - 1; // a recording may skip steps
      // Frames share their speakers until a tie changes. Before the first change they have none.
      if (answer.moves[move] <= frame.step) feed.speakers = padded(feed.speakers ?? store.scene.speakers, listeners.length);
      for (; answer.moves[move] <= frame.step; move += 3) feed.speakers[answer.moves[move + 1]] = answer.moves[move + 2];
      Object.assign(frame, { speakers: feed.speakers, listeners, stage: feed.stages?.findLast(({ step }) => step <= frame.step) });
      if (answer.ghost_places) frame.ghost = { places: part(answer.ghost_places, k), measured: part(answer.ghost_measured, k) };
      frame.heardIsUnknown = frame.step >= (answer.heard_until ?? Infinity);
      if (frame.step && follows && !frame.heardIsUnknown) frame.heard = part(answer.heard, k);
      if (frame.step || end) feed.ahead.push(frame);
      if (!frame.step) this.#startFrom(frame);
      feed.last = frame.places;
    }
  }

  #startFrom({ places, measured, speakers, listeners, stage, ghost }) {
    this.frames[0] = { step: 0, places, measured, speakers, listeners, stage, ghost };
    this.feed.start = places;
    this.store.emit("run");
    this.store.emit("frame");
  }
}

const countTies = ({ speakers, listeners }, agents) => {
  const pairs = new Set();
  speakers.forEach((a, k) => a >= 0 && a !== listeners[k] && pairs.add(Math.min(a, listeners[k]) * agents + Math.max(a, listeners[k])));
  return pairs.size;
};

// What follows the starting sizes, once ties have changed. A large network is not counted anew.
export function tiesNow(frame, scene) {
  if (frame.speakers.length > MOST_LINKS_COUNTED) return " at the start";
  const [now, first] = [frame, scene].map((ends) => countTies(ends, scene.ids.length));
  return now === first ? "" : `; now ${now.toLocaleString("en")} ${now === 1 ? "tie" : "ties"}`;
}

export const wasHeard = (frame, link) => Boolean(frame.heard && frame.heard[link >> 3] & (1 << (link & 7)));
export const thoughtAgain = (frame, scene, agent) => wasHeard(frame, scene.coins + agent);

// Moves agents as their ties change: ties pull, everybody pushes, and the middle attracts a little.

const PAIRS = 120000; // pushes worked out in one turn; in a large network only some agents push
const GRAVITY = 0.25;
const STILL = 3e-4;

export class Drift {
  points = null; // null while everybody stands at home

  // One small move. `speakers` is undefined where no tie has changed yet. False once all is still.
  follow(positions, scene, { speakers, listeners }) {
    if (!speakers && !this.points) return false;
    this.points ??= positions.points.slice();
    const wanted = speakers ? this.#spread(positions, scene, speakers, listeners) : positions.points;
    if (!speakers) this.free = null;
    let furthest = 0;
    wanted.forEach((value, k) => {
      const gap = value - this.points[k];
      this.points[k] += 0.15 * gap;
      furthest = Math.max(furthest, Math.abs(gap));
    });
    if (furthest < STILL && !speakers) this.points = null;
    return furthest >= STILL || !speakers;
  }

  reset() {
    this.points = this.free = null;
  }

  // Where the forces want everybody, stretched to fill the layout's box. Dragged agents stay.
  #spread({ box, points, moved }, scene, speakers, listeners) {
    this.free ??= this.points.map((value, k) => value - (k % 2 ? box.top + box.height / 2 : box.left + box.width / 2));
    relax(this.free, speakers, listeners);
    const wanted = new Float32Array(points.length);
    [[box.left, box.width], [box.top, box.height]].forEach(([start, length], axis) => {
      let [least, most] = [Infinity, -Infinity];
      for (let k = axis; k < points.length; k += 2) [least, most] = [Math.min(least, this.free[k]), Math.max(most, this.free[k])];
      for (let k = axis; k < points.length; k += 2) wanted[k] = moved.has(scene.ids[k >> 1]) ? points[k] : start + (length * (this.free[k] - least)) / (most - least || 1);
    });
    return wanted;
  }
}

function relax(points, speakers, listeners) {
  const agents = points.length / 2;
  const force = points.map((value) => -GRAVITY * value);
  const slack = 0.7 / Math.sqrt(agents); // a tie's length at rest, or two who are alone would merge
  const stiffness = new Float32Array(agents).fill(1 + GRAVITY);
  for (let link = 0; link < speakers.length; link++) {
    const [a, b] = [speakers[link], listeners[link]];
    if (a < 0) continue;
    const length = Math.hypot(points[2 * a] - points[2 * b], points[2 * a + 1] - points[2 * b + 1]);
    const stretch = Math.max(1 - slack / (length || slack), -1);
    for (let axis = 0; axis < 2; axis++) {
      const gap = (stretch * (points[2 * a + axis] - points[2 * b + axis])) / 2;
      force[2 * b + axis] += gap;
      force[2 * a + axis] -= gap;
    }
    stiffness[a] += 0.5;
    stiffness[b] += 0.5;
  }
  const stride = Math.ceil((agents * agents) / PAIRS);
  const push = (0.15 * stride) / agents;
  for (let a = 0; a < agents; a++) {
    let across = 0;
    let down = 0;
    for (let b = a % stride; b < agents; b += stride) {
      const x = points[2 * a] - points[2 * b];
      const y = points[2 * a + 1] - points[2 * b + 1];
      const near = push / (x * x + y * y + 0.3 / agents);
      across += x * near;
      down += y * near;
    }
    force[2 * a] += across;
    force[2 * a + 1] += down;
  }
  force.forEach((value, k) => (points[k] += (0.5 * value) / stiffness[k >> 1]));
}

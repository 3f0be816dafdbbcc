// Where each agent stands: as the server laid it out, unless it was dragged or added.

export class Positions {
  moved = new Map();

  constructor(store, fromLink) {
    store.on("scene", () => {
      const { scene } = store;
      if (scene.layout !== this.layout) this.moved = this.layout ? new Map() : movedIn(fromLink);
      this.layout = scene.layout;
      this.ids = scene.ids;
      this.points = scene.places.slice();
      this.box = boxAround(this.points);
      scene.ids.forEach((id, agent) => {
        if (Number.isNaN(this.points[2 * agent]) && !this.moved.has(id)) this.moved.set(id, this.#emptiest());
        if (this.moved.has(id)) this.points.set(this.moved.get(id), 2 * agent);
      });
    });
  }

  move(agent, point) {
    this.moved.set(this.ids[agent], point);
    this.points.set(point, 2 * agent);
  }

  #emptiest() {
    const { points, box } = this;
    let best = { room: -1 };
    for (let k = 0; k < 49; k++) {
      const point = [box.left + (box.width * (k % 7)) / 6, box.top + (box.height * Math.floor(k / 7)) / 6];
      let room = Infinity;
      for (let j = 0; j < points.length; j += 2) {
        const distance = Math.hypot(points[j] - point[0], points[j + 1] - point[1]);
        if (distance < room) room = distance;
      }
      if (room > best.room) best = { room, point };
    }
    return best.point;
  }

  // The value of a link's `at` parameter.
  get forLink() {
    const present = [...this.moved].filter(([id]) => this.ids.includes(id));
    return present.length ? JSON.stringify(present.map(([id, point]) => [id, ...point.map((x) => +x.toFixed(3))])) : "";
  }
}

function boxAround(points) {
  const box = {};
  [["left", "width"], ["top", "height"]].forEach(([start, length], axis) => {
    const values = points.filter((value, k) => k % 2 === axis && !Number.isNaN(value)).sort();
    const [least, most] = [values[0] ?? 0.5, values.at(-1) ?? 0.5];
    box[length] = Math.max(most - least, 0.3);
    box[start] = (least + most - box[length]) / 2;
  });
  return box;
}

function movedIn(text) {
  try {
    const rows = JSON.parse(text).filter(([, x, y]) => Number.isFinite(x) && Number.isFinite(y));
    return new Map(rows.map(([id, x, y]) => [id, [x, y]]));
  } catch {
    return new Map(); // without positions, the network is laid out as usual
  }
}

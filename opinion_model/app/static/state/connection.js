// Requests to the server, as promises. An answer that the server calls stale resolves to null.

const ARRAYS = { float32: Float32Array, float64: Float64Array, int32: Int32Array, uint8: Uint8Array };

export function unpacked(value, buffers) {
  if (Array.isArray(value)) return value.map((item) => unpacked(item, buffers));
  if (value === null || typeof value !== "object") return value;
  if ("$buffer" in value) {
    const { buffer, byteOffset, byteLength } = buffers[value.$buffer];
    return new ARRAYS[value.type](buffer.slice(byteOffset, byteOffset + byteLength));
  }
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unpacked(item, buffers)]));
}

export class Connection {
  #waiting = new Map();
  #count = Math.floor(Math.random() * 1e12); // two views of one widget hear each other's answers

  constructor(model) {
    this.model = model;
    model.on("msg:custom", (message, buffers) => this.#receive(unpacked(message, buffers)));
  }

  ask(action, details = {}, { buffers = [], onProgress } = {}) {
    return new Promise((resolve, reject) => {
      const id = ++this.#count;
      this.#waiting.set(id, { resolve, reject, onProgress });
      this.model.send({ id, do: action, ...details }, undefined, buffers);
    });
  }

  #receive(message) {
    const request = this.#waiting.get(message.id);
    if (!request) return;
    if (message.progress) return request.onProgress?.(message.progress);
    this.#waiting.delete(message.id);
    if (message.error) request.reject(new Error(message.error));
    else request.resolve(message.stale ? null : message.result);
  }
}

// A slider with a box for an exact value. The server judges what is typed.
import { brief, field, h } from "./dom.js";

export class Slider {
  // onChange(value, gesture): values from one drag share a gesture, and are undone together.
  constructor(label, onChange) {
    this.range = h("input", { type: "range", min: 0, max: 1, step: 0.01 });
    this.box = h("input.om-number", { type: "text", inputmode: "decimal", "aria-label": `${label}, exact value` });
    this.element = field(label, this.range, ".om-slider");
    this.element.append(this.box);
    this.range.addEventListener("input", () => {
      this.box.value = this.range.value;
      onChange(this.range.value, (this.gesture ??= {}));
    });
    this.range.addEventListener("change", () => (this.gesture = null));
    this.box.addEventListener("input", () => (this.typing = true));
    this.box.addEventListener("blur", () => (this.typing = false));
    this.box.addEventListener("change", () => {
      this.typing = false;
      onChange(this.box.value.trim().replace(",", ".") || this.blank || "");
    });
  }

  spanning(min, max, whole = false) {
    Object.assign(this.range, { min, max, step: whole ? 1 : brief((max - min) / 100, 12) });
    return this;
  }

  // `values` is [least, mean, most], with null for infinity; or null if nobody has this dial.
  show(values, digits = 6) {
    this.range.disabled = this.box.disabled = !values;
    if (this.gesture || this.typing) return;
    const [least, mean, most] = values ?? [0, 0, 0];
    this.range.value = mean ?? this.range.max;
    this.box.value = values && least === most && least !== null ? brief(least, digits) : "";
    this.box.placeholder = !values ? "–" : least === most ? "no limit" : "varies";
  }
}

export function dialSlider(store, label, setting) {
  const slider = new Slider(label, (value, gesture) => store.change({ [setting]: value }, gesture));
  if (setting.endsWith("confidence")) slider.blank = "inf";
  const show = () => {
    const most = setting.endsWith("confidence") ? +brief(store.scene.span, 1) : /weight|trust/.test(setting) ? 5 : 1;
    slider.spanning(0, most).show(store.scene.dials[setting]);
  };
  store.on("scene refused", show);
  return slider.element;
}

// Terms that explain themselves where they are pointed at, tapped or focused.
import { clamp, h, setText } from "./dom.js";

export const term = (text, meaning) => h("span.om-term", { tabindex: 0, "data-meaning": meaning }, text);

// For a control, which takes the focus itself.
export function explained(element, meaning) {
  element.dataset.meaning = meaning;
  return element;
}

let count = 0;

export function explainTerms(frame) {
  const tip = h("div.om-tip.om-meaning", { role: "tooltip", hidden: true, id: `om-meaning-${count++}` });
  let described = null;
  let pressed = null; // its meaning would hide what it does

  function show(target) {
    const holder = target?.closest("[data-meaning]");
    described?.removeAttribute("aria-describedby");
    described = holder && target;
    tip.hidden = !holder;
    if (!holder) return;
    described.setAttribute("aria-describedby", tip.id);
    setText(tip, holder.dataset.meaning);
    const [box, page] = [holder, frame].map((element) => element.getBoundingClientRect());
    const fitsBelow = box.bottom + tip.offsetHeight + 34 < page.bottom;
    tip.style.left = `${clamp(box.left - page.left, 4, page.width - tip.offsetWidth - 4)}px`;
    // A figure's value stands under its name, and should stay in sight.
    const isAbove = !fitsBelow || (holder.closest("dt") && box.top - page.top > tip.offsetHeight + 4);
    tip.style.top = `${(isAbove ? box.top - tip.offsetHeight - 4 : box.bottom + 4) - page.top}px`;
  }

  frame.addEventListener("pointerover", ({ target }) => {
    if (target !== pressed) pressed = null;
    show(pressed || target.matches("input, select") ? null : target);
  });
  frame.addEventListener("focusin", ({ target }) => show(target.matches(".om-term, :focus-visible") ? target : null));
  frame.addEventListener("keydown", ({ key }) => key !== "Tab" && show(null));
  frame.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && show(null));
  frame.addEventListener("click", ({ target }) => {
    pressed = target.closest("button");
    if (pressed) show(null);
  });
  frame.addEventListener("focusout", () => show(null));
  return tip;
}

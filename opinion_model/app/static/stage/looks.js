// The room that the page has, the dark preference, and large type for a projector.
import { setLook } from "../base/canvas.js";
import { button } from "../base/dom.js";

// The frame's size decides, since a notebook's is not the window's. Safari 15 has no container queries.
export function followSize(frame) {
  new ResizeObserver(() => {
    const { clientWidth: width, clientHeight: height } = frame;
    frame.classList.toggle("om-narrow", width <= 900);
    frame.classList.toggle("om-medium", width > 900 && width <= 1250);
    frame.classList.toggle("om-roomy", width >= 1700 && height >= 900);
    frame.style.setProperty("--height", `${height}px`);
  }).observe(frame);
}

// Returns the button that switches the projector view.
export function followLooks(store, frame, isLarge) {
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const toggle = button("Projector", () => show(!store.projector), ".om-quiet.om-projector");

  function show(projector) {
    const isDark = dark.matches && store.host !== "notebook"; // a notebook has a theme of its own
    setLook(isDark);
    frame.classList.toggle("om-dark", isDark);
    frame.classList.toggle("om-large", projector);
    toggle.setAttribute("aria-pressed", projector);
    store.set("veil", { projector });
    store.emit("moved");
  }

  dark.addEventListener("change", () => show(store.projector));
  show(isLarge);
  return toggle;
}

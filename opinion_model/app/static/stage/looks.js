// The dark preference, and large type for a projector.
import { setLook } from "../base/canvas.js";
import { button } from "../base/dom.js";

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

// Mends the page that Solara puts around ours.

// Its spinners, such as "Server disconnected", tell a screen reader nothing.
function nameSpinnersIn(overlay) {
  const name = () => overlay.querySelector("[role=progressbar]")?.setAttribute("aria-label", overlay.textContent.trim());
  new MutationObserver(name).observe(overlay, { childList: true, subtree: true });
}

export function fitOutHost() {
  document.documentElement.lang = "en";
  document.documentElement.classList.add("om-host");
  document.title = "Opinion model";
  document.querySelector("meta[name=viewport]").content = "width=device-width, initial-scale=1"; // Solara's forbids zooming
  document.querySelectorAll(".v-overlay").forEach(nameSpinnersIn);
}

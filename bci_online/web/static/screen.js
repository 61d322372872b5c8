// A run of cues, or a question, takes the whole screen.
import { byId } from "./dom.js";

const PATIENCE_MS = 10000;
const covering = new Set();

// Browsers allow this only on a click or a key, so it comes before the run does.
export function goFullScreen() {
  document.documentElement.requestFullscreen?.().catch(() => {});
  setTimeout(() => covering.size || leaveFullScreen(), PATIENCE_MS);
}

export function leaveFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen().catch(() => {});
}

// Tab then leads into the step, and a screen reader says where one is.
export function focusStep() {
  [...document.querySelectorAll(".step h2[tabindex]")].find((heading) => heading.offsetParent)?.focus();
}

// Says whether `name` covers the steps just now. Returns whether that is a change.
export function cover(name, covers) {
  if (covers === covering.has(name)) return false;
  if (covers) covering.add(name);
  else covering.delete(name);
  byId("desk").inert = covering.size > 0;
  if (!covering.size) leaveFullScreen();
  return true;
}

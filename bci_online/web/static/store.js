// The server owns what the page shows, as named parts. The daemon's latest message of each topic is a part too.
import { seconds } from "./dom.js";
import { connect } from "./socket.js";

const SILENCE_MS = 2500;
const AUTOMATIC = ["echo", "drawn", "hidden", "seen"];
const pageId = Math.random();
const watchers = [];
let [sent, silence, listening] = [0, 0, false];

export const parts = {};

// Calls `draw` whenever one of the named parts arrives.
export function watch(names, draw) {
  watchers.push({ names: names.split(" "), draw });
}

export function update(changed) {
  Object.assign(parts, changed);
  for (const { names, draw } of watchers) if (names.some((name) => name in changed)) draw(parts);
}

// What the server needs to map this page's clock onto its own.
export const stamp = () => ({ page: pageId, sent, clock: seconds() });

const send = connect("/page", (message) => {
  if (!parts.view && !message.parts.view) return; // the greeting brings everything, the language included
  sent = message.sent ?? sent;
  if (parts.run && message.sent) ask("echo", stamp());
  update(message.parts);
  if (parts.view && parts.view !== "record" && !listening) listen();
}, (open) => {
  if (!open) return update({ offline: true });
  // It may be another program now. But a reloaded page may need a click before it can sound, so speaking goes on as it is.
  if (parts.offline && !parts.speech?.speaking) return location.reload();
  update({ offline: false, question: null });
  return ask("hello");
});

export function ask(action, value = null) {
  if (parts.refusal && !AUTOMATIC.includes(action)) update({ refusal: "" }); // it was about the request before
  send({ action, value });
}

function listen() {
  listening = true;
  connect("/ws", (message) => {
    if (message.type === "status") {
      clearTimeout(silence);
      if (message.state !== "stopped") silence = setTimeout(() => update({ silent: true }), SILENCE_MS);
      update({ status: message, silent: false });
    } else if (["score", "command"].includes(message.type)) {
      update({ [message.type]: message });
    }
  });
}

// The state and its reason, once the page's own link to the server is allowed for.
export function condition() {
  const { offline, silent, status, view, source, busy, farewell } = parts;
  if (farewell) return { state: "finished", reason: "" };
  if (offline) return { state: "offline", reason: "The program has stopped. Start it again, and this page goes on." };
  if (silent) return { state: "offline", reason: "The decoder has fallen silent." };
  if (busy) return { state: "compiling", reason: "" };
  if (view === "start" && !source) return { state: "not_connected", reason: "" };
  if (!status || (view === "start" && status.state === "stopped")) return { state: "connecting", reason: "" };
  return status;
}
export const CONDITION = "offline silent status view source busy farewell";

export const hasSignal = () => ["warming_up", "decoding", "bad_signal", "paused", "ready", "recording"].includes(condition().state);

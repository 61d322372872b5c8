// The frame of the page: its steps, its two switches, the state, and the notices.
import "./welcome.js";
import "./connect.js";
import "./check.js";
import "./train.js";
import "./play.js";
import "./speak.js";
import "./board.js";
import "./figures.js";
import "./progress.js";
import "./study.js";
import { byId, element, fill, keyed, setText, showText } from "./dom.js";
import { focusStep } from "./screen.js";
import { chime } from "./sound.js";
import { CONDITION, ask, condition, parts, update, watch } from "./store.js";
import { said, say } from "./words.js";

const REFUSAL_MS = 10000;
const TITLES = { welcome: "You", connect: "Connect", check: "Cap", train: "Train", play: "Play", answer: "Speak", progress: "Progress", study: "Study" };
const STATES = {
  decoding: "Ready", ready: "Ready", recording: "Recording", warming_up: "Getting ready", compiling: "Getting ready", connecting: "Connecting",
  waiting: "No signal", lost: "Signal lost", bad_signal: "Poor signal", paused: "Paused", not_connected: "Not connected",
  stopped: "Stopped", offline: "Offline", finished: "Finished",
};
const QUIET_STATES = ["decoding", "ready", "recording", "warming_up"];
let [shownStep, refusalTimer] = [null, 0];

// The second click of a double click would land on whatever the first has brought up.
document.addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button:not([role=switch])")) return;
  event.stopPropagation();
  event.preventDefault();
}, true);
byId("language").onchange = ({ target }) => ask("prefer", { language: target.value, voice: "" });
byId("trust").onclick = () => ask("trust_channels", true);
byId("sound").onclick = () => {
  update({ preferences: { ...parts.preferences, sound: !parts.preferences.sound } });
  ask("prefer", { sound: parts.preferences.sound });
  chime("go");
};
byId("details").onclick = () => update({ figures: !parts.figures });

watch("preferences", ({ preferences }) => { byId("sound").ariaChecked = preferences.sound; });

watch("catalogue", ({ catalogue: { offered, language } }) => {
  fill("language", offered, () => Object.entries(offered).map(([code, name]) => new Option(name, code, false, code === language)));
});

// This switch belongs to whoever sits at this browser, and not to the person.
watch("figures", ({ figures }) => {
  byId("details").ariaChecked = figures;
  document.body.classList.toggle("with-figures", figures);
  localStorage.setItem("figures", figures);
});
update({ figures: localStorage.getItem("figures") === "true" });

watch("view steps step", ({ view, steps, step }) => {
  document.body.dataset.view = view;
  for (const part of document.querySelectorAll("[data-views]")) part.hidden = !part.dataset.views.includes(view);
  fill("steps", [view, step], () => steps.map((name) => {
    const properties = { id: `go-${name}`, ariaCurrent: name === step ? "step" : null, onclick: () => ask("step", name) };
    return keyed(name, element("button", say(view === "record" && name === "train" ? "Record" : TITLES[name]), "", properties));
  }));
  for (const section of document.querySelectorAll(".step")) section.hidden = section.id !== `step-${step}`;
  byId(`step-${step}`).querySelector(".cap-slot:not([hidden])")?.append(byId("cap"));
  if (shownStep && step !== shownStep) {
    showText("refusal", "");
    if (!byId("steps").contains(document.activeElement)) focusStep();
  }
  shownStep = step;
});

watch(`${CONDITION} step model not_learnt unsaved setback catalogue`, ({ busy, step, view, status, model, ...told }) => {
  const { state, reason } = condition();
  setText("state", say(STATES[state] ?? state));
  byId("state").dataset.state = state;
  showText("busy", state === "compiling" && busy);
  const unconnected = state === "not_connected" && !["welcome", "connect", "progress"].includes(step);
  const trouble = unconnected ? "Choose an amplifier under Connect first." : QUIET_STATES.includes(state) ? "" : reason;
  fill("reason", trouble, () => said(trouble, "The amplifier's signal cannot be used yet. Details has the reason."));
  byId("trouble").hidden = !trouble;
  byId("trust").hidden = view === "record" || !trouble.includes("--trust-channels");
  // An untested model is what training is for, so only those who steer with it are warned.
  const verdict = model?.verdict;
  const caution = view === "serve" && step !== "answer" && verdict && !verdict.works && `${verdict.headline}. ${verdict.sentence}`;
  const current = state === status?.state ? status.warnings : [];
  const warnings = [...new Set([told.setback, told.unsaved, told.catalogue?.problem, caution, ...current, told.not_learnt])].filter(Boolean);
  fill("warnings", warnings, () => warnings.map((warning) => element("li", said(warning))));
  byId("warnings").hidden = !warnings.length;
});

watch("refusal", ({ refusal }) => {
  showText("refusal", refusal);
  clearTimeout(refusalTimer);
  if (refusal) refusalTimer = setTimeout(() => update({ refusal: "" }), REFUSAL_MS);
});

// Whoever watches must know when the EEG is made up.
watch("source simulated caption", ({ source, simulated, caption }) => {
  showText("caption", caption);
  byId("simulated").hidden = !simulated && source?.kind !== "simulated";
});

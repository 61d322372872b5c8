// The frame of the page: its steps, the state, and the notices.
import "./connect.js";
import "./check.js";
import "./train.js";
import "./live.js";
import "./progress.js";
import { byId, element, fill, keyed, setText, showText } from "./dom.js";
import { CONDITION, ask, condition, inPageTerms, update, watch } from "./store.js";
import "./stage.js";

const REFUSAL_MS = 10000;
const TITLES = {
  start: { connect: "Connect", check: "Check the cap", train: "Train", play: "Play", progress: "Progress" },
  serve: { play: "Live", check: "Check the cap" },
  record: { train: "Record", check: "Check the cap" },
};
const QUIET_STATES = ["decoding", "ready", "recording", "warming_up"];
let [shownStep, refusalTimer] = [null, 0];

for (const button of document.querySelectorAll("[data-step]")) button.onclick = () => ask("step", button.dataset.step);
byId("trust").onclick = () => ask("trust_channels", true);

watch("view steps step", ({ view, steps, step }) => {
  document.body.dataset.view = view;
  for (const part of document.querySelectorAll("[data-views]")) part.hidden = !part.dataset.views.includes(view);
  fill("steps", [view, step], () => steps.map((name, index) => {
    const number = view === "start" ? [element("i", String(index + 1))] : [];
    const properties = { id: `go-${name}`, ariaCurrent: name === step ? "step" : null, onclick: () => ask("step", name) };
    return keyed(name, element("button", [...number, TITLES[view][name]], "", properties));
  }));
  for (const section of document.querySelectorAll(".step")) section.hidden = section.id !== `step-${step}`;
  byId(`step-${step}`).querySelector(".cap-slot:not([hidden])")?.append(byId("cap"));
  if (shownStep && step !== shownStep) {
    showText("refusal", "");
    // Tab then leads into the new step, unless the keyboard is among the steps themselves.
    if (!byId("steps").contains(document.activeElement)) byId(`step-${step}`).querySelector("h2[tabindex]").focus();
  }
  shownStep = step;
});

watch(`${CONDITION} step model not_learnt unsaved setback`, ({ busy, step, view, status, model, ...said }) => {
  const { state, reason } = condition();
  setText("state", state.replace("_", " "));
  byId("state").dataset.state = state;
  byId("state").title = reason;
  showText("busy", state === "compiling" && busy);
  const unconnected = state === "not_connected" && !["connect", "progress"].includes(step);
  const trouble = unconnected ? "Choose an amplifier under Connect first." : QUIET_STATES.includes(state) ? "" : reason;
  setText("reason", inPageTerms(trouble));
  byId("trouble").hidden = !trouble;
  byId("trust").hidden = view === "record" || !trouble.includes("--trust-channels");
  // An untested model is what training is for, so only those who steer with it are warned.
  const caution = step === "play" || view === "serve" ? model?.caution : "";
  const current = state === status?.state ? status.warnings : [];
  const warnings = [said.setback, said.unsaved, caution, ...current, said.not_learnt].filter(Boolean);
  fill("warnings", warnings, () => warnings.map((warning) => element("li", inPageTerms(warning))));
  byId("warnings").hidden = !warnings.length;
});

watch("refusal", ({ refusal }) => {
  showText("refusal", refusal);
  clearTimeout(refusalTimer);
  if (refusal) refusalTimer = setTimeout(() => update({ refusal: "" }), REFUSAL_MS);
});

watch("stream model view", ({ stream, model, view }) => {
  const about = view === "serve" && model ? [`recipe ${model.recipe}`, model.auc && `AUC ${model.auc.toFixed(2)}`] : [];
  setText("about", [stream, ...about].filter(Boolean).join(" · "));
});

// The step that explains the cues, and after a block says how it went and what to do next. bci-record starts here too.
import { byId, element, fill, keyed, setText, showText } from "./dom.js";
import { picture } from "./pictures.js";
import { goFullScreen } from "./screen.js";
import { mark } from "./stage.js";
import { CONDITION, ask, condition, hasSignal, parts, update, watch } from "./store.js";
import { KNOWN, REST, badge, coloured, effort, look } from "./tasks.js";
import { say } from "./words.js";

const MOST_TASKS = 4;
const SETS = { "Left and right": ["left", "right"], "Left alone": ["left"], "Right alone": ["right"], "Hands and feet": ["hands", "feet"] };
const EFFORTS = {
  imagine: "Feel it from inside, again and again, while your body keeps still.",
  attempt: "Keep trying, slowly, even if nothing moves. Let your face and shoulders stay loose.",
};
const PANELS = { ready: "ready-title", choosing: "tasks-title", result: "verdict" }; // each with its heading
const offered = new Set(KNOWN.keys());
let shownVerdict = null;

function showPanel(wanted, focus = true) {
  for (const name of Object.keys(PANELS)) byId(`train-${name}`).hidden = name !== wanted;
  if (focus) byId(PANELS[wanted]).focus();
}

function start() {
  goFullScreen();
  if (parts.view === "record") ask("start", hasFaults());
  else ask("train");
}

byId("start").onclick = start;
byId("change-tasks").onclick = () => showPanel("choosing");
byId("tasks-done").onclick = byId("to-ready").onclick = () => showPanel("ready");
byId("to-result").onclick = () => showPanel("result");
byId("other-effort").onclick = () => ask("prefer", { effort: effort() === "imagine" ? "attempt" : "imagine" });
byId("own-task").onsubmit = (event) => {
  event.preventDefault();
  const name = byId("own-name").value.trim().replaceAll(" ", "-");
  if (parts.plan.tasks.length === MOST_TASKS) update({ refusal: say("Four movements are the most. Untick one first.") });
  else if (name) ask("tasks", [...parts.plan.tasks, name]);
  byId("own-name").value = "";
};

const hasFaults = () => condition().state === "bad_signal" || (parts.signal?.channels ?? []).some(({ grade }) => grade === "bad");

watch("plan preferences", ({ plan }) => {
  if (!plan) return;
  const { tasks } = plan;
  for (const name of tasks) offered.add(name);
  fill("task-sets", "sets", () => Object.entries(SETS).map(([title, set]) => element("button", say(title), "chip", { onclick: () => ask("tasks", set) })));
  fill("tasks", tasks, () => [...offered].map((name) => taskOption(name, tasks)));
  const signs = [...tasks, ...(plan.cued_rest ? [REST.name] : [])].map((name) => look(name, tasks));
  fill("signs", signs, () => signs.map(({ name, title, how, colour }) => coloured(element("li", [picture(name), element("b", title), element("span", how)], "tile"), colour)));
  setText("effort", say(EFFORTS[effort()]));
  setText("other-effort", say(effort() === "imagine" ? "I will try to move instead" : "I will imagine it instead"));
  const length = say("{trials} pictures, about {minutes} min.", { trials: plan.trials, minutes: Math.max(Math.round(plan.minutes), 1) });
  setText("plan", `${length} ${say(origin(plan))}`);
});

function taskOption(name, tasks) {
  const checked = tasks.includes(name);
  const others = [...offered].filter((other) => (other === name ? !checked : tasks.includes(other)));
  const box = element("input", "", "", { type: "checkbox", checked, disabled: !checked && tasks.length === MOST_TASKS });
  box.onclick = (event) => {
    if (!others.length) event.preventDefault();
    ask("tasks", others);
  };
  return element("label", [keyed(name, box), badge({ ...look(name, tasks), ...(checked ? {} : { colour: REST.colour }) })], "option");
}

function origin({ origin: from, tasks }) {
  if (!from) return "Stopping early keeps what was recorded.";
  if (from !== "starter") return "It goes on from what it has learnt about you.";
  if (tasks.every((name) => name === "left" || name === "right")) return "It learns you from every trial.";
  return "It has to guess until it has seen each of these.";
}

watch(`${CONDITION} signal plan verdict`, ({ view }) => {
  const unready = !hasSignal() || (view === "record" && condition().state === "warming_up");
  for (const button of document.querySelectorAll(".starts")) button.disabled = unready;
  setText("start", say(view === "record" && hasFaults() ? "Start anyway" : "Start"));
});

// A block's result is shown when the block ends, and stays until other movements are chosen.
watch("verdict plan", ({ verdict, plan }) => {
  byId("to-result").hidden = !verdict || String(verdict.tasks) !== String(plan?.tasks);
  if (byId("to-result").hidden) {
    if (!byId("train-result").hidden) showPanel("ready");
  } else if (verdict !== shownVerdict) {
    showResult((shownVerdict = verdict));
  }
});

// The verdict is always the present one, since a game after the block may have changed it.
watch("verdict model", ({ verdict, model }) => {
  const { headline = "", sentence = "", works } = model?.verdict ?? verdict ?? {};
  setText("headline", headline);
  byId("headline").className = works ? "grade-good" : "";
  setText("verdict-text", sentence);
});

function showResult({ block, advice, offers, figures }) {
  setText("verdict", say("Hits: {hits} of {trials}", block));
  byId("verdict-marks").replaceChildren(...block.marks.filter((outcome) => !outcome.startsWith("rest-")).map(mark));
  showText("verdict-rest", block.rests && say("Rests that it recognised: {calm} of {rests}", block));
  setText("advice", advice);
  byId("offers").replaceChildren(...offers.map(offer));
  byId("verdict-figures").replaceChildren(...figures.map((sentence) => element("li", sentence)));
  showPanel("result", !parts.run && parts.step === "train");
}

function offer({ label, action, value }, _, [first]) {
  const onclick = action === "train" ? start : () => ask(action, value);
  return element("button", label, `${action === first.action ? "primary" : ""} ${action === "train" ? "starts" : ""}`, { onclick });
}

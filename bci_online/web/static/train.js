// The step that chooses the tasks, explains the cues, and says whether it works yet. bci-record starts here too.
import { byId, element, fill, keyed, plural, setText } from "./dom.js";
import { goFullScreen } from "./stage.js";
import { CONDITION, ask, condition, hasSignal, parts, update, watch } from "./store.js";
import { KNOWN, REST, coloured, look, titles } from "./tasks.js";

const MOST_TASKS = 4;
const SETS = { "Left and right": ["left", "right"], "One hand": ["right"], "Hands and feet": ["hands", "feet"], Four: ["left", "right", "feet", "tongue"] };
const PAUSE = { sign: "+", title: "Pause", how: "Relax and blink, but stay still.", colour: REST.colour };
const offered = new Set(KNOWN.keys());

byId("task-sets").append(...Object.entries(SETS).map(([title, tasks]) => element("button", title, "chip", { onclick: () => ask("tasks", tasks) })));
byId("start").onclick = () => {
  goFullScreen();
  if (parts.view === "record") ask("start", hasFaults());
  else ask("train");
};
byId("own-task").onsubmit = (event) => {
  event.preventDefault();
  const name = byId("own-name").value.trim().replaceAll(" ", "-");
  if (parts.plan.tasks.length === MOST_TASKS) update({ refusal: "Four tasks are the most. Untick one first." });
  else if (name) ask("tasks", [...parts.plan.tasks, name]);
  byId("own-name").value = "";
};

const hasFaults = () => condition().state === "bad_signal" || (parts.signal?.channels ?? []).some(({ grade }) => grade === "bad");

watch("plan", ({ plan }) => {
  const { tasks } = plan;
  for (const name of tasks) offered.add(name);
  fill("tasks", tasks, () => [...offered].map((name) => taskOption(name, tasks)));
  const signs = [...tasks.map((name) => look(name, tasks)), ...(plan.cued_rest ? [REST] : []), PAUSE];
  fill("signs", signs, () => signs.map(({ sign, title, how, colour }) => element("li", [
    coloured(element("i", sign, "sign"), colour), element("span", [element("b", `${title}. `), how])])));
  setText("task-seconds", plan.task_s);
  setText("plan", `${plural(plan.trials, "trial")}, about ${plural(Math.max(Math.round(plan.minutes), 1), "minute")}`);
  setText("origin", origin(plan));
});

function taskOption(name, tasks) {
  const checked = tasks.includes(name);
  const others = [...offered].filter((other) => (other === name ? !checked : tasks.includes(other)));
  const box = element("input", "", "", { type: "checkbox", checked, disabled: !checked && tasks.length === MOST_TASKS });
  box.onclick = (event) => {
    if (!others.length) event.preventDefault();
    ask("tasks", others);
  };
  return element("label", [keyed(name, box), element("b", look(name, tasks).title)], "option");
}

function origin({ origin: from, tasks }) {
  if (from !== "starter") return "It goes on from your own model, and learns from every trial.";
  if (tasks.every((name) => name === "left" || name === "right")) return "It starts from a model of many other people, and learns you from every trial.";
  return "The decoder does not know these tasks yet, so the rings mean little until it has seen each of them.";
}

watch(`${CONDITION} signal verdict plan`, ({ view, verdict, plan }) => {
  const again = verdict?.hits.length && String(verdict.tasks) === String(plan?.tasks);
  byId("start").disabled = !hasSignal() || (view === "record" && condition().state === "warming_up");
  setText("start", view === "record" && hasFaults() ? "Start anyway" : again ? "Train another block" : "Start");
  byId("start").classList.toggle("primary", !again || verdict.next === "train");
});

watch("verdict view", ({ verdict }) => {
  setText("verdict", verdict?.headline ?? "Nothing to go by yet");
  byId("verdict").className = `figure ${verdict?.next === "play" ? "grade-good" : verdict ? "" : "dim"}`;
  fill("verdict-text", verdict ?? null, () => {
    if (!verdict) return [element("p", "After each block, this says how well the decoder reads you and what to try next. It usually takes two blocks to be sure.", "dim")];
    return [...verdict.sentences.map((sentence) => element("p", sentence)), ...basis(verdict)];
  });
  byId("next").hidden = !verdict || verdict.next === "train";
  if (byId("next").hidden) return;
  setText("next", verdict.next === "play" ? "Go and play" : `Try ${titles(verdict.switch_to)}`);
  byId("next").onclick = () => (verdict.next === "play" ? ask("step", "play") : (ask("tasks", verdict.switch_to), byId("start").focus()));
});

function basis({ tasks, hits, not_learnt: notLearnt }) {
  if (!hits.length) return [element("p", `From your earlier sittings with ${titles(tasks)}.`, "dim")];
  const bars = hits.flatMap(({ task, decoded, trials }) => {
    const { title, colour } = look(task, tasks);
    return [coloured(element("b", title, "task"), colour), coloured(element("progress", "", "", { max: trials, value: decoded, ariaLabel: title }), colour),
      element("span", `${decoded} of ${trials}`)];
  });
  const skipped = notLearnt ? ` ${plural(notLearnt, "trial")} could not be used.` : "";
  return [element("h3", "Decoded right in this sitting"), element("div", bars, "bars counted"),
    element("p", `Each trial is scored before it is learnt from.${skipped}`, "dim")];
}

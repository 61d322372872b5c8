// Shows the cues of a run on the whole screen. Between runs it is the small picture of the game.
import { byId, element, fill, plural, seconds, setText } from "./dom.js";
import { Scene } from "./scene.js";
import { CONDITION, ask, condition, inPageTerms, parts, stamp, watch } from "./store.js";
import { coloured, look } from "./tasks.js";

const LATE_S = 0.5;
const NO_RUN_MS = 10000;
const stage = byId("stage");
const scene = new Scene(byId("scene"));
const tasksNow = () => (parts.view === "record" ? parts.plan?.tasks : parts.model?.tasks) ?? [];
let [full, cueTimer, roundBeforeCue] = [false, 0, 0];

// Browsers allow this only on a click or a key, so it comes before the run does.
export function goFullScreen() {
  document.documentElement.requestFullscreen?.().catch(() => {});
  setTimeout(() => full || leaveFullScreen(), NO_RUN_MS);
}

function leaveFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen().catch(() => {});
}

byId("hold").onclick = () => {
  if (parts.run.paused) goFullScreen();
  ask("hold", !parts.run.paused);
};
byId("stop").onclick = () => ask("stop");
byId("bear").onclick = () => ask("bear");
document.addEventListener("visibilitychange", () => document.hidden && ask("hidden"));
document.addEventListener("fullscreenchange", () => parts.run && !document.fullscreenElement && ask("hold", true));
document.addEventListener("keydown", ({ key }) => parts.run && key === "Escape" && ask("hold", true));

watch("cue", ({ cue }) => {
  const [asked, { sent }] = [seconds(), stamp()];
  if (cue.task) roundBeforeCue = parts.tally?.latest ?? 0;
  requestAnimationFrame(() => {
    // A hidden tab draws nothing. By the time it is back, the server has given this cue up.
    if (seconds() - asked > LATE_S) return;
    showCue(cue.task, cue.seconds);
    if (cue.number) ask("drawn", { ...stamp(), sent, number: cue.number });
  });
});

// One small sign in the middle: an arrow, or anything off centre, would pull the eyes to its side.
function showCue(task, duration) {
  const cue = task && look(task, tasksNow());
  setText("cue", cue ? cue.sign : "+");
  setText("cue-word", cue ? cue.title : "");
  stage.dataset.task = task ?? "";
  clearTimeout(cueTimer);
  if (!cue) return scene.endGate();
  cueTimer = setTimeout(() => showCue(null), 1000 * duration);
  return scene.beginGate(task, cue.colour, duration);
}

watch("run farewell step view", ({ run, farewell, step, view }) => {
  const wasFull = full;
  full = Boolean(run || farewell);
  stage.dataset.kind = run?.kind ?? (view === "record" ? "record" : "preview");
  scene.set({ kind: stage.dataset.kind, visible: full || step === "play" });
  if (run) showProgress(run);
  byId("hud").hidden = Boolean(farewell);
  if (farewell) leaveFullScreen();
  if (full === wasFull) return;
  (full ? document.body : byId("preview")).append(stage);
  stage.classList.toggle("full", full);
  byId("desk").inert = full;
  if (full) return byId("hold").focus();
  showCue(null);
  leaveFullScreen();
  byId(step === "train" ? "verdict" : "play").focus();
});

function showProgress({ kind, done, total, paused, fault }) {
  Object.assign(byId("run-bar"), { max: total, value: done });
  setText("run-count", `${done} of ${plural(total, kind === "game" ? "gate" : "trial")}`);
  setText("hold", paused ? "Resume" : "Pause");
  byId("bear").hidden = !fault;
  stage.classList.toggle("held", paused || Boolean(fault));
}

watch(`${CONDITION} run not_learnt unsaved`, ({ run, farewell }) => {
  if (farewell) setText("cue", "✓");
  setText("message", farewell || (run ? inPageTerms(message(run)) : ""));
});

function message(run) {
  const { state, reason } = condition();
  if (state === "offline") return reason;
  if (run.paused) return "Paused. Nothing is lost. Press Space to go on.";
  if (run.outage) return `${run.outage} It goes on when the signal is back.`;
  if (run.fault) return state === "warming_up" ? "Getting ready. Sit still and relax." : `${run.fault} It goes on when that is mended.`;
  if (run.break_s) return `Break: ${run.done} of ${run.total} done. Going on in ${run.break_s} s.`;
  if (run.void) return `That one does not count, because ${run.void}. It will come again.`;
  if (run.leading_in) return "Relax, and keep your eyes on the middle. Space pauses.";
  return (!stage.dataset.task && (parts.unsaved || parts.not_learnt)) || "";
}

watch(`${CONDITION} score model`, ({ score, model }) => {
  const tasks = model?.tasks ?? [];
  const decoding = condition().state === "decoding" && score;
  const level = (name) => (decoding ? (name === score.held ? 1 : Number(score.progress[name]) || 0) : 0);
  scene.set({ rings: tasks.map((name) => ({ name, colour: look(name, tasks).colour, level: level(name), held: name === score?.held })) });
  fill("ring-key", tasks, () => tasks.map((name) => coloured(element("b", `◯ ${look(name, tasks).title}`, "task"), look(name, tasks).colour)));
});

// The score and the tally beside it come from the same count.
watch("tally", ({ tally }) => {
  const { right = 0, wrong = 0, unanswered = 0, streak = 0, outcome, latest } = tally ?? {};
  if (outcome && latest !== roundBeforeCue) scene.judgeGate(outcome);
  byId("score-card").hidden = tally?.of === "train";
  setText("score", `★ ${right}`);
  setText("score-tally", `${right} right\n${wrong} wrong\n${unanswered} missed${streak > 2 ? `\n${streak} in a row!` : ""}`);
});

// Shows the cues of a run on the whole screen. Between runs it is the picture of the game, where others' cues show too.
import { byId, element, fill, plural, seconds, setText } from "./dom.js";
import { picture } from "./pictures.js";
import { Scene } from "./scene.js";
import { cover, focusStep, goFullScreen, leaveFullScreen } from "./screen.js";
import { chime, soundCue } from "./sound.js";
import { CONDITION, ask, condition, parts, stamp, watch } from "./store.js";
import { coloured, look } from "./tasks.js";
import { plainly } from "./words.js";

const LATE_S = 0.5;
const OUTCOME_MS = 1500;
const MOST_MARKS = 40;
const OUTCOMES = { hit: ["Hit", "#2fbf95"], miss: ["Miss", "#f07838"], unanswered: ["No answer", "#a2afbf"] };
const stage = byId("stage");
const scene = new Scene(byId("scene"));
const tasksNow = () => (parts.view === "record" ? parts.plan?.tasks : parts.model?.tasks) ?? [];
// `cued` is the task whose cue is on, and `result` the outcome that is being shown.
let [cued, result, cueTimer, resultTimer, judgedTrial] = [null, null, 0, 0, null];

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
  requestAnimationFrame(() => {
    // A hidden tab draws nothing. By the time it is back, the server has given this cue up.
    if (seconds() - asked > LATE_S) return;
    showCue(cue.task, cue.seconds);
    if (cue.number) ask("drawn", { ...stamp(), sent, number: cue.number });
  });
});

function showCue(task, duration) {
  cued = task;
  stage.dataset.task = task ?? "";
  clearTimeout(cueTimer);
  if (task) {
    const { title, colour } = look(task, tasksNow());
    result = null;
    cueTimer = setTimeout(() => showCue(null), 1000 * duration);
    scene.beginGate(task, colour, duration);
    soundCue(title, tasksNow().indexOf(task));
  } else {
    scene.endGate();
  }
  drawCentre();
}

// All that matters is in the middle: an arrow, or anything off centre, would pull the eyes to its side.
function drawCentre() {
  const [word, colour] = OUTCOMES[result?.outcome] ?? ["", "#c9ced6"];
  const centre = cued ? look(cued, tasksNow()) : { name: parts.farewell ? "hit" : (result?.outcome ?? "pause"), title: word, colour };
  fill("cue-picture", centre.name, () => [picture(centre.name)]);
  setText("cue", centre.title);
  coloured(byId("dial"), centre.colour);
  clearTimeout(resultTimer);
  if (result && !cued) resultTimer = setTimeout(() => { result = null; drawCentre(); }, OUTCOME_MS);
  drawLead();
}

// The ring has the colour of the task that leads. It is full exactly when the trial has its answer.
function drawLead() {
  const open = cued && !parts.tally?.latest?.outcome ? parts.tally?.latest : null;
  const [name, level] = result ? [result.answer, 1] : [open?.lead, open?.level];
  const lead = name ? look(name, tasksNow()) : null;
  scene.set({ ring: lead && { colour: lead.colour, level } });
  setText("lead", lead || result ? leadWords(lead?.title) : "");
  coloured(byId("lead"), lead?.colour ?? "#c9ced6");
}

function leadWords(title) {
  if (!result) return `${title} leads`;
  if (cued) return `${OUTCOMES[result.outcome][0]}. Keep going`;
  if (result.outcome === "miss") return `It read: ${title.toLowerCase()}`;
  return result.points ? `+${result.points}${result.clear ? "  Crystal clear!" : ""}` : "";
}

// The ring, the marks and the score all come from this one count.
watch("tally", ({ tally }) => {
  const { latest } = tally ?? {};
  const isNew = judgedTrial !== null && latest?.outcome && latest.time > judgedTrial;
  if (latest?.outcome || judgedTrial === null) judgedTrial = latest?.outcome ? latest.time : 0;
  if (!isNew) return drawLead();
  result = latest;
  scene.judgeGate(latest.outcome);
  chime(latest.outcome);
  // A paced trial of our own ends with its outcome. A free one, or another program's, goes on.
  return parts.run && !parts.game?.flying?.free ? showCue(null) : drawCentre();
});

watch("tally run game", ({ tally, run, game }) => {
  const { marks = [], hits = 0, trials = 0, points = 0, multiplier = 1 } = tally ?? {};
  const playing = run?.kind === "game";
  const shown = [...marks, ...Array(Math.max((run?.total ?? 0) - marks.length, 0)).fill("open")];
  fill("marks", shown, () => (shown.length > MOST_MARKS || parts.view === "record" ? [] : shown.map(mark)));
  setText("score", playing ? points : "");
  setText("streak", playing && multiplier > 1 ? `Next gate × ${multiplier}` : "");
  const goal = playing ? game?.flying : null;
  setText("run-count", run ? `${run.done} of ${run.total}` : "");
  setText("run-hits", goal ? toGo(goal, hits, trials) : !run && trials ? `${plural(hits, "hit")} in ${plural(trials, "trial")}` : "");
  byId("planet").dataset.place = (goal ?? game?.next)?.place ?? "";
  stage.style.setProperty("--nearness", goal ? Math.min(hits / goal.goal, 1) : 0);
  scene.set({ thrust: playing ? multiplier : 1 });
});

function toGo({ goal, place, gates }, hits, passed) {
  if (hits >= goal) return `You will reach ${place}!`;
  return goal - hits > gates - passed ? "Fly on for points" : `Open ${goal - hits} more to reach ${place}`;
}

export const mark = (outcome) => element("i", outcome === "open" ? [] : [picture(outcome.replace("rest-", ""))], `mark ${outcome}`);

watch("run farewell step view", ({ run, farewell, step, view }) => {
  const full = Boolean(run || farewell);
  stage.dataset.kind = run?.kind ?? (view === "record" ? "record" : "preview");
  scene.set({ kind: stage.dataset.kind, visible: full || step === "play" });
  if (run) {
    setText("hold", run.paused ? "Resume" : "Pause");
    byId("bear").hidden = !run.fault;
    stage.classList.toggle("held", run.paused || Boolean(run.fault));
  }
  byId("hud").hidden = Boolean(farewell);
  if (farewell) leaveFullScreen();
  const changed = cover("stage", full);
  if (changed || farewell) {
    result = null;
    showCue(null);
  }
  if (!changed) return;
  (full ? byId("cover") : byId("preview")).prepend(stage);
  stage.classList.toggle("full", full);
  if (full) byId("hold").focus();
  else focusStep();
});

watch(`${CONDITION} run unsaved`, ({ run, farewell }) => setText("message", farewell || (run ? message(run) : "")));

function message(run) {
  const { state, reason } = condition();
  if (state === "offline") return reason;
  if (run.paused) return "Paused. Nothing is lost. Press Space to go on.";
  if (run.outage) return `${plainly(run.outage, "There is no signal.")} It goes on when the signal is back.`;
  if (run.fault && state === "warming_up") return "Getting ready. Sit still and relax.";
  if (run.fault) return `${plainly(run.fault, "The signal is poor.")} It goes on when that is mended.`;
  if (run.break_s) return `Break: ${run.done} of ${run.total} done. Going on in ${run.break_s} s.`;
  if (run.void) return `That one does not count, because ${run.void}. It will come again.`;
  if (run.leading_in) return "Relax, and keep your eyes on the middle. Space pauses.";
  return (!cued && parts.unsaved) || "";
}

drawCentre();

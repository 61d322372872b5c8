// Shows the cues of a run on the whole screen. Between runs it is the picture of the game, where others' cues show too.
import { byId, element, fill, seconds, setText } from "./dom.js";
import { picture } from "./pictures.js";
import { Scene } from "./scene.js";
import { cover, focusStep, goFullScreen, leaveFullScreen } from "./screen.js";
import { chime, soundCue } from "./sound.js";
import { CONDITION, ask, condition, parts, stamp, watch } from "./store.js";
import { coloured, look } from "./tasks.js";
import { plainly, say } from "./words.js";

const LATE_S = 0.5;
const OUTCOME_MS = 1500;
const GETTING_READY = "Getting ready. Sit still and relax.";
const MOST_MARKS = 40;
const OUTCOMES = { hit: ["Hit", "#2fbf95"], miss: ["Miss", "#f07838"], unanswered: ["No answer", "#a2afbf"] };
const stage = byId("stage");
const scene = new Scene(byId("scene"));
const tasksNow = () => (parts.view === "record" ? parts.plan?.tasks : parts.model?.tasks) ?? [];
// `cued` is the task whose cue is on, and `result` the outcome that is being shown. `relaxing` lies between the two.
let [cued, relaxing, result, cueTimer, resultTimer, judgedTrial] = [null, false, null, 0, 0, null];

function togglePause() {
  if (parts.run.paused) goFullScreen();
  ask("hold", !parts.run.paused);
}

// Space does this wherever the focus is, and presses no button. Enter still does.
function takeSpace(event) {
  if (!parts.run || event.key !== " ") return;
  event.preventDefault();
  if (event.type === "keydown" && !event.repeat) togglePause();
}

for (const type of ["keydown", "keyup"]) document.addEventListener(type, takeSpace);
byId("hold").onclick = togglePause;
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

// The rebound is timed from a trial's end, so that gets a word and a tone of its own, just as the start does.
function showCue(task, duration) {
  if (cued && !task) chime("relax");
  relaxing = !task && (relaxing || Boolean(cued));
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
  const [word, colour] = OUTCOMES[result?.outcome] ?? [relaxing ? "Relax" : "", "#c9ced6"];
  const centre = cued ? look(cued, tasksNow()) : { name: parts.farewell ? "hit" : (result?.outcome ?? "pause"), title: say(word), colour };
  fill("cue-picture", centre.name, () => [picture(centre.name)]);
  setText("cue", centre.title);
  byId("cue").style.setProperty("--letters", centre.title.length || 1); // a long word gets smaller letters
  coloured(byId("dial"), centre.colour);
  clearTimeout(resultTimer);
  if (result && !cued) resultTimer = setTimeout(() => { [result, relaxing] = [null, false]; drawCentre(); }, OUTCOME_MS);
  drawLead();
}

// The ring has the colour of the task that leads. It empties at the trial's end, and fills with the outcome.
function drawLead() {
  const open = cued && !parts.tally?.latest?.outcome ? parts.tally?.latest : null;
  const ofRhythm = parts.study && parts.study.feedback !== "decoder"; // then no task leads, and only a hit fills the ring
  const [name, level] = result ? [ofRhythm && result.outcome !== "hit" ? null : result.answer, 1] : [open?.lead, 0.9 * open?.level];
  const lead = name ? look(name, tasksNow()) : null;
  scene.set({ ring: lead && { colour: lead.colour, level } });
  setText("lead", (lead || result) && !ofRhythm ? leadWords(lead?.title) : relaxing && parts.run ? say("Stay relaxed") : "");
  coloured(byId("lead"), lead?.colour ?? "#c9ced6");
}

function leadWords(task) {
  if (!result) return say("Leading: {task}", { task });
  if (cued) return `${say(OUTCOMES[result.outcome][0])}. ${say("Keep going")}`;
  if (result.outcome === "miss") return say("It read: {task}", { task });
  return result.points ? `+${result.points}${result.clear ? `  ${say("Crystal clear!")}` : ""}` : "";
}

// The ring, the marks and the score all come from this one count.
watch("tally", ({ tally }) => {
  const { latest, judged } = tally ?? {};
  const isNew = judgedTrial !== null && judged?.time > judgedTrial;
  judgedTrial = judged?.time ?? judgedTrial ?? 0;
  // An outcome that comes after the next cue only gets its mark.
  if (!isNew || judged.time !== latest.time || (cued && parts.run && !parts.game?.flying?.free)) return drawLead();
  result = judged;
  scene.judgeGate(judged.outcome);
  chime(judged.outcome);
  return drawCentre();
});

watch("tally run game", ({ tally, run, game }) => {
  const { marks = [], hits = 0, trials = 0, points = 0, multiplier = 1 } = tally ?? {};
  const playing = run?.kind === "game";
  const shown = [...marks, ...Array(Math.max((run?.total ?? 0) - marks.length, 0)).fill("open")];
  fill("marks", shown, () => (shown.length > MOST_MARKS || parts.view === "record" ? [] : shown.map(mark)));
  setText("score", playing ? points : "");
  setText("streak", playing && multiplier > 1 ? say("Next gate × {multiplier}", { multiplier }) : "");
  const goal = playing ? game?.flying : null;
  setText("run-count", run ? say("{done} of {total}", run) : "");
  setText("run-hits", goal ? toGo(goal, hits, trials) : !run && trials ? say("Hits: {hits} of {trials}", tally) : "");
  byId("planet").dataset.place = (goal ?? game?.next)?.place ?? "";
  stage.style.setProperty("--nearness", goal ? Math.min(hits / goal.goal, 1) : 0);
  scene.set({ thrust: playing ? multiplier : 1 });
});

function toGo({ goal, gates }, hits, passed) {
  if (hits >= goal) return say("You will land!");
  return say(goal - hits > gates - passed ? "Fly on for points" : "Open {missing} more to land", { missing: goal - hits });
}

export const mark = (outcome) => element("i", outcome === "open" ? [] : [picture(outcome.replace("rest-", ""))], `mark ${outcome}`);

watch("run farewell step view", ({ run, farewell, step, view }) => {
  const full = Boolean(run || farewell);
  stage.dataset.kind = run?.kind ?? (view === "record" ? "record" : "preview");
  scene.set({ kind: stage.dataset.kind, visible: full || step === "play" });
  if (run) {
    setText("hold", say(run.paused ? "Resume" : "Pause"));
    byId("bear").hidden = !run.fault || run.fault === GETTING_READY;
    stage.classList.toggle("held", run.paused || Boolean(run.fault));
  }
  byId("hud").hidden = Boolean(farewell);
  if (farewell) leaveFullScreen();
  const changed = cover("stage", full);
  if (changed || farewell) {
    [cued, relaxing, result] = [null, false, null];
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
  if (state === "offline") return say(reason);
  if (run.paused) return say("Paused. Nothing is lost. Press Space to go on.");
  if (run.outage) return `${plainly(run.outage, "")} ${say("It goes on when the signal is back.")}`;
  if (run.fault === GETTING_READY || (run.fault && state === "warming_up")) return say(GETTING_READY);
  if (run.fault) return `${plainly(run.fault, "")} ${say("It goes on when the signal is good again.")}`;
  if (run.break_s) return say("Break: {done} of {total} done. Going on in {break_s} s.", run);
  if (run.void) return say("That one does not count, because {reason}. It will come again.", { reason: say(run.void) });
  if (run.leading_in) return say("Relax, and keep your eyes on the middle. Space pauses.");
  return (!cued && parts.unsaved) || "";
}

drawCentre();

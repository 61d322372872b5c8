// The step with the game, and all that the decoder does just now. It is also the dashboard of bci-serve.
import { byId, element, fill, percent, plural, setText } from "./dom.js";
import { makeTraces } from "./plots.js";
import { goFullScreen } from "./stage.js";
import { CONDITION, ask, condition, hasSignal, parts, watch } from "./store.js";
import { REST, coloured, look } from "./tasks.js";

const RECENT_COMMANDS = 8;
const TALLY_OF = { game: "In the last game", train: "In the last block", "": "Of the latest cues" };
const drawTraces = makeTraces(byId("hand-traces"));
const slider = byId("sensitivity");
const commands = [];
let [slidAt, usualActivity] = [-Infinity, 0];

byId("pause").onclick = () => ask(condition().state === "paused" ? "resume" : "pause");
byId("play").onclick = () => {
  goFullScreen();
  ask("play");
};
slider.oninput = () => {
  slidAt = performance.now();
  setText("sensitivity-value", (2 ** slider.value).toFixed(2));
};
slider.onchange = () => ask("sensitivity", 2 ** slider.value);

watch(`${CONDITION} model`, ({ status, model }) => {
  const { state } = condition();
  setText("pause", state === "paused" ? "Resume" : "Pause");
  byId("play").disabled = !model || !hasSignal() || state === "paused";
  byId("pause").disabled = slider.disabled = !model || state === "offline";
  setText("withheld", status?.withheld ?? 0);
  if (!status?.sensitivity || performance.now() - slidAt < 1500) return;
  slider.value = Math.log2(status.sensitivity);
  setText("sensitivity-value", status.sensitivity.toFixed(2));
});

watch("model", ({ model }) => {
  const tasks = model?.tasks ?? [];
  const rows = [...tasks.map((name) => look(name, tasks)), { title: "Effort, not rest", colour: REST.colour }];
  fill("evidence", tasks, () => rows.flatMap(({ title, colour }) => [
    coloured(element("b", title, "task"), colour), coloured(element("progress", "", "", { value: 0, ariaLabel: title }), colour)]));
  setText("press", model?.press ?? "–");
  setText("press-note", model?.usable
    ? "Run this in another terminal, then click on the game. Add --hold to hold keys down. F8 suspends it."
    : "Run this in another terminal once training says that it works. Until then it refuses.");
});

watch(`${CONDITION} score`, ({ score, model, step, run }) => {
  if (!model || step !== "play" || run) return;
  const decoding = condition().state === "decoding" && score;
  const levels = decoding ? [...model.tasks.map((name) => (name === score.held ? 1 : score.progress[name])), score.p_active] : [];
  byId("evidence").querySelectorAll("progress").forEach((bar, row) => { bar.value = Math.max(Number(levels[row]) || 0, 0); });
});

watch("command", ({ command: { label, confidence }, model }) => {
  const { title, colour } = look(label, model?.tasks ?? []);
  commands.unshift(element("li", [coloured(element("b", title, "task"), colour), element("span", `${percent(confidence)} sure`, "dim"),
    element("span", new Date().toLocaleTimeString(), "dim")]));
  commands.splice(RECENT_COMMANDS);
  byId("commands").replaceChildren(...commands);
});

watch("tally view", ({ tally, view }) => {
  setText("accuracy", tally?.answered ? `${percent(tally.correct / tally.answered)} correct when answered` : "–");
  if (!tally?.cues) return setText("tally", view === "serve" ? "No cues yet: play, or send a marker stream." : "No cues yet: train or play.");
  const answered = `${tally.answered} of ${plural(tally.cues, "task")} answered, ${tally.correct} correctly`;
  const rests = tally.right + tally.wrong + tally.unanswered - tally.cues;
  const kept = rests ? `; ${tally.right - tally.correct} of ${plural(rests, "rest")} kept` : "";
  return setText("tally", `${TALLY_OF[tally.of]}: ${answered}${kept}; ${plural(tally.false, "false command")}.`);
});

watch("game view", ({ game }) => {
  setText("points", game ? `${game.whole ? "Game over" : "Stopped"}: ${game.right} of ${plural(game.right + game.wrong + game.unanswered, "gate")}` : "");
  setText("play", game ? "Play again" : "Play");
  setText("game-hint", hint(game));
});

function hint(game) {
  if (game?.whole && 2 * game.unanswered > game.cues) return "Most gates got no command. Raise the sensitivity, or train more.";
  if (game?.whole && game.false > 3 + game.rest_s / 30) return "Many commands came while you rested. Lower the sensitivity.";
  return "Imagine the task on each gate to open it. At a gate of rest, do nothing.";
}

watch(`${CONDITION} signal`, ({ signal = {}, step }) => {
  if (document.hidden || step !== "play" || parts.run) return;
  const { hands, activity, latency_ms: latency } = hasSignal() ? signal : {};
  drawTraces(hands);
  setText("latency", latency === undefined ? "–" : `${latency.toFixed(1)} ms`);
  // Half a bar is the usual level of the last ten seconds or so.
  const mean = activity ? (activity[0] + activity[1]) / 2 : usualActivity;
  usualActivity = usualActivity ? usualActivity + 0.01 * (Math.min(mean, 3 * usualActivity) - usualActivity) : mean;
  for (const side of [0, 1]) byId(`activity-${side}`).value = activity && usualActivity ? activity[side] / usualActivity / 2 : 0;
});

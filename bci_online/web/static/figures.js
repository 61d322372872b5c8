// The helper's figures beside the game: all that the decoder does just now.
import { byId, element, fill, percent, plural, setText } from "./dom.js";
import { makeTraces } from "./plots.js";
import { CONDITION, ask, condition, hasSignal, watch } from "./store.js";
import { REST, coloured, look } from "./tasks.js";

const RECENT_COMMANDS = 3;
const TALLY_OF = { game: "In the last game", train: "In the last block", "": "Of the latest cues" };
const drawTraces = makeTraces(byId("hand-traces"));
const slider = byId("sensitivity");
const commands = [];
let [slidAt, usualActivity] = [-Infinity, 0];

byId("pause").onclick = () => ask(condition().state === "paused" ? "resume" : "pause");
slider.oninput = () => {
  slidAt = performance.now();
  setText("sensitivity-value", (2 ** slider.value).toFixed(2));
};
slider.onchange = () => ask("sensitivity", 2 ** slider.value);

watch(`${CONDITION} model`, ({ status, model }) => {
  const { state } = condition();
  setText("pause", state === "paused" ? "Resume" : "Pause");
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
    ? "Run this in another terminal, then click on the game."
    : "It refuses until training says that it works.");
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

watch("tally view", ({ tally }) => {
  if (!tally?.cues) return setText("tally", "No cues yet.");
  const answered = `${tally.answered} of ${plural(tally.cues, "task")} got a command, ${tally.correct} the correct one`;
  return setText("tally", `${TALLY_OF[tally.of]}: ${answered}; ${plural(tally.false, "false command")}.`);
});

watch("stream model", ({ stream, model }) => {
  const about = model ? [`recipe ${model.recipe}`, model.auc && `AUC ${model.auc.toFixed(2)}`] : [];
  setText("about", [stream, ...about].filter(Boolean).join(" · "));
});

watch(`${CONDITION} signal`, ({ signal = {}, step, run, figures }) => {
  if (document.hidden || step !== "play" || run || !figures) return;
  const { hands, activity, latency_ms: latency } = hasSignal() ? signal : {};
  drawTraces(hands);
  setText("latency", latency === undefined ? "–" : `${latency.toFixed(1)} ms`);
  // Half a bar is the usual level of the last ten seconds or so.
  const mean = activity ? (activity[0] + activity[1]) / 2 : usualActivity;
  usualActivity = usualActivity ? usualActivity + 0.01 * (Math.min(mean, 3 * usualActivity) - usualActivity) : mean;
  for (const side of [0, 1]) byId(`activity-${side}`).value = activity && usualActivity ? activity[side] / usualActivity / 2 : 0;
});

import { Game } from "./game.js";
import { drawHead, needsCare } from "./headmap.js";
import { byId, connect, element } from "./socket.js";
import { makeTraces } from "./traces.js";

const SILENCE_MS = 1500;
const STALE_S = 1;
const NOTICE_MS = 8000;
const drawTraces = makeTraces(byId("traces"));
const ask = connect("/page", (message) => (message.type === "frame" ? onFrame(message) : onReply(message)));
const game = new Game(byId("game"), (hand) => ask({ action: "target", value: hand }), (text) => { byId("points").textContent = text; });
const slider = byId("sensitivity");
const commands = [];
let [silence, paused, sliding, refusal, faults, usual] = [0, false, false, "", "", 0];
let clock = { run: null, ahead: Infinity };

connect("/ws", (message) => ({ status: onStatus, score: onScore, command: onCommand })[message.type]?.(message));

byId("pause").onclick = () => ask({ action: paused ? "resume" : "pause" });
byId("play").onclick = () => {
  game.toggle();
  byId("play").textContent = game.playing ? "Stop" : "Play";
};
slider.oninput = () => {
  sliding = true;
  byId("sensitivity-value").textContent = (2 ** slider.value).toFixed(2);
};
slider.onchange = () => ask({ action: "sensitivity", value: 2 ** slider.value });

function showState(state, reason) {
  Object.assign(byId("state"), { textContent: state.replace("_", " ") }).dataset.state = state;
  byId("reason").textContent = reason;
  game.live = state === "decoding";
  if (!game.live) onScore({ evidence: 0, p_active: 0 });
}

function onStatus({ run, time, state, reason, sensitivity }) {
  const ahead = performance.now() / 1000 - time;
  clock = { run, ahead: run === clock.run ? Math.min(clock.ahead + 2e-4, ahead) : ahead };
  showState(state, reason);
  paused = state === "paused";
  byId("pause").textContent = paused ? "Resume" : "Pause";
  if (!sliding) {
    slider.value = Math.log2(sensitivity);
    byId("sensitivity-value").textContent = sensitivity.toFixed(2);
  }
  clearTimeout(silence);
  silence = setTimeout(() => showState("offline", "The daemon has fallen silent."), SILENCE_MS);
}

function onScore({ evidence, p_active: active }) {
  const reach = 50 * Math.min(Math.abs(evidence), 1);
  Object.assign(byId("evidence").style, {
    left: `${evidence < 0 ? 50 - reach : 50}%`, width: `${reach}%`, background: `var(--${evidence < 0 ? "left" : "right"})`,
  });
  byId("active").value = active ?? 0;
}

function onCommand({ time, label, confidence }) {
  const age = performance.now() / 1000 - clock.ahead - time;
  if (age < STALE_S) game.command(label);
  const row = element("li", "");
  row.append(element("b", label === "left" ? "◀ left" : "right ▶", label), element("span", `${Math.round(100 * confidence)} % sure`, "dim"),
    element("span", new Date().toLocaleTimeString(), "dim"));
  commands.unshift(row);
  commands.splice(5);
  byId("commands").replaceChildren(...commands);
}

function onReply({ ok, error }) {
  sliding = false;
  refusal = ok ? "" : error;
  if (refusal) setTimeout(() => { refusal = ""; }, NOTICE_MS);
}

function onFrame(frame) {
  const { model, tally } = frame;
  if (frame.cue) game.cue(frame.cue);
  if (document.hidden) return;
  drawHead(byId("head"), frame.channels);
  showFaults(frame.channels);
  Object.assign(byId("notice"), { textContent: refusal || model.caution, hidden: !(refusal || model.caution) });
  byId("about").textContent = [frame.stream, `recipe ${model.recipe}`, model.auc && `calibration AUC ${model.auc.toFixed(2)}`].filter(Boolean).join(" · ");
  byId("latency").textContent = frame.latency_ms === null ? "–" : `${frame.latency_ms.toFixed(1)} ms`;
  if (tally.trials) {
    byId("accuracy").textContent = tally.answered ? `${Math.round((100 * tally.correct) / tally.answered)} % correct` : "–";
    byId("tally").textContent = `${tally.answered} of the last ${tally.trials} cues answered; commands at rest: ${tally.at_rest}.`;
  }
  if (!frame.traces) return;
  drawTraces(frame);
  // Half a bar is the usual level of the last ten seconds or so.
  const mean = (frame.activity[0] + frame.activity[1]) / 2;
  usual = usual ? usual + 0.01 * (Math.min(mean, 3 * usual) - usual) : mean;
  frame.activity.forEach((level, side) => { byId(`activity-${side}`).value = usual ? level / usual / 2 : 0; });
}

// Redrawn only on a change, so that a button stays under the pointer.
function showFaults(channels) {
  const listed = channels.filter(needsCare);
  const summary = JSON.stringify(listed.map(({ name, grade }) => [name, grade]));
  if (summary === faults) return;
  faults = summary;
  const off = channels.filter(({ grade }) => grade === "off").map(({ name }) => name);
  byId("faults").replaceChildren(...listed.map(({ name, grade, note }) => {
    const row = element("li", `${name}: ${note}`, `grade-${grade}`);
    const value = grade === "off" ? off.filter((other) => other !== name) : [...off, name];
    row.append(Object.assign(element("button", grade === "off" ? "Use again" : "Go on without"), { onclick: () => ask({ action: "without", value }) }));
    return row;
  }));
}

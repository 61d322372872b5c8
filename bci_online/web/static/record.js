import { drawHead, needsCare } from "./headmap.js";
import { byId, connect, element } from "./socket.js";

// One small letter in a ring: an arrow, or anything off centre, would pull the eyes to its side.
const SYMBOLS = { left: "L", right: "R", rest: "+" };
const LATE_S = 0.5;
const page = Math.random();
const clock = () => performance.now() / 1000;
let [text, problem, countdown] = ["", "", 0];

const send = connect("/page", (message) => {
  send({ action: "echo", page, sent: message.sent, clock: clock() });
  (message.type === "show" ? show : showQuality)(message);
});
byId("start").onclick = () => send({ action: "start" });

function say(now) {
  text = now;
  byId("message").textContent = problem ? `${problem} The session goes on when it is back.` : text;
}

function show({ what, number, sent, text: words = "", seconds }) {
  const asked = clock();
  clearInterval(countdown);
  problem = what === "done" ? "" : problem;
  say(words);
  if (seconds) countdown = setInterval(() => say(`${words} Going on in ${Math.ceil(asked + seconds - clock())} s.`), 200);
  requestAnimationFrame(() => {
    // A hidden tab draws nothing. By the time it is back, the recorder has given this cue up.
    if (clock() - asked > LATE_S) return;
    byId("cue").textContent = SYMBOLS[what] ?? (what === "done" ? "✓" : "");
    send({ action: "drawn", page, number, sent, clock: clock() });
  });
}

function showQuality({ channels, recording, trials, minutes, task_s: task, ...now }) {
  problem = now.problem;
  byId("stage").hidden = !recording;
  byId("setup").hidden = recording;
  if (recording) return say(text);
  Object.assign(byId("notice"), { textContent: problem, hidden: !problem });
  byId("plan").textContent = `${trials} trials, about ${Math.ceil(minutes)} min`;
  byId("task").textContent = task;
  drawHead(byId("head"), channels);
  byId("faults").replaceChildren(...channels.filter(needsCare).map(({ name, grade, note }) => element("li", `${name}: ${note}`, `grade-${grade}`)));
  byId("start").disabled = !channels.length;
  byId("start").textContent = channels.some(({ grade }) => grade === "bad") ? "Start anyway" : "Start";
}

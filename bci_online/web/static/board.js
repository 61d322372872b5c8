// Shows the rounds of any choice on the whole screen, and while the person speaks, their words and their calls.
import { byId, element, fill, seconds, setText, showText } from "./dom.js";
import { cover, focusStep } from "./screen.js";
import { alarm, chime, maySound, speak } from "./sound.js";
import { utterance } from "./speak.js";
import { CONDITION, ask, condition, parts, update, watch } from "./store.js";
import { badge, coloured, effort, look } from "./tasks.js";
import { plainly, say } from "./words.js";

const TICK_MS = 1500;
const PATIENCE_S = 70; // a little longer than the program's own, which calls first if it can
const SILENCE_S = 300;
const RECENT = 5;
const KEYS = new Map([[" ", "Space"], ["<delete>", "Delete"], ["<done>", "Done"]]);
let [lastPhase, workedAt, screenLock] = [null, seconds(), null];

function stop() {
  if (parts.offline || !parts.model) update({ question: null, speech: parts.speech && { ...parts.speech, speaking: false, asking: false, call: "" } });
  else ask(parts.speech?.speaking || parts.speech?.asking ? "stop_speaking" : "cancel");
}

byId("cancel").onclick = stop;
byId("silence").onclick = () => {
  workedAt = seconds() + SILENCE_S - PATIENCE_S;
  update({ stranded: false, speech: { ...parts.speech, call: "" } });
  ask("silence");
};
// Esc also leaves the full screen, which must not take a person's voice away.
document.addEventListener("keydown", ({ key }) => parts.question && !parts.speech?.speaking && key === "Escape" && stop());

watch("spoken", ({ spoken }) => speak(spoken));

// A program that has died can call nobody, so the page keeps a watch of its own.
setInterval(() => {
  const speaking = Boolean(parts.speech?.speaking);
  if (!speaking || !["offline", "connecting", "compiling", "not_connected"].includes(condition().state)) workedAt = seconds();
  update({ stranded: seconds() - workedAt > PATIENCE_S });
  byId("no-sound").hidden = !speaking || maySound() || navigator.userActivation?.hasBeenActive;
  keepScreenOn(speaking && !document.hidden);
  if (speaking && !document.hidden && parts.model) ask("seen");
  if (!byId("call").hidden) alarm();
}, TICK_MS);

async function keepScreenOn(wanted) {
  if (!wanted) screenLock?.release();
  else if (screenLock?.released ?? true) screenLock = await navigator.wakeLock?.request().catch(() => null);
}

watch("speech stranded", ({ speech, stranded }) => {
  const { call, calling, speaking, problem, utterances = [] } = speech ?? {};
  byId("call").hidden = !call && !stranded;
  setText("call-title", say(call && calling ? "Please come. I need help." : "Please come. I cannot call you just now."));
  setText("call-reason", stranded ? say("The program has stopped. Start it again, and this page goes on.") : calling ? "" : plainly(call ?? "", ""));
  showText("speech-problem", speaking && problem);
  const recent = speaking ? utterances.slice(-RECENT).reverse() : [];
  fill("recent", recent, () => recent.map(utterance));
});

watch(`${CONDITION} question speech`, ({ question, speech, model }) => {
  const shown = Boolean(question || speech?.speaking || speech?.asking);
  byId("question").hidden = !shown;
  if (cover("question", shown)) (shown ? byId("question-title").focus() : focusStep());
  const phase = question && condition().state === "decoding" ? question.phase : "dark";
  if (phase !== lastPhase && [phase, lastPhase].includes("doing") && question?.options.length > 1) chime(phase === "doing" ? "go" : "relax");
  lastPhase = phase;
  const { options = [], sides = {} } = question ?? {};
  const layout = options.includes("<done>") ? "letters" : options.length === 1 ? "single" : "column";
  Object.assign(byId("question").dataset, { phase, layout });
  setText("question-title", instruction(phase, layout, Boolean(speech?.speaking)));
  showWords(layout === "letters" || speech?.place === "writing", question, speech);
  // The options keep their places in the middle, so the eyes can stay on the wanted one through every round.
  byId("options").style.setProperty("--rows", options.length);
  byId("options").style.setProperty("--letters", Math.max(1, ...options.map((option) => option.length))); // keeps the column narrow
  fill("options", [options, sides], () => options.map((option) => {
    const isKey = layout === "letters" && KEYS.has(option);
    const words = element("bdi", isKey ? say(KEYS.get(option)) : option);
    const task = Object.keys(sides).find((name) => sides[name].includes(option));
    const cue = task ? look(task, model?.tasks ?? []) : null;
    const kind = isKey ? "key" : [...option].length > 1 ? "word" : "letter";
    return cue ? coloured(element("li", [badge(cue), words], kind), cue.colour) : element("li", [words], `${kind} undealt`);
  }));
});

// Above the options stands the sentence so far, or else the last thing said, with its time.
function showWords(writing, question, speech) {
  const text = (speech?.speaking ? speech.text : question?.text) ?? "";
  const last = speech?.speaking && speech.place !== "asleep" && speech.utterances.at(-1);
  fill("last-said", writing ? text : last ?? null, () => (writing ? [element("bdi", `${text}_`)] : last ? [...utterance(last).children] : []));
  byId("last-said").hidden = !writing && !last;
}

function instruction(phase, layout, speaking) {
  const { state } = condition();
  if (state === "offline") return say(speaking ? "The program has stopped. Relax. Somebody will be called." : "The program has stopped. Relax. This question is over.");
  if (["connecting", "compiling", "warming_up"].includes(state)) return say("Getting ready. Sit still and relax.");
  if (state !== "decoding") return say(speaking ? "The signal cannot be used. Relax. If that lasts, somebody will be called." : "The signal cannot be used. Relax. The question goes on only if it is back soon.");
  if (phase === "dark") return say(speaking && !parts.model?.usable ? "It cannot read you just now. Somebody will be called." : "Relax");
  if (layout === "single") return say("To wake the page, do the movement whenever its picture lights up");
  if (phase === "reading") return say("Relax, find your answer, and see its picture");
  return say(effort() === "imagine" ? "Now imagine it" : "Now try it");
}

// The step that answers yes or no, or picks a phrase. Phrases only ever go into the page as text.
import { byId, element, fill, percent, plural, setText, showText } from "./dom.js";
import { cover, focusStep, goFullScreen, leaveFullScreen } from "./screen.js";
import { chime, speak } from "./sound.js";
import { CONDITION, ask, condition, hasSignal, parts, watch } from "./store.js";
import { badge, coloured, effort, look } from "./tasks.js";
import { plainly } from "./words.js";

const YES_OR_NO = ["Yes", "No"];
let [wasReading, asking] = [false, false];

function choose(options) {
  asking = true;
  goFullScreen();
  ask("choose", options);
}

function edit(editing) {
  byId("answer-home").hidden = editing;
  byId("phrase-form").hidden = !editing;
  if (editing) byId("phrases").value = parts.wishes.phrases.join("\n");
  byId(editing ? "phrases" : "edit-phrases").focus();
}

byId("yes-or-no").onclick = () => choose(YES_OR_NO);
byId("pick-phrase").onclick = () => choose(parts.wishes.phrases);
byId("edit-phrases").onclick = () => edit(true);
byId("keep-phrases").onclick = () => edit(false);
byId("slow-reading").onchange = ({ target }) => ask("wish", { slow_reading: target.checked });
byId("cancel").onclick = () => ask("cancel");
document.addEventListener("keydown", ({ key }) => parts.question && key === "Escape" && ask("cancel"));
byId("phrase-form").onsubmit = (event) => {
  event.preventDefault();
  const phrases = byId("phrases").value.split("\n").map((line) => line.trim()).filter(Boolean);
  if (JSON.stringify(phrases) === JSON.stringify(parts.wishes.phrases)) edit(false);
  else ask("wish", { phrases }); // the form stays open if they are refused
};

watch("wishes", ({ wishes }) => {
  byId("slow-reading").checked = wishes.slow_reading;
  fill("phrase-count", wishes.phrases, () => {
    if (!byId("phrase-form").hidden) edit(false);
    return [`One of your ${wishes.phrases.length}, such as “${wishes.phrases[0]}”`];
  });
});

watch(`${CONDITION} model promise`, ({ model, promise }) => {
  byId("yes-or-no").disabled = byId("pick-phrase").disabled = !model || !hasSignal() || condition().state === "paused";
  setText("yes-or-no-time", promise || (model ? "Working out how long an answer will take…" : ""));
});

// The options keep their places in one column, so the eyes can stay on the wanted one through every round.
watch(`${CONDITION} question`, ({ question, model }) => {
  byId("question").hidden = !question;
  const changed = cover("question", Boolean(question));
  if (!question) return changed && focusStep();
  if (changed) byId("cancel").focus();
  const { options, sides, number, reading } = question;
  if (wasReading && !reading) chime("go");
  wasReading = reading;
  byId("question").dataset.phase = reading ? "reading" : "doing";
  byId("options").style.setProperty("--rows", options.length);
  byId("options").style.setProperty("--letters", Math.max(...options.map((option) => option.length))); // keeps the column narrow
  fill("options", [options, sides], () => options.map((option) => {
    const task = Object.keys(sides).find((name) => sides[name].includes(option));
    const phrase = element("bdi", option);
    if (!task) return element("li", [phrase], "undealt");
    const cue = look(task, model?.tasks ?? []);
    return coloured(element("li", [badge(cue), phrase]), cue.colour);
  }));
  setText("question-title", instruction(reading));
  return setText("question-round", `Round ${number}. It asks again until it is sure.`);
});

function instruction(reading) {
  const { state, reason } = condition();
  if (state !== "decoding") return `${plainly(reason, "There is no signal.")} It will ask again.`;
  if (reading) return "Find your answer, and see its picture";
  return effort() === "imagine" ? "Now imagine it" : "Now try it";
}

watch("choice", ({ choice }) => {
  const answered = choice && choice.option !== null;
  byId("chosen").replaceChildren(element("bdi", !choice ? "What would you like to say?" : answered ? choice.option : "No answer"));
  byId("chosen").className = answered ? "said" : "";
  const how = answered && `${percent(Math.min(choice.confidence, 0.99))} sure, after ${plural(choice.rounds, "round")} and ${Math.round(choice.seconds)} s.`;
  showText("choice-text", choice && (how || plainly(choice.reason, "It could not be sure, and does not guess.")));
  if (!choice || !asking) return;
  asking = false;
  leaveFullScreen();
  if (!(answered && speak(choice.option))) chime(answered ? "hit" : "unanswered");
});

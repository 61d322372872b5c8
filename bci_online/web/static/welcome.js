// Asks what the person wants, one question at a time. The answers are remembered.
import { byId, element, fill, keyed, setText } from "./dom.js";
import { picture } from "./pictures.js";
import { ask, parts, watch } from "./store.js";
import { coloured } from "./tasks.js";
import { say } from "./words.js";

// An answer is [value, picture, title, explanation].
const QUESTIONS = {
  goal: ["What would you like to do?", [
    ["play", "ship", "Play", "Fly a ship by thinking of a movement."],
    ["answer", "speech", "Speak", "Say yes or no, pick a phrase, or write."],
    ["hand", "right", "Train one hand", "Practise, and see your effort on the screen."]]],
  hand: ["Which hand would you like to train?", [
    ["left", "left", "Left hand", ""],
    ["right", "right", "Right hand", ""]]],
  effort: ["Will you imagine the movement, or try to make it?", [
    ["imagine", "thought", "Imagine it", "Feel the movement from inside, and keep still."],
    ["attempt", "hands", "Try to move", "Try as well as you can, even if nothing moves."]]],
};
const COLOURS = ["#56b4e9", "#e69f00", "#dd8fba"];
let given = {};

const unanswered = () => ["goal", ...(given.goal === "hand" ? ["hand"] : []), "effort"].find((name) => !(name in given));

function answer(name, value) {
  given[name] = value;
  if (unanswered()) return showQuestion(true);
  ask("prefer", given);
  return ask("step", parts.source ? "check" : "connect");
}

function showQuestion(focus) {
  const name = unanswered();
  if (!name) return;
  const [question, answers] = QUESTIONS[name];
  const before = parts.preferences?.goal && parts.preferences[name];
  setText("welcome-question", say(question));
  fill("welcome-answers", [name, before], () => answers.map(([value, drawing, title, explanation], index) => {
    const content = [picture(drawing), element("b", say(title)), element("span", say(explanation)), element("small", value === before ? say("Your choice so far") : "")];
    return coloured(keyed(value, element("button", content, "tile", { id: `prefer-${value}`, onclick: () => answer(name, value) })), COLOURS[index]);
  }));
  byId("welcome-back").hidden = name === "goal";
  if (focus) byId("welcome-question").focus();
}

function beginAgain(focus) {
  given = {};
  showQuestion(focus);
}

byId("welcome-back").onclick = () => beginAgain(true);
watch("step", () => beginAgain(false));
watch("preferences", () => showQuestion(false));

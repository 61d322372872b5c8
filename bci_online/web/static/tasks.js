// How tasks look and read. A task that is not listed here goes by its own name.
import { element } from "./dom.js";
import { picture } from "./pictures.js";
import { parts } from "./store.js";
import { say } from "./words.js";

export const KNOWN = new Map([
  ["left", { title: "Left hand", imagine: "Imagine squeezing a ball with your left hand.", attempt: "Try to open and close your left hand." }],
  ["right", { title: "Right hand", imagine: "Imagine squeezing a ball with your right hand.", attempt: "Try to open and close your right hand." }],
  ["hands", { title: "Both hands", imagine: "Imagine opening and closing both hands.", attempt: "Try to open and close both hands." }],
  ["feet", { title: "Both feet", imagine: "Imagine curling the toes of both feet.", attempt: "Try to curl the toes of both feet." }],
  // A tongue that really moves swamps the EEG.
  ["tongue", { title: "Tongue", imagine: "Imagine pressing your tongue upwards.", attempt: "Only imagine pressing your tongue upwards." }],
]);
export const REST = { name: "rest", title: "Rest", how: "Stay relaxed, and think of no movement.", colour: "#c3ccd8" };
const EFFORT = { name: "any task", title: "Movement", colour: "#b9a2f5" }; // what a trial of rest is told from
// Okabe and Ito's. Green and vermilion are kept for hits and misses.
const COLOURS = ["#56b4e9", "#e69f00", "#dd8fba", "#f0e442"];

export const effort = () => parts.preferences?.effort ?? "imagine";

export function look(name, tasks) {
  const special = [REST, EFFORT].find((each) => each.name === name);
  if (special) return { ...special, title: say(special.title), how: say(special.how ?? "") };
  const colour = COLOURS[tasks.length === 1 && name === "right" ? 1 : Math.max(tasks.indexOf(name), 0)];
  const known = KNOWN.get(name);
  return { name, colour, title: known ? say(known.title) : name, how: say(known?.[effort()] ?? "Do your task “{name}” in your mind.", { name }) };
}

export function titles(tasks) {
  const words = tasks.map((name) => (KNOWN.get(name)?.title.toLowerCase() ?? name));
  return words.length === 1 ? `${words[0]} alone` : `${words.slice(0, -1).join(", ")} and ${words.at(-1)}`;
}

export function coloured(made, colour) {
  made.style.setProperty("--task", colour);
  return made;
}

// A task's picture with its word, as on its cue.
export const badge = ({ name, title, colour }) => coloured(element("span", [picture(name), element("b", title)], "badge task"), colour);

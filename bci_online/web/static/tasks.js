// How tasks look and read. A task that is not listed here goes by its own name.
export const KNOWN = new Map([
  ["left", { sign: "L", title: "Left hand", how: "Imagine squeezing a ball with your left hand, again and again." }],
  ["right", { sign: "R", title: "Right hand", how: "Imagine squeezing a ball with your right hand, again and again." }],
  ["hands", { sign: "H", title: "Both hands", how: "Imagine opening and closing both hands." }],
  ["feet", { sign: "F", title: "Both feet", how: "Imagine curling the toes of both feet." }],
  ["tongue", { sign: "T", title: "Tongue", how: "Imagine pressing your tongue against the roof of your mouth." }],
]);
export const REST = { sign: "~", title: "Rest", how: "Stay relaxed and think of no movement.", colour: "#c3ccd8" };
// Okabe and Ito's. Green and vermilion are kept for right and wrong.
const COLOURS = ["#56b4e9", "#e69f00", "#cc79a7", "#f0e442"];

export function look(name, tasks) {
  if (name === "rest") return REST;
  const position = Math.max(tasks.indexOf(name), 0);
  const colour = COLOURS[tasks.length === 1 && name === "right" ? 1 : position];
  if (KNOWN.has(name)) return { ...KNOWN.get(name), colour };
  const initial = (task) => [...task][0].toUpperCase();
  const shared = tasks.some((other) => other !== name && initial(other) === initial(name));
  return { sign: shared ? String(position + 1) : initial(name), title: name, how: `Do your task “${name}” in your mind.`, colour };
}

export function titles(tasks) {
  const words = tasks.map((name) => (KNOWN.get(name)?.title.toLowerCase() ?? name));
  return words.length === 1 ? `${words[0]} alone` : `${words.slice(0, -1).join(", ")} and ${words.at(-1)}`;
}

export function coloured(made, colour) {
  made.style.setProperty("--task", colour);
  return made;
}

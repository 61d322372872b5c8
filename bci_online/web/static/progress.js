// The step that shows progress from day to day, and goes back to an earlier model.
import { byId, element, fill, keyed, setText } from "./dom.js";
import { makeDays } from "./plots.js";
import { ask, watch } from "./store.js";
import { titles } from "./tasks.js";

const FIGURE_COLUMNS = [4, 7];
const drawAccuracy = makeDays(byId("accuracy-plot"), "#2fbf95", () => 100, " %");
const drawFalse = makeDays(byId("false-plot"), "#f07838", (highest) => Math.max(4, Math.ceil(1.15 * highest)), "");

byId("afresh").onclick = () => ask("use", "starter");

watch("history", ({ history: { days, sittings, tasks, simulated, folder, damaged, in_use: inUse } }) => {
  const dates = days.map(({ day }) => day);
  drawAccuracy(dates, days.map(({ accuracy }) => (accuracy === null ? null : 100 * accuracy)), 100 / Math.max(tasks.length, 2));
  drawFalse(dates, days.map((day) => day.false_per_minute));
  setText("days-of", `${titles(tasks)}${simulated ? ", simulated" : ""}`);
  setText("folder", `in ${folder}`);
  byId("afresh").disabled = !inUse || inUse === "starter";
  byId("from-starter").hidden = !(inUse === "starter" && sittings.some(({ fits }) => fits));
  fill("sittings", [sittings, inUse], () => sittings.map((sitting) => row(sitting, inUse)));
  const unread = damaged.length ? ` The summary of ${damaged.join(", ")} cannot be read, and is left out.` : "";
  setText("history-note", (sittings.length
    ? "Each sitting goes on from the last. After a bad day, your helper can go back to an earlier one under Details."
    : "No sittings yet. Train a block, and it appears here.") + unread);
});

function row(sitting, inUse) {
  const { name, false_per_minute: falseRate, best_game: game, best_points: points } = sitting;
  const use = keyed(name, element("button", "Go back to this", "", { onclick: () => ask("use", name) }));
  const cells = [
    sitting.began, `${titles(sitting.tasks)}${sitting.simulated ? " (simulated)" : ""}`, String(sitting.trials),
    String(sitting.hits), falseRate?.toFixed(1) ?? "–", points ? `${points} points` : game ? `${game[0]} of ${game[1]}` : "–",
    sitting.usable ? "yes" : "not yet",
    name === inUse ? element("b", "in use", "grade-good") : sitting.fits ? use : element("span", "not for this amplifier", "dim"),
  ];
  return element("tr", cells.map((cell, column) => element("td", cell, FIGURE_COLUMNS.includes(column) ? "figures" : "")));
}

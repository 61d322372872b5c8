// The step with the game: where the next flight goes, and how the last one ended.
import { byId, element, fill, plural, setText, showText } from "./dom.js";
import { goFullScreen } from "./screen.js";
import { chime } from "./sound.js";
import { mark } from "./stage.js";
import { CONDITION, ask, condition, hasSignal, watch } from "./store.js";

const capital = (text) => text[0].toUpperCase() + text.slice(1);
let flying = false;

for (const [id, free] of [["play", false], ["play-free", true]]) {
  byId(id).onclick = () => {
    goFullScreen();
    ask("play", free);
  };
}

watch(`${CONDITION} model figures`, ({ model, figures }) => {
  byId("play").disabled = byId("play-free").disabled = !model || !hasSignal() || condition().state === "paused";
  byId("play-free").hidden = !model?.steers_freely && !figures; // the helper may try it sooner
  byId("free-note").hidden = !model?.steers_freely;
});

// Another program's cues take the place of the lobby.
watch("tally", ({ tally }) => {
  byId("preview").classList.toggle("in-lobby", !(tally?.latest && !tally.of));
});

watch("game", ({ game }) => {
  if (flying && game?.last?.whole) chime(game.last.landed ? "won" : "over");
  flying = Boolean(game?.flying);
  const { next, last, best, places = [] } = game ?? {};
  byId("lobby-planet").dataset.place = (last?.landed ? last : next)?.place ?? "the Moon";
  byId("lobby-planet").classList.toggle("landed", Boolean(last?.landed));
  setText("game-title", last ? ending(last) : "Star gates");
  showText("points", last?.whole && `${last.points} points${last.is_best ? ": a new best!" : ""}`);
  fill("game-marks", last ?? null, () => (last?.marks ?? []).map(mark));
  setText("game-text", last ? account(last) : "Each gate shows a movement. Do it to open the gate. Clear answers and streaks score more.");
  setText("game-goal", next ? `Level ${next.level}: open ${next.goal} of ${plural(next.gates, "gate")} to reach ${next.place}.` : "");
  showText("best", best && `Best score: ${best}`);
  setText("play", !last ? "Play" : last.place === next.place ? "Fly again" : `Fly to ${next.place}`);
  fill("route", [places, next?.level], () => places.map((place, index) => {
    const planet = element("i", "", "planet");
    planet.dataset.place = place;
    return element("li", [planet, capital(place.replace("the ", ""))], "", { ariaCurrent: index + 1 === next.level ? "step" : null });
  }));
});

function ending({ whole, landed, place, hits, goal }) {
  if (!whole) return "Flight stopped";
  if (landed) return `You reached ${place}!`;
  return `${plural(goal - hits, "gate")} short of ${place}`;
}

function account({ whole, hits, marks, guessing, free, unanswered, false: falseCommands, rest_s: restS }) {
  const opened = `You opened ${hits} of ${plural(marks.length, "gate")}.`;
  if (!whole) return opened;
  if (!free) return `${opened} Guessing opens about ${guessing}.`;
  if (2 * unanswered > marks.length) return `${opened} Most got no answer: raise the sensitivity under Details.`;
  return falseCommands > 3 + restS / 30 ? `${opened} It often fired while you rested: lower the sensitivity under Details.` : opened;
}

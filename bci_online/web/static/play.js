// The step with the game: where the next flight goes, and how the last one ended.
import { byId, element, fill, setText, showText } from "./dom.js";
import { goFullScreen } from "./screen.js";
import { chime } from "./sound.js";
import { mark } from "./stage.js";
import { CONDITION, ask, condition, hasSignal, watch } from "./store.js";
import { say } from "./words.js";

const named = ({ place }) => say(place.replace(/^(the |a )?(.)/, (_, __, initial) => initial.toUpperCase()));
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
  setText("game-title", last ? ending(last) : say("Star gates"));
  showText("points", last?.whole && say(last.is_best ? "{points} points: a new best!" : "{points} points", last));
  fill("game-marks", last ?? null, () => (last?.marks ?? []).map(mark));
  setText("game-text", last ? account(last) : say("Each gate shows a movement. Do it and then relax, to open the gate. Clear answers and streaks score more."));
  setText("game-goal", next ? say("Level {level}, {place}: open {goal} of {gates} gates.", { ...next, place: named(next) }) : "");
  showText("best", best && say("Best score: {best}", { best }));
  setText("play", say(!last ? "Play" : last.place === next.place ? "Fly again" : "Fly on"));
  fill("route", [places, next?.level], () => places.map((place, index) => {
    const planet = element("i", "", "planet");
    planet.dataset.place = place;
    return element("li", [planet, named({ place })], "", { ariaCurrent: index + 1 === next.level ? "step" : null });
  }));
});

function ending({ whole, landed, place, hits, goal }) {
  if (!whole) return say("Flight stopped");
  return say(landed ? "{place}: you have landed!" : "Gates missing: {missing}", { place: named({ place }), missing: goal - hits });
}

function account({ whole, hits, marks, guessing, free, unanswered, false: falseCommands, rest_s: restS }) {
  const opened = say("You opened {hits} of {gates} gates.", { hits, gates: marks.length });
  if (!whole) return opened;
  if (!free) return `${opened} ${say("Guessing opens about {guessing}.", { guessing })}`;
  if (2 * unanswered > marks.length) return `${opened} ${say("Most got no answer: raise the sensitivity under Details.")}`;
  return falseCommands > 3 + restS / 30 ? `${opened} ${say("It often fired while you rested: lower the sensitivity under Details.")}` : opened;
}

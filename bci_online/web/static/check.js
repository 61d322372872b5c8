// The step that checks the cap, and the card of electrodes that other steps borrow.
import { byId, element, fill, keyed, plural, setText } from "./dom.js";
import { drawHead } from "./headmap.js";
import { makeSpectrum, makeTraces } from "./plots.js";
import { CONDITION, ask, condition, hasSignal, parts, watch } from "./store.js";
import { coloured } from "./tasks.js";

const SPECTRUM_COLOURS = ["#56b4e9", "#e69f00", "#8794a5"];
const ORDER = ["bad", "fair", "off", "gone", "unknown", "good"];
const drawTraces = makeTraces(byId("traces"));
const drawSpectrum = makeSpectrum(byId("spectrum"), SPECTRUM_COLOURS);
const needsCare = ({ grade, note }) => ["bad", "fair", "off"].includes(grade) && note !== "the reference";

byId("to-train").onclick = () => ask("step", parts.steps.includes("train") ? "train" : parts.steps.at(-1));

watch(`${CONDITION} signal step run figures`, ({ signal = {}, step, view, run, figures }) => {
  if (document.hidden || run) return;
  const live = hasSignal();
  const channels = (signal.channels ?? []).map((channel) => (live ? channel : { ...channel, grade: "gone", note: "no signal" }));
  drawHead(byId("head"), channels);
  listElectrodes(channels, step === "check" && figures, view !== "record");
  const deadHand = channels.find(({ name, grade }) => grade === "bad" && signal.hand_areas?.includes(name));
  setText("cap-verdict", live && deadHand ? handFault(deadHand) : verdict(channels, live, signal.mains));
  const sound = live && !deadHand && condition().state !== "bad_signal";
  Object.assign(byId("to-train"), { disabled: !live, className: sound ? "primary" : "", textContent: sound || !live ? "Go on" : "Go on anyway" });
  if (step !== "check" || !figures) return;
  const { traces, spectrum, mains } = live ? signal : {};
  drawTraces(traces);
  drawSpectrum(spectrum);
  const names = spectrum?.names ?? [];
  fill("spectrum-key", names, () => names.map((name, row) => coloured(element("b", name, "task"), SPECTRUM_COLOURS[row])));
  setText("mains", mains?.text ?? "–");
  byId("mains").className = mains?.grade === "fair" ? "grade-fair" : "";
});

const handFault = ({ name, note }) => `${name} cannot be used: ${note}. It lies over a hand area, so little will work without it. Check its lead, part the hair beneath it, and add gel.`;

function verdict(channels, live, mains) {
  if (["compiling", "connecting"].includes(condition().state)) return "Getting ready.";
  if (!live) return "There is no signal. Switch the amplifier on, check its battery and its cable, and start its program.";
  if (condition().state === "bad_signal") return "The signal cannot be used as it is: see the note above.";
  const counted = (grade) => channels.filter((channel) => channel.grade === grade).length;
  const poor = counted("bad") ? `${plural(counted("bad"), "electrode")} cannot be used` : `${plural(counted("fair"), "electrode")} could be better`;
  if (counted("bad") + counted("fair")) return `${poor}. Part the hair beneath, add gel, and check the lead.`;
  if (!channels.length || counted("unknown") || condition().state === "warming_up") return "Looking at the electrodes. Sit still for a moment.";
  const hum = mains?.grade === "fair" ? " There is hum from the mains, though: check the ground lead, and move away from chargers." : "";
  return `All ${counted("good")} electrodes in use look good.${hum}`;
}

// The worst come first. The person sees only those that need care.
function listElectrodes(channels, all, canLeaveOut) {
  const listed = channels.filter((channel) => all || needsCare(channel)).sort((a, b) => ORDER.indexOf(a.grade) - ORDER.indexOf(b.grade));
  const off = channels.filter((channel) => channel.grade === "off" && needsCare(channel)).map(({ name }) => name);
  fill("faults", listed.map(({ name, grade }) => [name, grade]), () => listed.map((channel) => {
    const { name, grade } = channel;
    const row = element("li", [element("span")], `grade-${grade} ${needsCare(channel) ? "care" : ""}`);
    if (!canLeaveOut || !needsCare(channel)) return row;
    const without = grade === "off" ? off.filter((other) => other !== name) : [...off, name];
    row.append(keyed(name, element("button", grade === "off" ? "Use again" : "Go on without", "", { onclick: () => ask("without", without) })));
    return row;
  }));
  listed.forEach(({ name, grade, note }, row) => {
    byId("faults").children[row].firstChild.textContent = `${name}: ${{ good: "good", unknown: "not judged yet" }[grade] ?? note}`;
  });
}

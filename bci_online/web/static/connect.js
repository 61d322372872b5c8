// The step that chooses an amplifier and names its channels.
import { byId, element, fill, keyed, setText, showText } from "./dom.js";
import { drawHead, siteOf } from "./headmap.js";
import { ask, parts, watch } from "./store.js";

const form = byId("step-connect");
const optionFields = [...form.querySelectorAll("[data-option]")];
const nameFields = () => [...byId("names").querySelectorAll("input")];
let chosen = null; // { kind, pick, labels, rate }, with the amplifier's own labels
let touched = false;

watch("offers", ({ offers }) => {
  fill("board", "boards", () => Object.keys(offers.boards).map((name) => new Option(name.replaceAll("_", " "), name, false, name === "cyton")));
  byId("source-board").disabled = Boolean(offers.no_boards);
  if (offers.no_boards) setText("board-note", offers.no_boards);
  if (!chosen && form.elements.source.value) choose(form.elements.source.value);
});

watch("streams", ({ streams: { seen, note } }) => {
  fill("streams", seen, () => seen.map((stream) => {
    const value = `stream ${stream.pick}`;
    const checked = chosen?.kind === "stream" && chosen.pick === stream.pick;
    const radio = keyed(value, element("input", "", "", { type: "radio", name: "source", value, checked, disabled: Boolean(stream.problem) }));
    const facts = [`${stream.labels.length} channels`, stream.rate ? `${stream.rate} Hz` : "no rate given", stream.type, stream.pick !== stream.name && stream.pick];
    const about = stream.problem || facts.filter(Boolean).join(", ");
    return element("label", [radio, element("span", [element("b", stream.name), element("small", about)])], "option");
  }));
  showText("no-streams", !seen.length && "No amplifier is in sight. Start its program, and it appears here.");
  showText("scope-note", `The page looks for Lab Streaming Layer streams. ${note}`);
});

watch("ports", ({ ports }) => {
  fill("port-offers", ports, () => ports.map(({ device, description }) => keyed(device, element("button", `${device} (${description})`, "chip", {
    type: "button", onclick: () => { byId("serial-port").value = device; },
  }))));
  showText("no-ports", !ports.length && "No serial port is in sight. Plug the board's dongle in, and it appears here.");
});

// Until the person chooses, the page offers last time's amplifier, or else the one EEG stream.
watch("offers streams source", ({ offers, streams, source }) => {
  if (touched || chosen || !offers) return;
  const stream = streams?.seen.find((each) => !each.problem && (source ? source.kind === "stream" && each.pick === source.pick : each.by_default));
  if (source?.kind === "board") {
    byId("board").value = source.pick;
    for (const field of optionFields) field.value = source.options[field.dataset.option] ?? "";
  }
  const value = stream ? `stream ${stream.pick}` : source?.kind !== "stream" && source?.kind;
  if (value) choose((form.elements.source.value = value));
});

byId("edit-names").onclick = () => openNames(byId("names").hidden);

form.onchange = ({ target }) => {
  touched = true;
  if (target.name === "source" || target.id === "board") choose(form.elements.source.value);
  if (target.id === "preset") setNames(target.value ? parts.offers.caps[target.value] : chosen.labels, 0, true);
};

form.onsubmit = (event) => {
  event.preventDefault();
  const { kind, pick, labels } = chosen;
  const channels = nameFields().map((field) => field.value.trim());
  const filled = kind === "board" ? optionFields.filter((field) => field.value.trim()) : [];
  ask("connect", {
    kind, pick, channels,
    renamed: channels.some((name, index) => name !== labels[index]),
    rate: byId("rate-field").hidden ? null : Number(byId("rate").value),
    options: Object.fromEntries(filled.map((field) => [field.dataset.option, field.value.trim()])),
  });
};

function choose(value) {
  const { offers, streams, source } = parts;
  if (!offers) return;
  if (value === "simulated") chosen = { kind: value, pick: "", labels: offers.simulated };
  else if (value === "board") chosen = { kind: value, pick: byId("board").value, labels: offers.boards[byId("board").value] ?? [] };
  else chosen = { kind: "stream", ...streams.seen.find((stream) => value === `stream ${stream.pick}`) };
  const { kind, pick, labels, rate } = chosen;
  const remembered = source?.kind === kind && source.pick === pick && source.channels.length === labels.length;
  byId("board-fields").hidden = kind !== "board";
  byId("rate-field").hidden = rate !== 0;
  byId("rate").required = rate === 0;
  byId("rate").value = (remembered && source.rate) || "";
  byId("preset-field").hidden = kind === "simulated";
  const fitting = Object.entries(offers.caps).filter(([, sites]) => sites.length <= labels.length).sort((a, b) => b[1].length - a[1].length);
  byId("preset").replaceChildren(new Option("The amplifier's own names", ""), ...fitting.map(([name]) => new Option(name, name)));
  byId("names").replaceChildren(...labels.map((_, index) => nameField(index, kind === "simulated")));
  setNames(remembered ? source.channels : labels, 0, true);
  byId("edit-names").hidden = kind === "simulated";
  openNames(!nameFields().some((field) => siteOf(field.value)));
  byId("connect").disabled = false;
}

// Dozens of fields would lie between the keyboard and Connect, so they show only when needed.
function openNames(open) {
  byId("names").hidden = !open;
  byId("edit-names").ariaExpanded = open;
}

function nameField(index, fixed) {
  const field = element("input", "", "", { disabled: fixed, maxLength: 200, spellcheck: false, oninput: showNames });
  field.onpaste = (event) => {
    const names = event.clipboardData.getData("text").trim().split(/[\s,;]+/);
    if (names.length === 1) return;
    event.preventDefault();
    setNames(names, index, false);
  };
  return element("label", [String(index + 1), field]);
}

function setNames(names, first, clearOthers) {
  nameFields().forEach((field, index) => { field.value = names[index - first] ?? (clearOthers ? "" : field.value); });
  showNames();
}

function showNames() {
  const named = nameFields().map((field) => ({ name: field.value.trim(), site: siteOf(field.value), grade: "named", note: "named" }));
  for (const channel of named) channel.label = channel.name.split("@")[0];
  const placed = named.filter(({ site }) => site);
  drawHead(byId("named-head"), placed);
  if (!chosen) setText("naming-note", "Choose an amplifier, and its channels appear here.");
  else if (chosen.kind === "simulated") setText("naming-note", "The simulated person wears this cap. There is nothing to name.");
  else if (placed.length) setText("naming-note", "Check that these names say where the electrodes really are. C3 and C4, over the hand areas, matter most.");
  else setText("naming-note", "These channels do not say where they sit. Choose a preset, or type or paste their 10-10 names, such as C3 and C4. Leave unused ones empty.");
}

showNames();
byId("preset-field").hidden = true;

// The step in which a carer sets speaking up, and reads what was said. Phrases only ever go into the page as text.
import { byId, element, fill, setText, showText } from "./dom.js";
import { goFullScreen } from "./screen.js";
import { chosenVoice, speak, voices } from "./sound.js";
import { CONDITION, ask, condition, hasSignal, parts, watch } from "./store.js";
import { plainly, say } from "./words.js";

const allPhrases = ({ phrases, groups }) => [...phrases, ...Object.values(groups).flat()];
const asLines = ({ phrases, groups }) => [...phrases, ...Object.entries(groups).flatMap(([name, group]) => ["", `${name}:`, ...group])].join("\n");

function edit(editing) {
  byId("speak-home").hidden = editing;
  byId("phrase-form").hidden = !editing;
  if (editing) byId("phrases").value = asLines(parts.preferences);
  byId(editing ? "phrases" : "edit-phrases").focus();
}

// A phrase that is stored already stays a phrase, even if it ends in a colon.
function fromLines(text) {
  const [phrases, groups] = [[], new Map()];
  let group = phrases;
  for (const line of text.split("\n").map((each) => each.trim()).filter(Boolean)) {
    if (line.endsWith(":") && !allPhrases(parts.preferences).includes(line)) {
      const name = line.slice(0, -1).trim();
      groups.set(name, (group = groups.get(name) ?? []));
    } else {
      group.push(line);
    }
  }
  return { phrases, groups: Object.fromEntries(groups) };
}

function begin(action, value) {
  goFullScreen();
  ask(action, value);
}

byId("speak").onclick = () => begin("speak");
byId("yes-or-no").onclick = () => begin("choose", [say("Yes"), say("No")]);
byId("edit-phrases").onclick = () => edit(true);
byId("keep-phrases").onclick = () => edit(false);
byId("reading").onchange = ({ target }) => target.reportValidity() && target.value && ask("prefer", { reading_s: Number(target.value) });
byId("voice").onchange = ({ target }) => {
  ask("prefer", { voice: target.value });
  speak(say("Thank you"), undefined, voices().find(({ name }) => name === target.value));
};
byId("forget").onclick = () => confirm(say("Delete all that was said, and the unfinished sentence? This cannot be undone.")) && ask("forget");
byId("phrase-form").onsubmit = (event) => {
  event.preventDefault();
  const edited = fromLines(byId("phrases").value);
  ask("prefer", edited); // the form stays open if they are refused
  if (asLines(edited) === asLines(parts.preferences)) edit(false);
};

function listVoices() {
  const options = voices().map(({ name }) => new Option(name, name, false, name === chosenVoice().name));
  byId("voice").replaceChildren(...(options.length ? options : [new Option(say("None is installed"))]));
  byId("voice").disabled = !options.length;
}

let shownPhrases = null;
window.speechSynthesis?.addEventListener("voiceschanged", listVoices);
watch("preferences", ({ preferences }) => {
  byId("reading").value = preferences.reading_s;
  listVoices();
  if (asLines(preferences) !== shownPhrases && !byId("phrase-form").hidden) edit(false);
  shownPhrases = asLines(preferences);
});

watch(`${CONDITION} model`, ({ model }) => {
  byId("yes-or-no").disabled = !model || !hasSignal() || condition().state === "paused";
  byId("speak").disabled = byId("yes-or-no").disabled || !model.usable;
  showText("speak-verdict", model && !model.verdict.works && `${model.verdict.headline}. ${model.verdict.sentence}`);
});

export function utterance({ time, text, withdrawn }) {
  const when = new Date(time);
  const day = when.toDateString() === new Date().toDateString() ? {} : { day: "numeric", month: "short" };
  const words = element("bdi", text);
  const stamp = element("time", when.toLocaleString(document.documentElement.lang, { ...day, hour: "numeric", minute: "2-digit" }));
  return element("li", [stamp, withdrawn ? element("span", [element("s", [words]), ` (${say("taken back")})`]) : words]);
}

watch("speech", ({ speech: { utterances, draft, unanswered, file, problem } }) => {
  fill("utterances", utterances, () => utterances.toReversed().map(utterance));
  fill("draft", draft, () => [`${say("Unfinished:")} `, element("bdi", draft)]);
  byId("draft").hidden = !draft;
  showText("no-answer", unanswered && `${say("The last question got no answer.")} ${plainly(unanswered, "")}`);
  setText("speech-file", problem || say(file ? "This is private. It is kept only in {file}" : "This is kept only until the program stops.", { file }));
  byId("speech-file").className = problem ? "notice" : "dim";
  byId("forget").disabled = !utterances.length && !draft;
});

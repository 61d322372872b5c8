// The program's sentences, for the person in the cap.
import { element } from "./dom.js";
import { parts, watch } from "./store.js";

let language = null;

// Translates a sentence and fills in its {placeholders}. The keys of the catalogues are the English sentences.
export function say(sentence, values = {}) {
  const known = parts.catalogue?.sentences ?? {};
  return (Object.hasOwn(known, sentence) ? known[sentence] : sentence).replace(/\{(\w+)\}/g, (whole, name) => values[name] ?? whole);
}

// Another language reloads the page, so nothing has to be redrawn.
watch("catalogue", ({ catalogue }) => {
  if (language && language !== catalogue.language) location.reload();
  if (language) return;
  language = catalogue.language;
  document.documentElement.lang = language.replace("_", "-");
  for (const part of document.querySelectorAll("[data-say]")) Object.assign(part, { textContent: say(part.textContent), dir: "auto" });
});

// The daemon's cures name the flags of bci-serve. In bci-start, the page does their jobs.
const PAGE_TERMS = [
  ["go on with --trust-channels", "say so on the page"],
  ["(--channels)", "under Connect"],
  ["with --channels", "under Connect"],
  ["with --stream", "under Connect"],
  ["with --rate", "under Connect"],
];
const JARGON = /\b(AUC|LSL|liblsl|kernel|p ?[=<])|\s--[a-z]/;
const FOR_THE_HELPER = "There is a note for your helper under Details.";

const inPageTerms = (text) => (parts.view === "start" ? PAGE_TERMS.reduce((said, pair) => said.replaceAll(...pair), text) : text);
const sentences = (text) => inPageTerms(text).split(/(?<=\.)\s+/);

// A sentence with jargon in it shows only among the helper's figures. `instead` stands in if that leaves nothing.
export function said(text, instead = FOR_THE_HELPER) {
  const spans = sentences(text).map((sentence) => element("span", `${sentence} `, JARGON.test(sentence) ? "figures" : ""));
  return spans.every((span) => span.className) ? [element("span", instead, "no-figures"), ...spans] : spans;
}

export const plainly = (text, instead) => sentences(text).filter((sentence) => !JARGON.test(sentence)).join(" ") || instead;

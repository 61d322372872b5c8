// The program's sentences, for the person in the cap.
import { element } from "./dom.js";
import { parts } from "./store.js";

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

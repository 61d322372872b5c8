// The step that leads through a study's baseline and blocks. It offers one button, which begins whatever comes next.
import { byId, element, fill, setText, showText } from "./dom.js";
import { picture } from "./pictures.js";
import { goFullScreen } from "./screen.js";
import { CONDITION, ask, hasSignal, watch } from "./store.js";
import { REST, coloured, look } from "./tasks.js";
import { say } from "./words.js";

const part = (tag, id, className = "", properties = {}) => element(tag, "", className, { id, ...properties });
const start = () => {
  goFullScreen();
  ask("go_on");
};

document.head.append(element("link", "", "", { rel: "stylesheet", href: "/static/study.css" }));
byId("desk").append(element("div", [element("section", [
  part("p", "study-name", "dim"),
  part("h2", "study-title", "", { tabIndex: -1 }),
  part("ul", "study-signs", "tiles"),
  part("p", "study-text"),
  part("button", "study-start", "primary", { onclick: start }),
  part("ol", "study-blocks", "row"),
], "panel")], "step", { id: "step-study", hidden: true }));

watch(`${CONDITION} study plan preferences run`, ({ study, plan, steps, run }) => {
  if (!steps?.includes("study")) return;
  // The protocol decides on sound and on feedback, so the style sheet hides what it leaves out.
  const fedBack = study && !study.needs_baseline && study.blocks[study.next - 1]?.feedback;
  document.body.dataset.feedback = fedBack ? study.feedback : "none";
  byId("study-start").disabled = !study || !hasSignal() || Boolean(run);
  byId("study-start").hidden = study?.next === null;
  const partlyDone = study && !study.needs_baseline && study.blocks[study.next - 1]?.done;
  setText("study-start", partlyDone ? say("Go on") : say("Start"));
  if (!study) return;
  setText("study-name", `${study.name} · ${say("Sitting {number} of {total}", { number: study.sitting, total: study.sittings })}`);
  const [title, text] = instructions(study);
  setText("study-title", title);
  showText("study-text", text);
  const cued = study.next && !study.needs_baseline ? plan.tasks.map((name) => look(name, plan.tasks)) : [];
  const signs = cued.length && plan.cued_rest && study.feedback === "decoder" ? [...cued, REST] : cued;
  fill("study-signs", signs, () => signs.map(({ name, title: word, how, colour }) => coloured(element("li", [picture(name), element("b", word), element("span", how)], "tile"), colour)));
  fill("study-blocks", [study, title], () => study.blocks.map((block, index) => progress(block, index + 1, study)));
});

function instructions({ next, blocks, feedback, needs_baseline: needsBaseline, baseline_s: seconds }) {
  if (!next) return [say("That is all for today"), say("Thank you. You can close this page.")];
  if (needsBaseline) return [say("First, rest"), say("For {seconds} seconds, sit still and relaxed. Keep your eyes open, on the middle.", { seconds })];
  const ring = feedback === "decoder" ? say("A ring around it shows which movement leads.") : say("Try to fill the ring around it.");
  const then = blocks[next - 1].feedback ? ring : say("In this block you are not told how it goes.");
  return [say("Block {number} of {total}", { number: next, total: blocks.length }), `${say("Follow the picture in the middle, and relax when it goes.")} ${then}`];
}

function progress({ done, total, hits, trials }, number, { next, needs_baseline: needsBaseline }) {
  const scored = done === total && hits !== null;
  const text = scored ? say("Hits: {hits} of {trials}", { hits, trials }) : say("Done: {done} of {total}", { done, total });
  const properties = { ariaCurrent: number === next && !needsBaseline ? "step" : null };
  return element("li", [element("b", say("Block {number}", { number })), element("span", text)], done === total ? "done" : "", properties);
}

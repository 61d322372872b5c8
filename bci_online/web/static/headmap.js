// Channel quality on a head seen from above. Good is a circle, fair a diamond and bad a square.
const SVG = "http://www.w3.org/2000/svg";
const STEP = 22;
const ROWS = { FP: 4, AF: 3, F: 2, FC: 1, FT: 1, C: 0, T: 0, CP: -1, TP: -1, P: -2, PO: -3, O: -4, I: -5 };
const OLD_SITES = { 3: [-4, 0], 4: [4, 0], 5: [-4, -2], 6: [4, -2] }; // T3 to T6

function node(tag, attributes, text = "") {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// Each row of the 10-10 grid runs from the midline to the rim. The outermost rows reach it in one step.
function place([column, row]) {
  const outwards = Math.abs(column) / (Math.abs(row) >= 4 ? 1 : 4);
  const [rim, angle] = [4 * STEP, (row * Math.PI) / 10];
  return [Math.sign(column) * outwards * rim * Math.cos(angle), -(1 - outwards) * STEP * row - outwards * rim * Math.sin(angle)];
}

// For the preview while names are typed; D19@C3 is the lead D19 at C3. The server places the electrodes of a live signal.
export function siteOf(name) {
  const [, letters, number] = name.split("@").at(-1).trim().toUpperCase().match(/^(?:EEG[ _-]*)?([A-Z]{1,2})(Z|10|[1-9])(?![0-9A-Z])/) ?? [];
  if (!(letters in ROWS)) return null;
  const steps = number === "Z" ? 0 : Math.ceil(number / 2) * (number % 2 ? -1 : 1);
  const old = letters === "T" && OLD_SITES[number];
  return old || [steps, ROWS[letters]];
}

export function drawHead(svg, channels) {
  const drawnFor = JSON.stringify(channels.map(({ name, grade }) => [name, grade]));
  if (svg.drawnFor === drawnFor) return;
  svg.drawnFor = drawnFor;
  const unplaced = channels.filter((channel) => !channel.site);
  const height = 236 + STEP * Math.ceil(unplaced.length / 10);
  svg.setAttribute("viewBox", `-120 -118 240 ${height}`);
  const outline = "M-9 -99 L0 -112 L9 -99 M-100 -14 a9 14 0 0 0 0 28 M100 -14 a9 14 0 0 1 0 28";
  const parts = [node("circle", { r: 100, class: "outline" }), node("path", { d: outline, class: "outline" })];
  for (const channel of channels) {
    const spare = unplaced.indexOf(channel);
    const [x, y] = channel.site ? place(channel.site) : [STEP * ((spare % 10) - 4.5), 122 + STEP * Math.floor(spare / 10)];
    const group = node("g", { transform: `translate(${x} ${y})`, class: `grade-${channel.grade}` });
    const outlines = { bad: "M-9 -9H9V9H-9Z", fair: "M0 -11L11 0L0 11L-11 0Z" };
    const shape = outlines[channel.grade] ? node("path", { d: outlines[channel.grade] }) : node("circle", { r: 8.8 });
    const label = channel.site ? (channel.label ?? channel.name) : channel.name.replace("Channel ", "").slice(-4);
    group.append(shape, node("text", {}, label.replace(/^EEG[ _-]*/i, "").slice(0, 4)), node("title", {}, `${channel.name}: ${channel.grade}`));
    parts.push(group);
  }
  svg.replaceChildren(...parts);
}

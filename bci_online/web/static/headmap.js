// Channel quality on a head seen from above. Good is a circle, fair a diamond and bad a square.
const SVG = "http://www.w3.org/2000/svg";
const STEP = 21;

function node(tag, attributes, text = "") {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// The 10-10 grid, bent onto a disc. The outermost rows hold few electrodes, which are spread along the rim.
function place([column, row]) {
  const across = Math.abs(row) >= 4 ? column * 1.6 : column;
  const bend = (a, b) => a * Math.sqrt(1 - Math.min(b * b, 16) / 36);
  return [STEP * bend(across, row), -STEP * bend(row, across)];
}

export function drawHead(svg, channels) {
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
    const shape = outlines[channel.grade] ? node("path", { d: outlines[channel.grade] }) : node("circle", { r: 9 });
    const label = channel.site ? channel.name : channel.name.replace("Channel ", "").slice(-4);
    group.append(shape, node("text", {}, label), node("title", {}, `${channel.name}: ${channel.note}`));
    parts.push(group);
  }
  svg.replaceChildren(...parts);
}

export const needsCare = (channel) => ["bad", "fair", "off"].includes(channel.grade);

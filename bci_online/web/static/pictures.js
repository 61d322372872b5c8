// The pictures of the cues and of the outcomes, drawn in the colour of their text. Each is centred in 100 by 100.
const SVG = "http://www.w3.org/2000/svg";
const MIRROR = "translate(100 0) scale(-1 1)";

// A shape is [path, the width of its line or 0 to fill it, transform].
// Hands are seen from the back, as one sees one's own.
const RIGHT_HAND = [["M35 50H81V66Q81 82 72 88V97H43V88Q35 80 30 70Z", 0], ["M40 54L37 17M52 52V9M64 52L66 14M75.5 56L80 28", 10.5], ["M39 77L17 51", 12]];
const RIGHT_FOOT = [["M36 36Q50 26 66 38Q73 48 66 64Q63 72 63 84Q61 96 50 96Q38 95 40 82Q45 68 38 58Q30 46 36 36Z", 0],
  ["M38 18v2", 15], ["M52 17v1", 9], ["M61.5 21v1", 8], ["M69 27v1", 7], ["M74 34v1", 6]];
const placed = (shapes, where) => shapes.map(([path, width]) => [path, width, where]);
const pair = (shapes, where) => [...placed(shapes, where), ...placed(shapes, `${MIRROR} ${where}`)];

const PICTURES = new Map(Object.entries({
  left: placed(RIGHT_HAND, MIRROR),
  right: RIGHT_HAND,
  hands: pair(RIGHT_HAND, "translate(44 16) scale(.66)"),
  feet: pair(RIGHT_FOOT, "translate(29 4) scale(.9)"),
  tongue: [["M10 36Q50 52 90 36", 8], ["M31 50Q40 52 47 52V70H53V52Q60 52 69 50V66Q69 88 50 88Q31 88 31 66Z", 0], ["M34 14v5M66 14v5", 9]],
  rest: [["M50 8a42 42 0 1 0 .01 0", 6], ["M28 44q7 8 14 0M58 44q7 8 14 0M38 66q12 8 24 0", 5]],
  own: [["M50 8Q56 44 92 50Q56 56 50 92Q44 56 8 50Q44 44 50 8Z", 0]],
  pause: [["M50 32V68M32 50H68", 5]],
  hit: [["M18 54L41 76L83 27", 14]],
  miss: [["M28 28L72 72M72 28L28 72", 11]],
  unanswered: [["M26 50H74", 11]],
  ship: [["M50 4Q70 24 66 66H34Q30 24 50 4ZM50 28a7 7 0 1 0 .01 0Z", 0], ["M29 48L16 76L30 69ZM71 48L84 76L70 69ZM41 72H59L50 96Z", 0]],
  speech: [["M22 18H78Q90 18 90 30V58Q90 70 78 70H46L26 88V70H22Q10 70 10 58V30Q10 18 22 18Z", 6], ["M32 44h0M50 44h0M68 44h0", 10]],
  thought: [["M30 66Q10 66 10 48Q10 34 24 32Q26 14 46 14Q60 14 66 26Q90 24 90 46Q90 66 70 66Z", 6], ["M32 80h0", 11], ["M20 92h0", 7]],
}));

function node(tag, attributes) {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) if (value) made.setAttribute(name, value);
  return made;
}

export function picture(name) {
  const svg = node("svg", { viewBox: "0 0 100 100", class: "picture", "aria-hidden": "true" });
  for (const [d, width, transform] of PICTURES.get(name) ?? PICTURES.get("own")) {
    svg.append(node("path", { d, transform, "stroke-width": width, class: width ? "line" : "" }));
  }
  return svg;
}

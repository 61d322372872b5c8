// Draws the ring around the cue and, in the game, the flight through the gates.
// All of it is symmetric about the centre, so that no task gives the eyes a reason to move.
import { seconds } from "./dom.js";

const FRAME_S = 1 / 30;
const DIAL = 132; // the radius around the cue; all lengths are for a screen 768 high
const RING = 22;
const GATE = { from: 185, to: 330, panels: 12 };
const AFTERGLOW_S = 1.2;
const OUTCOME_S = 4; // the longest that a gate waits for its outcome, which comes after the rebound
const OUTCOMES = { hit: "#2fbf95", miss: "#f07838", unanswered: "#7b8796" };
const SHIP = new Path2D("M0 -30L9 -8L46 12L46 20L12 14L8 20H-8L-12 14L-46 20L-46 12L-9 -8Z");
const SHIP_Y = 262;
const TURN = 2 * Math.PI;
const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Scene {
  constructor(canvas) {
    Object.assign(this, { canvas, pen: canvas.getContext("2d"), kind: "preview", visible: false, ring: null, gate: null, thrust: 1 });
    Object.assign(this, { drawnAt: 0, level: 0, colour: "" });
    this.stars = Array.from({ length: 70 }, () => ({ angle: Math.random() * Math.PI, depth: Math.random() }));
    this.frame();
  }

  set(changes) { Object.assign(this, changes); }

  beginGate(task, colour, duration) { this.gate = { task, colour, duration, began: seconds(), ended: null, outcome: null }; }

  endGate() { if (this.gate) this.gate.ended ??= seconds(); }

  judgeGate(outcome) { if (this.gate && !this.gate.outcome) Object.assign(this.gate, { outcome, judged: seconds() }); }

  // How far the ship has flown through the gate, from 0 to 1.
  passed(now) {
    const { ended, judged = ended + OUTCOME_S } = this.gate;
    return ended ? Math.max(now - Math.max(ended, judged), 0) / AFTERGLOW_S : 0;
  }

  frame() {
    const now = seconds();
    const elapsed = Math.min(now - this.drawnAt, 0.2);
    if (this.visible && elapsed >= (calm.matches ? 3 : 0.9) * FRAME_S) {
      this.drawnAt = now;
      this.draw(now, elapsed);
    }
    requestAnimationFrame(() => this.frame());
  }

  draw(now, elapsed) {
    const { canvas, pen } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const zoom = height / 768;
    pen.reset();
    pen.setTransform(zoom, 0, 0, zoom, width / 2, height / 2);
    if (this.gate && this.passed(now) > 1) this.gate = null;
    if (this.kind === "game" || this.kind === "preview") {
      if (!calm.matches) this.drawStars(now, elapsed, Math.hypot(width, height) / zoom / 2);
      if (canvas.closest(".in-lobby")) return;
      if (this.gate) this.drawGate(now);
      this.drawShip(now);
    }
    this.drawRing(elapsed);
  }

  arc(radius, width, colour, alpha = 1, from = 0, to = TURN) {
    Object.assign(this.pen, { lineWidth: width, strokeStyle: colour, globalAlpha: Math.max(alpha, 0) });
    this.pen.beginPath();
    this.pen.arc(0, 0, radius, from, to);
    this.pen.stroke();
  }

  // It fills from the bottom up both sides.
  drawRing(elapsed) {
    this.level += ((this.ring?.level ?? 0) - this.level) * Math.min(elapsed * 14, 1);
    this.colour = this.ring?.colour ?? this.colour;
    this.arc(DIAL + RING / 2, this.kind === "record" ? 2 : RING, "#303b49");
    if (this.level > 0.01) this.arc(DIAL + RING / 2, RING, this.colour, 1, Math.PI * (0.5 - this.level), Math.PI * (0.5 + this.level));
  }

  // A gate that was won gives a burst of speed.
  boost(now) {
    return this.gate?.outcome === "hit" ? Math.sin(Math.PI * this.passed(now)) : 0;
  }

  // Each star has a mirror image.
  drawStars(now, elapsed, reach) {
    const { pen } = this;
    const speed = 0.06 * this.thrust + 0.7 * this.boost(now);
    const radius = (depth) => 170 + (reach - 170) * Math.max(depth, 0) ** 2;
    Object.assign(pen, { strokeStyle: "#cfe3ff", lineCap: "round" });
    for (const star of this.stars) {
      star.depth += speed * elapsed;
      if (star.depth > 1) Object.assign(star, { angle: Math.random() * Math.PI, depth: star.depth - 1 });
      Object.assign(pen, { globalAlpha: 0.15 + 0.7 * star.depth, lineWidth: 1 + 1.8 * star.depth });
      const [near, far, across, down] = [radius(star.depth), radius(star.depth - 0.1 * speed), Math.sin(star.angle), Math.cos(star.angle)];
      pen.beginPath();
      for (const side of [-1, 1]) {
        pen.moveTo(side * far * across, far * down);
        pen.lineTo(side * near * across, near * down);
      }
      pen.stroke();
    }
    pen.lineCap = "butt";
  }

  // Its flame grows with the streak.
  drawShip(now) {
    const { pen } = this;
    const boost = calm.matches ? 0 : this.boost(now);
    pen.save();
    pen.translate(0, SHIP_Y - 14 * boost);
    Object.assign(pen, { globalAlpha: 0.9, fillStyle: ["#56b4e9", "#f0e442", "#ff9d5c"][this.thrust - 1] });
    pen.fill(new Path2D(`M-8 20H8L0 ${24 + 9 * this.thrust + 24 * boost}Z`));
    Object.assign(pen, { globalAlpha: 1, fillStyle: "#dfe8f3", strokeStyle: "#0b1016", lineWidth: 2 });
    pen.fill(SHIP);
    pen.stroke(SHIP);
    pen.fillStyle = "#2c6f9b";
    pen.fill(new Path2D("M0 -16L5 0H-5Z"));
    pen.restore();
  }

  // The gate comes nearer for the length of the trial, and turns grey at its end. Its panels draw back once it is won.
  drawGate(now) {
    const { task, colour, duration, began, ended, outcome, judged } = this.gate;
    const passed = this.passed(now);
    const nearness = Math.min(((ended ?? now) - began) / duration, 1);
    const radius = GATE.from * (GATE.to / GATE.from) ** nearness * (1 + (calm.matches ? 0 : 2.5 * passed));
    const alpha = Math.min((now - began) * 4, 1) * (1 - passed);
    const shut = task === "rest" ? Number(outcome === "miss") : outcome === "hit" ? Math.max(1 - 4 * (now - judged), 0) : 1;
    const tint = outcome ? OUTCOMES[outcome] : ended ? OUTCOMES.unanswered : colour;
    const depth = (radius - DIAL - RING - 6) * shut;
    this.arc(radius, radius / 7, tint, 0.18 * alpha);
    this.arc(radius, radius / 36, tint, alpha);
    for (let panel = 0; panel < GATE.panels; panel++) {
      const [from, to] = [0.04, 0.96].map((edge) => ((panel + edge) * TURN) / GATE.panels);
      if (depth > 0) this.arc(radius - depth / 2, depth, tint, 0.25 * alpha, from, to);
      this.arc(radius * 1.07, radius / 22, tint, 0.8 * alpha, from + 0.17, to - 0.17);
    }
  }
}

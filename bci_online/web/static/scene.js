// Draws the rings of evidence and, in the game, the flight through the gates.
// All of it is symmetric about the centre, so that no task gives the eyes a reason to move.
import { seconds } from "./dom.js";

const FRAME_S = 1 / 30;
const DIAL = 58; // the radius around the sign; all lengths are for a screen 768 high
const RING = 13;
const GATE = { from: 135, to: 290, panels: 12 };
const AFTERGLOW_S = 1.2;
const OUTCOMES = { right: "#2fbf95", wrong: "#f07838", unanswered: "#7b8796" };
const TURN = 2 * Math.PI;
const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Scene {
  constructor(canvas) {
    Object.assign(this, { canvas, pen: canvas.getContext("2d"), kind: "preview", visible: false, rings: [], gate: null, drawnAt: 0 });
    this.levels = new Map();
    this.stars = Array.from({ length: 70 }, () => ({ angle: Math.random() * Math.PI, depth: Math.random() }));
    this.frame();
  }

  set(changes) { Object.assign(this, changes); }

  beginGate(task, colour, duration) { this.gate = { task, colour, duration, began: seconds(), ended: null, outcome: null }; }

  endGate() { if (this.gate) this.gate.ended ??= seconds(); }

  judgeGate(outcome) { if (this.gate && !this.gate.outcome) Object.assign(this.gate, { outcome, judged: seconds() }); }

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
    const zoom = height / (this.kind === "preview" ? 460 : 768);
    pen.reset();
    pen.setTransform(zoom, 0, 0, zoom, width / 2, height / 2);
    if (this.gate?.ended && now - this.gate.ended > AFTERGLOW_S) this.gate = null;
    if (this.kind === "game" || this.kind === "preview") {
      if (!calm.matches) this.drawStars(now, elapsed, Math.hypot(width, height) / zoom / 2);
      if (this.gate) this.drawGate(now);
    }
    this.drawDial(elapsed);
  }

  arc(radius, width, colour, alpha = 1, from = 0, to = TURN) {
    Object.assign(this.pen, { lineWidth: width, strokeStyle: colour, globalAlpha: Math.max(alpha, 0) });
    this.pen.beginPath();
    this.pen.arc(0, 0, radius, from, to);
    this.pen.stroke();
  }

  // Each ring fills from the bottom up both sides, and fires when its ends meet.
  drawDial(elapsed) {
    const gate = this.gate;
    const cued = gate && !gate.ended ? gate.task : null;
    const judged = this.kind !== "record" && gate?.outcome;
    this.arc(DIAL, judged ? 5 : 2, judged ? OUTCOMES[gate.outcome] : "#c9ced6");
    this.rings.forEach(({ name, colour, level, held }, index) => {
      const shown = this.levels.get(name) ?? 0;
      const eased = shown + (Math.min(Math.max(level, 0), 1) - shown) * Math.min(elapsed * 14, 1);
      this.levels.set(name, eased);
      const radius = DIAL + RING * (index + 1);
      this.arc(radius, RING - 4, colour, name === cued ? 0.3 : 0.1);
      const heldFromBefore = held && cued && !gate.outcome; // it cannot fire again until it is let go
      const alpha = heldFromBefore ? 0.25 : !cued || name === cued ? 1 : 0.55;
      if (eased > 0.01) this.arc(radius, RING - 4, colour, alpha, Math.PI * (0.5 - eased), Math.PI * (0.5 + eased));
    });
  }

  // Each star has a mirror image. A gate that was won gives a burst of speed.
  drawStars(now, elapsed, reach) {
    const { pen, gate } = this;
    const boost = gate?.ended && gate.outcome === "right" ? Math.sin((Math.PI * (now - gate.ended)) / AFTERGLOW_S) : 0;
    const speed = 0.06 + 0.55 * boost;
    const radius = (depth) => 120 + (reach - 120) * Math.max(depth, 0) ** 2;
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

  // The gate comes nearer for the length of the trial. Its panels draw back once it is won.
  drawGate(now) {
    const { task, colour, duration, began, ended, outcome, judged } = this.gate;
    const passed = ended ? (now - ended) / AFTERGLOW_S : 0;
    const nearness = Math.min(((ended ?? now) - began) / duration, 1);
    const radius = GATE.from * (GATE.to / GATE.from) ** nearness * (1 + 2.5 * passed);
    const alpha = Math.min((now - began) * 4, 1) * (1 - passed);
    const shut = task === "rest" ? Number(outcome === "wrong") : outcome === "right" ? Math.max(1 - 2.5 * (now - judged), 0) : 1;
    const tint = outcome ? OUTCOMES[outcome] : colour;
    const depth = (radius - 118) * shut;
    this.arc(radius, radius / 7, tint, 0.15 * alpha);
    this.arc(radius, radius / 36, tint, alpha);
    for (let panel = 0; panel < GATE.panels; panel++) {
      const [from, to] = [0.04, 0.96].map((edge) => ((panel + edge) * TURN) / GATE.panels);
      if (depth > 0) this.arc(radius - depth / 2, depth, tint, 0.2 * alpha, from, to);
      this.arc(radius * 1.07, radius / 22, tint, 0.8 * alpha, from + 0.17, to - 0.17);
    }
  }
}

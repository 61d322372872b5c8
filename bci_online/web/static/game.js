// A star falls on one side for the length of a trial. A command moves the basket to that side.
const FALL_S = 4.1;
const ROUND_S = 8;
const SIDES = { left: -1, right: 1 };
const COLOURS = { left: "#56b4e9", right: "#e69f00" };

export class Game {
  // `askForTarget(hand)` sends a cue. Every star comes back as a cue, so other programs' cues make stars too.
  constructor(canvas, askForTarget, showPoints) {
    Object.assign(this, { canvas, askForTarget, showPoints });
    Object.assign(this, { lane: 0, x: 0, star: null, seen: null, caught: 0, stars: 0, verdict: "", hands: [], timer: 0 });
    this.live = false;
    this.frame();
  }

  get playing() { return this.timer !== 0; }

  toggle() {
    clearInterval(this.timer);
    this.timer = this.playing ? 0 : setInterval(() => this.nextRound(), 250);
    if (this.playing) this.caught = this.stars = 0;
  }

  nextRound() {
    const now = performance.now() / 1000;
    if (!this.live || this.star || now < (this.notBefore ?? 0)) return;
    if (!this.hands.length) this.hands = ["left", "left", "right", "right"];
    this.notBefore = now + ROUND_S;
    this.askForTarget(this.hands.splice(Math.floor(Math.random() * this.hands.length), 1)[0]);
  }

  cue({ time, age, hand }) {
    if (time === this.seen || age > 1) return;
    this.seen = time;
    this.star = { hand, born: performance.now() / 1000 - age };
    this.notBefore = this.star.born + ROUND_S;
    this.verdict = "";
    this.move(0);
    this.canvas.dataset.target = hand;
  }

  command(label) { if (this.star) this.move(SIDES[label]); }

  move(lane) { this.canvas.dataset.lane = this.lane = lane; }

  land() {
    const caught = this.lane === SIDES[this.star.hand];
    this.stars += 1;
    this.caught += caught;
    this.verdict = caught ? "Caught! Now relax." : "Missed. Now relax.";
    this.showPoints(`Caught ${this.caught} of ${this.stars}`);
    this.star = null;
    delete this.canvas.dataset.target;
  }

  frame() {
    const fallen = this.star ? (performance.now() / 1000 - this.star.born) / FALL_S : 0;
    if (fallen >= 1) this.land();
    this.x += (this.lane - this.x) * 0.18;
    this.draw(fallen);
    requestAnimationFrame(() => this.frame());
  }

  draw(fallen) {
    const { width, height } = this.canvas;
    const pen = this.canvas.getContext("2d");
    const laneX = (side) => width / 2 + side * width * 0.27;
    pen.clearRect(0, 0, width, height);
    Object.assign(pen, { textAlign: "center", font: "600 28px system-ui, sans-serif", lineWidth: 10, lineCap: "round" });
    for (const [hand, side] of Object.entries(SIDES)) {
      pen.fillStyle = `${COLOURS[hand]}${this.star?.hand === hand ? "30" : "10"}`;
      pen.fillRect(laneX(side) - 100, 0, 200, height);
      pen.fillStyle = COLOURS[hand];
      pen.fillText(hand.toUpperCase(), laneX(side), height - 18);
    }
    if (this.star) {
      pen.fillStyle = COLOURS[this.star.hand];
      pen.beginPath();
      for (let point = 0; point < 10; point++) {
        const [radius, angle] = [point % 2 ? 18 : 42, (point * Math.PI) / 5 + fallen * 2];
        pen.lineTo(laneX(SIDES[this.star.hand]) + radius * Math.sin(angle), 50 + fallen * (height - 175) - radius * Math.cos(angle));
      }
      pen.fill();
    }
    pen.strokeStyle = pen.fillStyle = "#e9eef4";
    pen.beginPath();
    pen.arc(laneX(this.x), height - 130, 62, 0.1, Math.PI - 0.1);
    pen.stroke();
    const hint = this.star ? `Imagine your ${this.star.hand} hand` : this.verdict || (this.playing ? "Relax" : "Press Play");
    pen.font = "24px system-ui, sans-serif";
    pen.fillText(this.live ? hint : "Not decoding", width / 2, height / 2 - 30, 275);
  }
}

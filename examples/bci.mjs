// A client of the bci-online daemon, for browsers and Node. docs/games.md says how to use it.
//
//   const bci = new BciClient();
//   bci.on("command", ({ label }) => jump(label));
//
// Node 20 needs --experimental-websocket; later ones do not.

const STALE_S = 1.0; // a message that is older is not acted on
const SILENCE_S = 1.5; // a status comes twice a second
const PATIENCE_S = 2.0; // with a silent connection
const RETRY_S = 0.5;
const SETTLE_S = 0.25; // until a new connection has shown how the two clocks differ
const DRIFT_S = 2e-4; // allowed between the clocks, for each status
const AXIS_S = 0.25; // for which a score's axis counts
const TICK_MS = 100;

const clock = () => performance.now() / 1000;

/** Returns a function that stops it. A hidden tab's timers may run only once a minute, but a worker's keep time. */
function everyTick(work) {
  const timer = setInterval(work, TICK_MS);
  let worker = null;
  try {
    worker = new Worker(`data:text/javascript,setInterval(() => postMessage(0), ${TICK_MS})`);
    worker.onmessage = work;
  } catch {} // Node has no such workers, and a page's security policy may forbid them
  return () => {
    clearInterval(timer);
    worker?.terminate();
  };
}

export class BciClient {
  /** One of the daemon's states, or "disconnected", "silent" or "unusable". Commands come only in "decoding". */
  state = "disconnected";
  reason = "";
  /** The task whose command has fired and which still goes on, or null. */
  held = null;
  /** Each task's evidence, by name. A command fires at 1. */
  progress = {};

  /** From -1 (the first task) to 1, smooth, and 0 at rest or whenever no command could come. Read it every frame. */
  get axis() { return this.state === "decoding" && clock() < this.#axisUntil ? this.#axis : 0; }

  #url; #allowUnusable; #stopTimer; #socket = null; #closed = false;
  #axis = 0; #axisUntil = 0;
  #timerAt = clock(); // when the timer last ran
  #listeners = new Map();
  #waiting = new Map(); // requests, by id
  #lastId = 0;
  #ahead = Infinity; // our clock less the daemon's
  #trustFrom = Infinity; #silentAt = Infinity; #redialAt = 0;
  #onFreeze = () => this.#hangUp("The browser has frozen this page.");

  /** With `allowUnusable`, commands count even if the model has not been shown to beat chance. */
  constructor({ url = "ws://127.0.0.1:8765/ws", allowUnusable = false } = {}) {
    if (!globalThis.WebSocket) throw new Error("This Node has no WebSocket. Run node --experimental-websocket.");
    this.#url = url;
    this.#allowUnusable = allowUnusable;
    this.#tick();
    this.#stopTimer = everyTick(() => {
      this.#timerAt = clock();
      this.#tick();
    });
    globalThis.document?.addEventListener("freeze", this.#onFreeze);
  }

  /**
   * Listen to "command" ({label, confidence}), "release" ({label}), "state" ({state, reason}), or any other topic of
   * the daemon, such as "round". Each command gets one release, whatever goes wrong. Returns a function that stops it.
   */
  on(topic, listener) {
    if (!this.#listeners.has(topic)) this.#listeners.set(topic, new Set());
    this.#listeners.get(topic).add(listener);
    return () => this.#listeners.get(topic).delete(listener);
  }

  /** Resolves once commands can come. */
  async ready() {
    while (this.state !== "decoding") {
      await new Promise((resolve) => { const stop = this.on("state", () => resolve(stop())); });
    }
  }

  /** Say that you have just asked the player for `task`, or for "rest". */
  cue(task, seconds) { return this.request("cue", seconds === undefined ? task : { task, seconds }); }

  /** Which task does the player do from now on? Takes {seconds, confidence}; the reply's `label` may be null. */
  decide(limits = {}) { return this.request("decide", limits); }

  /**
   * Let the player pick an option. Show the sides of each "round". The reply's `option` may be null.
   * With one option, it waits until the player follows the rounds, and so wakes your program.
   */
  choose(options, settings = {}) { return this.request("choose", { ...settings, options }); }

  /** Let the player write. Show each "round" and each "text". The reply has the `text`, and whether it is `done`. */
  write(language = "en", settings = {}) { return this.request("write", { ...settings, language }); }

  /** Resolves with the reply, or rejects with the reason. Nothing is kept for later, when it would be out of date. */
  request(action, value) {
    return new Promise((resolve, reject) => {
      if (this.#socket?.readyState !== WebSocket.OPEN) throw new Error(this.#absence());
      this.#socket.send(JSON.stringify({ id: ++this.#lastId, action, value }));
      this.#waiting.set(this.#lastId, { resolve, reject });
    });
  }

  close() {
    this.#closed = true;
    this.#stopTimer();
    globalThis.document?.removeEventListener("freeze", this.#onFreeze);
    this.#hangUp("The client was closed.");
  }

  #tick() {
    if (this.#closed) return; // a worker's last tick may still be on its way
    const now = clock();
    if (now > this.#silentAt) {
      this.#silentAt = Infinity;
      this.#redialAt = now + PATIENCE_S;
      this.#setState("silent", "Nothing up to date has come from the daemon.");
    }
    // A new connection has no backlog, so it also sets our clock right after a computer has slept.
    if (now >= this.#redialAt) this.#socket ? this.#hangUp(this.#absence()) : this.#dial();
  }

  #dial() {
    this.#ahead = this.#trustFrom = Infinity;
    this.#redialAt = clock() + 2 * PATIENCE_S;
    this.#socket = new WebSocket(this.#url);
    this.#socket.onmessage = (event) => this.#hear(JSON.parse(event.data));
    this.#socket.onclose = this.#socket.onerror = () => this.#hangUp(this.#absence());
  }

  #hangUp(reason) {
    const socket = this.#socket;
    this.#socket = null;
    if (socket) {
      socket.onmessage = socket.onclose = socket.onerror = null;
      socket.close();
    }
    this.#silentAt = Infinity;
    this.#redialAt = clock() + RETRY_S;
    for (const { reject } of this.#waiting.values()) reject(new Error(reason));
    this.#waiting.clear();
    this.#setState("disconnected", reason);
  }

  #absence() {
    const origin = globalThis.location ? ` --allow-origin ${location.origin}` : "";
    const cure = `Run bci-serve --websocket --control${origin}, or choose an amplifier in bci-start.`;
    return `No daemon answers at ${this.#url}. ${cure}`;
  }

  #hear(message) {
    if (message.type === "reply") {
      const request = this.#waiting.get(message.id);
      this.#waiting.delete(message.id);
      return message.ok ? request?.resolve(message) : request?.reject(new Error(message.error));
    }
    this.#tick(); // a timer may come later than a backlog
    if (!this.#socket) return;
    const now = clock();
    this.#trustFrom = Math.min(this.#trustFrom, now + SETTLE_S);
    if (message.type === "status") this.#ahead = Math.min(this.#ahead + DRIFT_S, now - message.time);
    const age = now - this.#ahead - message.time;
    const watching = now - this.#timerAt <= SILENCE_S; // without a timer, we could not notice a silence
    const fresh = watching && now >= this.#trustFrom && age <= STALE_S;

    if (message.type === "release") return this.#release();
    if (message.type === "command") {
      if (!fresh || this.state !== "decoding") return;
      this.#release();
      this.held = message.label;
    } else if (message.type === "score") {
      if (!fresh || this.state !== "decoding") return;
      this.progress = message.progress;
      this.#axis = message.axis;
      this.#axisUntil = now + AXIS_S;
    } else if (message.type === "status") {
      if (!fresh) return;
      this.#silentAt = now - age + SILENCE_S;
      this.#redialAt = Infinity;
      if (message.state === "decoding" && !message.usable && !this.#allowUnusable) {
        this.#setState("unusable", "The model has not been shown to beat chance. Train it more.");
      } else {
        this.#setState(message.state, message.reason);
      }
    }
    this.#emit(message.type, message);
  }

  #setState(state, reason) {
    if (state === this.state && reason === this.reason) return;
    Object.assign(this, { state, reason });
    if (state !== "decoding") {
      this.progress = {};
      this.#release();
    }
    this.#emit("state", { state, reason });
  }

  #release() {
    const label = this.held;
    this.held = null;
    if (label !== null) this.#emit("release", { label });
  }

  #emit(topic, message) {
    for (const listener of [...(this.#listeners.get(topic) ?? [])]) {
      try {
        listener(message);
      } catch (error) {
        queueMicrotask(() => { throw error; }); // one listener's mistake must not cost another its release
      }
    }
  }
}

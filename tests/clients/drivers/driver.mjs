// Reports what the client does, and makes the requests that the test names. The other drivers do the same.
import { BciClient } from "./bci.mjs";

export function drive(url, say) {
  const bci = new BciClient({ url });
  bci.on("state", ({ state }) => say(`state ${state}`));
  bci.on("command", ({ label }) => say(`command ${label} held ${bci.held}`));
  bci.on("release", ({ label }) => say(`release ${label} held ${bci.held ?? ""}`));
  bci.on("round", ({ sides }) => say(`round ${Object.values(sides).flat().length}`));
  bci.on("text", ({ text }) => say(`text ${text}`));
  const requests = {
    axis: async () => Math.sign(bci.axis),
    wake: async () => (await bci.choose(["wake"])).option,
    write: async (text) => (await bci.write("en", { text })).text,
    cancel: async () => (await bci.request("cancel")).ok,
    cue: async (task) => (await bci.cue(task, 2.5)).state,
    decide: async () => (await bci.decide({ seconds: 3 })).label,
    choose: async (option) => (await bci.choose(["no", option])).option,
  };
  return (order) => {
    const [action, value] = order.split("=");
    requests[action](value).then((answer) => say(`${action}: ${answer}`), (error) => say(`refused: ${error.message}`));
  };
}

if (globalThis.process) {
  const files = await import("node:fs"), [url, orders] = process.argv.slice(2), carryOut = drive(url, console.log);
  setInterval(() => {
    if (!files.existsSync(orders)) return;
    const order = files.readFileSync(orders, "utf8");
    files.rmSync(orders);
    carryOut(order);
  }, 50);
}

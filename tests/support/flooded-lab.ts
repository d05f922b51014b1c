import { fileURLToPath } from "node:url";
import { TSX } from "./typescript.js";
import { changesOf } from "./changes.js";

export const FLOODER = fileURLToPath(new URL("flooder.ts", import.meta.url));

/** The flooder is a working neighbour too, and has chosen the victim to relay for it. */
export const FLOODED = { links: ["flooder -- victim -- next -- far"] };

/** Floods a converged lab. `lost` lists the routes between its real nodes that went or moved meanwhile. */
export async function flood(lab, kind, { rate, seconds }) {
  const { testbed } = lab.labState;
  const names = [...lab.plan.nodes.keys()];
  const real = new Set(names.flatMap((name) => ["ipv4", "ipv6"].map((family) => lab.addressOf(name, family))));
  const victim = testbed.node("victim");
  const [seen, before] = [changesOf(lab).routes.length, victim.usage()];
  let peakBytes = 0;
  const watch = setInterval(() => {
    peakBytes = Math.max(peakBytes, ...names.map((name) => testbed.node(name).usage().privateBytes));
  }, 250);
  const command = [...TSX, FLOODER, kind, lab.addressOf("victim"), String(rate), String(seconds)];
  const { exitCode, output } = await lab
    .run("flooder", command, (seconds + 60) * 1000)
    .finally(() => clearInterval(watch));
  if (exitCode !== 0) throw new Error(`the flooder failed: ${output}`);
  testbed.sync();
  return {
    sent: Number(output),
    peakBytes,
    cpuSeconds: victim.usage().cpuSeconds - before.cpuSeconds,
    counters: (await lab.ask("victim", "status")).counters,
    lost: changesOf(lab)
      .routes.slice(seen)
      .filter(({ destination }) => real.has(destination))
      .map(({ node, destination }) => `${node} to ${destination}`),
  };
}

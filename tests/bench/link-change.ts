// How long after it is asked for a change shows in a link's frames, in a lab of 100 nodes. The figures are upper
// bounds: a frame is sent about every millisecond, and none while this process is busy making the change.
// With "kubernetes", under scripts/private-cluster.sh, the links cross machines.
import "../support/machine.js";
import { setTimeout as sleep } from "node:timers/promises";
import { startLab } from "#orchestrator/api/index.js";
import { namespacesOf, ON_CLUSTER } from "../support/cluster-labs.js";
import { LinkProbe, probeTime } from "../support/link-probe.js";
import { quantile } from "../support/statistics.js";

const onCluster = process.argv.includes("kubernetes");
const TARGET = onCluster ? 100 : 50;
const ROUNDS = 20;
const DELAY = 30;

/** Enough for a change to show, when it is known to have been made. */
const FRAMES_AFTER = 10;

const scenario = { defaults: { router: "none" }, generate: { grid: "10x10" } };
const lab = await startLab(scenario, onCluster ? ON_CLUSTER : { runtime: "netns" });
const { testbed } = lab.labState;
const namespaces = onCluster ? await namespacesOf(lab) : undefined;
const crossing = lab.plan.links.filter(({ from, to }) => testbed.machineOf(from.node) !== testbed.machineOf(to.node));

/** Each is made in turn, with what shows it in a frame's latency. A lost frame has none. */
const CHANGES = {
  cut: [(link) => lab.cut(link), (latency) => latency === undefined],
  restore: [(link) => lab.restore(link), (latency) => latency !== undefined],
  "loss 90%": [(link) => lab.set(link, { loss: "90%" }), (latency) => latency === undefined],
  "loss 0%": [(link) => lab.set(link, { loss: "0%" }), (latency) => latency !== undefined, "lasting"],
  [`delay ${DELAY}ms`]: [(link) => lab.set(link, { delay: `${DELAY}ms` }), (latency) => latency >= DELAY, "lasting"],
  "delay 0ms": [(link) => lab.set(link, { delay: "0ms" }), (latency) => latency < DELAY, "lasting"],
  "rate 100kbit": [(link) => lab.set(link, { rate: "100kbit", queue: 1 }), (latency) => latency === undefined],
  "rate unlimited": [(link) => lab.set(link, { rate: "unlimited" }), (latency) => latency < DELAY, "lasting"],
};

async function timeChange(probe, from, to, [change, shows, lasting]) {
  const stream = probe.stream(from, to, { size: 1000 });
  let framesLeft = Infinity;
  const askedAt = probeTime();
  const changed = change(`${from} -- ${to}`).finally(() => (framesLeft = FRAMES_AFTER));
  while (framesLeft-- > 0) await probe.send(stream, 1, { pause: 1 });
  await changed;
  await sleep(4 * DELAY);
  probe.collect();
  const latencyOf = new Map(stream.heardAt(to).map(({ number, latency }) => [number, latency]));
  const showing = stream.sentAt.map((_, number) => shows(latencyOf.get(number)));
  const first = lasting ? showing.lastIndexOf(false) + 1 : showing.indexOf(true);
  return (stream.sentAt[first] ?? Infinity) - askedAt;
}

try {
  const times = new Map(Object.keys(CHANGES).map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    const [from, to] = onCluster
      ? [crossing[round].from.node, crossing[round].to.node]
      : [`n${5 * round + 1}`, `n${5 * round + 2}`];
    const probe = new LinkProbe(lab, [from, to], namespaces);
    for (const [name, change] of Object.entries(CHANGES))
      times.get(name).push(await timeChange(probe, from, to, change));
    probe.close();
  }
  console.log(`Link changes in a 10x10 grid, ${testbed.backend} back end (target: ${TARGET} ms)`);
  for (const [name, taken] of times) {
    const [median, worst] = [0.5, 1].map((part) => quantile(taken, part).toFixed(1).padStart(6));
    console.log(`  ${name.padEnd(15)} median ${median} ms, worst of ${ROUNDS} ${worst} ms`);
  }
} finally {
  await lab.close();
}

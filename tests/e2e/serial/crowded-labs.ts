// Builds labs whose rules are too many for one small transaction, and prints who hears whom in them, as JSON.
import { startLab } from "#orchestrator/api/index.js";
import { LinkProbe } from "../../support/link-probe.js";

/** A link with many long rules, which needs the delay line. */
const link = { delay: "1ms", duplicate: "1%", block: ["ipv4", "ipv6"] };

/** In how many directions, between any two nodes, a broadcast is heard. */
async function survey(lab) {
  const probe = new LinkProbe(lab);
  const nodes = [...lab.plan.nodes.keys()];
  const streams = new Map(nodes.map((node) => [node, probe.stream(node, "broadcast")]));
  for (const stream of streams.values()) stream.send();
  const open = lab.labState.links.active();
  const crossed = () => open.filter(({ from, to }) => streams.get(from.node).countAt(to.node) > 0).length;
  await probe.until(() => crossed() === open.length, "every open link to carry a frame");
  probe.close();
  return [...streams.values()].flatMap((stream) => nodes.filter((node) => stream.countAt(node) > 0)).length;
}

const found = {};
for (const [shape, size] of [
  ["star", 61],
  ["grid", "10x10"],
]) {
  const lab = await startLab({ defaults: { router: "none", link }, generate: { [shape]: size } }, { runtime: "netns" });
  try {
    const names = [...lab.plan.nodes.keys()];
    const built = await survey(lab);
    await lab.act({ partition: names.slice(0, 10) });
    const parted = await survey(lab);
    await lab.act({ heal: true });
    const healed = await survey(lab);
    found[shape] = { built, parted, healed, counters: (await lab.labState.testbed.hub.controlTraffic()).size };
  } finally {
    await lab.close();
  }
}
console.log(JSON.stringify(found));

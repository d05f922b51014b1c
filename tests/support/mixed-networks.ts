// A seeded grid with uneven costs and prefixes, in which some routers lack multipath or a topology.
import { startLab } from "#orchestrator/api/index.js";
import { pick, randomStream } from "#orchestrator/model/random.js";
import { counterOf } from "./simulation.js";
import { runFlows } from "./steering.js";

const [WIDTH, SIZE] = [3, 9];

/** After churn every topology must be optimal, and every packet must arrive. Gives how many went by multipath. */
export async function runMixedNetwork(seed) {
  const random = randomStream(seed, "mixed");
  const family = seed % 2 ? "ipv4" : "ipv6";
  const names = Array.from({ length: SIZE }, (_, at) => `n${at + 1}`);
  const mostly = (settings) => random() < 0.85 && settings;
  const topology = (metricType, dscp) =>
    mostly({ metricType, dscp, metric: { type: "fixed", value: pick(random, [1, 2, 5]) } });
  const nodes = names.map((name, at) => {
    const config = {
      topologies: { one: topology(1, "ef"), two: topology(2, "cs1") },
      multipath: mostly({ perPacket: "af41", cutoff: 3, maxSourceHops: pick(random, [2, 10]) }),
    };
    const address = family === "ipv4" ? `10.0.0.${at + 1}/32` : `${pick(random, ["fd00::", "fd00:1::"])}${at + 1}/128`;
    return [name, { config, addresses: [address] }];
  });
  const links = names.flatMap((name, at) =>
    [(at + 1) % WIDTH > 0 && at + 1, at + WIDTH, (at + 1) % WIDTH > 0 && random() < 0.3 && at + WIDTH + 1]
      .filter((other) => other && other < SIZE)
      .map((other) => ({ link: `${name} -- ${names[other]}`, cost: pick(random, [2, 3, 7]) })),
  );
  const lab = await startLab({ seed, families: [family], nodes: Object.fromEntries(nodes), links }, { runtime: "sim" });
  try {
    await lab.act({ churn: { for: "20s", faults: ["cut", "stop", "kill"] } });
    await lab.act({ expect: "converged", within: "120s", for: "15s" });
    await lab.act({ expect: "optimal", within: "0s" });
    const flows = names.flatMap((from) => {
      const to = pick(random, names.toSpliced(names.indexOf(from), 1));
      return ["af41", "ef", "cs1"].map((dscp) => ({ name: `${from}-${dscp}`, from, to, dscp }));
    });
    const failed = (await runFlows(lab, flows, { delivery: "100%" })).find(({ passed }) => !passed);
    if (failed) throw new Error(`${failed.title}: ${failed.message}`);
    const counts = await Promise.all(names.map((name) => counterOf(lab, name, "multipath.sent")));
    return counts.reduce((sum, count) => sum + count);
  } finally {
    await lab.close();
  }
}

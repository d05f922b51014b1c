// AODVv2 and OLSRv2 on the same 30 moving nodes, with the same flows, in the simulator. Both have their defaults.
// An argument gives the number of seeds.
import { runScenario } from "#orchestrator/api/index.js";

const SEEDS = Array.from({ length: Number(process.argv[2] ?? 1) }, (_, index) => index + 1);
const [WARM_UP, SECONDS] = [20, 60];
const AODVV2 = { prefixes: ["10.0.0.0/16"], firstBoot: true };

const PROTOCOLS = {
  OLSRv2: {},
  AODVv2: { aodvv2: AODVV2 },
  "AODVv2, rings and precursors": { aodvv2: { ...AODVV2, expandingRing: true, precursors: true } },
};

function scenario(config, seed, flows) {
  const flow = (index) => {
    const ends = { from: `n${index + 1}`, to: `n${30 - index}` };
    return { flow: { name: `f${index}`, type: "udp", ...ends, interval: "250ms", for: `${SECONDS}s` } };
  };
  return {
    seed,
    families: ["ipv4"],
    defaults: { config, link: { delay: "2ms" } },
    generate: { nodes: 30 },
    mobility: { area: [900, 600], range: 230, randomWaypoint: { speed: [3, 12], pause: "2s" } },
    steps: [
      { wait: `${WARM_UP}s` },
      ...Array.from({ length: flows }, (_, index) => flow(index)),
      { expect: { overhead: "1Gbit" }, for: `${SECONDS}s` },
    ],
  };
}

const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);

console.log(
  "| Protocol | Delivered | Mean latency | Worst latency | Control traffic per router |\n| --- | --- | --- | --- | --- |",
);
for (const [name, config] of Object.entries(PROTOCOLS)) {
  const results = [];
  for (const seed of SEEDS) results.push(await runScenario(scenario(config, seed, 10), { runtime: "sim" }));
  const failed = results.find(({ passed }) => !passed);
  if (failed) throw new Error(failed.failure);
  const flows = results.flatMap((result) => result.flows.map(({ measured }) => measured));
  const delivered = sum(flows, (flow) => flow.delivered);
  const latency = sum(flows, (flow) => flow.delivered * (flow.meanLatencySeconds ?? 0)) / delivered;
  const cells = [
    `${((100 * delivered) / sum(flows, (flow) => flow.sent)).toFixed(1)}%`,
    `${(1000 * latency).toFixed(1)} ms`,
    `${(1000 * Math.max(...flows.map((flow) => flow.maxLatencySeconds ?? 0))).toFixed(0)} ms`,
    `${(sum(results, ({ steps }) => steps.at(-1).measured.meanBitsPerSecond) / SEEDS.length / 1000).toFixed(2)} kbit/s`,
  ];
  console.log(`| ${name} | ${cells.join(" | ")} |`);
}

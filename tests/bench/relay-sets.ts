// Transmissions a packet under each relay algorithm, with simulated daemons on a dense graph of 50 nodes:
// node tests/bench/relay-sets.ts [SEED]
import { startLab } from "#orchestrator/api/index.js";
import { randomStream } from "#orchestrator/model/random.js";
import { ALGORITHMS, scatteredGraph } from "../support/relay-graphs.js";
import { mean } from "../support/statistics.js";

const graph = scatteredGraph(randomStream(Number(process.argv[2] ?? 1), "graph"), 50, 0.4);
const links = graph.flatMap((neighbors, a) => neighbors.filter((b) => b > a).map((b) => `n${a} -- n${b}`));
const SOURCES = ["n0", "n10", "n20", "n30", "n40"];

console.log(`50 nodes with ${((2 * links.length) / 50).toFixed(1)} neighbours each (target: at most 50% of cf)`);
let classic;
for (const relay of ALGORITHMS) {
  const config = { olsrv2: false, smf: { relay } };
  const lab = await startLab({ families: ["ipv4"], defaults: { config }, links }, { runtime: "sim" });
  try {
    await lab.wait("8s");
    const counts = [];
    for (const source of SOURCES) {
      const { passed, message, measured } = await lab.expect({ multicast: [source, "239.1.1.1"] }, { within: "0s" });
      if (!passed) throw new Error(`${relay} from ${source}: ${message}`);
      counts.push(measured.transmissionsPerPacket);
    }
    classic ??= mean(counts);
    const share = ((100 * mean(counts)) / classic).toFixed(0);
    console.log(
      `  ${relay.padEnd(8)} ${mean(counts).toFixed(1)} transmissions a packet, ${share}% of cf; all delivered once`,
    );
  } finally {
    await lab.close();
  }
}

// Floods seeded graphs of 7 to 60 nodes under every relay algorithm: node tests/soak/relay-sets.ts [GRAPHS]
import { randomStream } from "#orchestrator/model/random.js";
import { countOf } from "../support/arguments.js";
import { missIn, scatteredGraph, tangledGraph } from "../support/relay-graphs.js";

const count = countOf(process.argv[2] ?? 20_000, "[GRAPHS]");
for (let seed = 1; seed <= count; seed++) {
  const random = randomStream(seed, "graph");
  const graph =
    seed % 50 === 0 ? scatteredGraph(random, 20 + (seed % 41), 0.3) : tangledGraph(random, 7 + (seed % 8), 0.3);
  const miss = missIn(graph, seed % 3 ? undefined : (node) => graph[node].length, random);
  if (miss) {
    console.error(`seed ${seed}: a node is missed by ${miss}`);
    process.exit(1);
  }
}
console.log(`every node was reached in ${count} graphs`);

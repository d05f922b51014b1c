// What the probes add to a verdict on real kernels, on dual-stack grids. npm run bench -- confirmation [GRID...]
import "../support/machine.js";
import { startLab } from "#orchestrator/api/index.js";
import { confirmNetwork } from "#orchestrator/engine/state/confirmation.js";
import { inSlices } from "#orchestrator/engine/state/slices.js";
import { planProbes } from "#orchestrator/oracle/probe-plan.js";
import { quantile } from "../support/statistics.js";

const TARGETS = { "7x7": 1, "25x10": 10 };
const ROUNDS = 5;

for (const grid of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TARGETS)) {
  const lab = await startLab({ generate: { grid } }, { runtime: "netns" });
  const { labState } = lab;
  try {
    // Not by `expect`, so that the first round finds the neighbour tables empty.
    while (!labState.oracle().converged()) {
      if (labState.elapsed() > 600_000) throw new Error(`the ${grid} grid did not converge`);
      await labState.sleep(1000);
    }
    const times = [];
    for (let round = 0; round < ROUNDS; round++) {
      const began = performance.now();
      const refutation = await confirmNetwork(labState, labState.oracle(), () => true);
      times.push((performance.now() - began) / 1000);
      if (refutation) throw new Error(refutation(labState.narrator(undefined)).message);
    }
    const plans = labState.oracle().families.map((family) => inSlices(labState, planProbes(family)));
    const probes = (await Promise.all(plans)).flat().length;
    const [first, median] = [times[0], quantile(times, 0.5)].map((time) => time.toFixed(2));
    const target = TARGETS[grid] ? ` (target: ${TARGETS[grid]} s)` : "";
    console.log(`${grid}: ${probes} probes; ${first} s at first, and a median of ${median} s in ${ROUNDS}${target}`);
  } finally {
    await lab.close();
  }
}

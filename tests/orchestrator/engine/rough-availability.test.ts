import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { labFor } from "../../support/labs.js";
import { plantedChain } from "../../support/verdicts.js";

t.test("a result says when its network was too large for availability to be followed", async (t) => {
  const warningsOf = async (grid) => {
    const steps = [{ flap: { link: "n1 -- n2", down: "1s", up: "1s", times: 8 } }];
    const scenario = { defaults: { router: "none" }, generate: { grid }, steps };
    return (await runScenario(scenario, { runtime: "sim" })).warnings;
  };
  t.same(await warningsOf("5x5"), []);
  t.match(await warningsOf("23x23"), [/availability and outages are rough/]);
});

/** Measures a lab that has spent its lookups for the next minutes, as a large one does with a single sample. */
async function measuredInDebt(t, scenario) {
  const lab = await labFor(t, "sim", scenario);
  const { availability } = lab.labState;
  availability.credit = -1e7;
  return { lab, measurement: availability.open() };
}

t.test("one late route does not make the early ones count as late", async (t) => {
  const leaves = Array.from({ length: 10 }, (_, index) => `n${index + 1}`);
  const timeline = leaves.map((node) => ({
    at: node === "n10" ? "9s" : "1s",
    route: { node, to: "10.9.9.9", via: "hub" },
  }));
  const { lab, measurement } = await measuredInDebt(t, {
    families: ["ipv4"],
    defaults: { router: "none" },
    nodes: { hub: { addresses: ["10.9.9.9"] } },
    links: leaves.map((leaf) => `hub -- ${leaf}`),
    timeline,
  });
  await lab.wait("10s");
  t.equal(Math.round(measurement.totals().delivered / 1000), 9 * 9 + 1, "nine pairs for nine seconds, and one for one");
});

t.test("an outage between two steps is seen, however seldom the lab samples", async (t) => {
  const { lab, measurement } = await measuredInDebt(t, plantedChain(3));
  await lab.act({ route: { node: "b", to: "10.0.0.3", via: "a", metric: 1 } });
  await lab.wait("4s");
  await lab.act({ route: { node: "b", to: "10.0.0.3", metric: 1, remove: true } });
  await lab.wait("4s");
  t.match(measurement.close().outages, [
    { target: "c", lasted: 4000 },
    { target: "c", lasted: 4000 },
  ]);
});

import t from "tap";
import { expectThat, simulate } from "../../../support/simulation.js";

const NETWORK = "192.0.2.0/24";

t.test("a reload or a crash of a relay interrupts nobody's routes", async (t) => {
  for (const seed of [1, 2, 3]) {
    const lab = await simulate(t, { seed, generate: { chain: 7 }, nodes: { n4: { networks: [NETWORK] } } });
    await expectThat(t, lab, "converged", { within: "60s", for: "10s" });
    await lab.act({ reload: "n4", config: { olsrv2: { hopLimit: 64 } } });
    await expectThat(t, lab, "converged", { for: "30s" });
    await lab.act({ kill: "n4" });
    await lab.act({ start: "n4" });
    await expectThat(t, lab, "converged", { for: "30s" });
  }
});

t.test("a gateway that comes back with another network is believed, with its saved counters or without", async (t) => {
  for (const lower of [false, true]) {
    const defaults = { config: { olsrv2: { tcHoldTime: "300s" } } };
    const lab = await simulate(t, { defaults, generate: { chain: 4 }, nodes: { n4: { networks: [NETWORK] } } });
    await expectThat(t, lab, { reachable: ["n1", NETWORK] });
    await lab.act({ kill: "n4" });
    const { counters } = lab.labState.testbed.node("n4").machine.disk;
    if (lower) counters["olsrv2.ipv4.ansn"] = (counters["olsrv2.ipv4.ansn"] + 64_000) % 65_536;
    await lab.act({ start: "n4", networks: ["198.51.100.0/24"] });
    await expectThat(t, lab, "converged");
    t.equal("tc.outdated" in (await lab.ask("n1", "status")).counters, lower);
  }
});

t.test("routes go round a router that gives up OLSRv2", async (t) => {
  const lab = await simulate(t, { generate: { ring: 5 } });
  await expectThat(t, lab, { path: ["n1", "n2", "n3"] });
  await lab.act({ reload: "n2", config: { olsrv2: false } });
  await expectThat(t, lab, { path: ["n1", "n5", "n4", "n3"] }, { within: "60s", for: "30s" });
});

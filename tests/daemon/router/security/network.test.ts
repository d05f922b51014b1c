import t from "tap";
import { keyFile } from "../../../support/keys.js";
import { passes } from "../../../support/labs.js";
import { counterOf, expectThat, recordPackets, simulate } from "../../../support/simulation.js";

const learnt = (lab, node) =>
  lab
    .routes(node)
    .filter(({ protocol }) => protocol === 138)
    .map(({ destination }) => destination);

t.test("routers with no key or a wrong one get no route in and none out", async (t) => {
  for (const protect of [["messages"], ["packets"]]) {
    const secured = () => ({ security: { keys: [{ file: keyFile(t) }], protect } });
    const lab = await simulate(t, {
      defaults: { config: secured() },
      nodes: { keyless: { config: { security: false } }, wrong: { config: secured() } },
      links: ["keyless -- a -- b -- wrong"],
    });
    await lab.wait("60s");
    t.same(
      ["keyless", "a", "b", "wrong"].map((node) => learnt(lab, node)),
      [[], [lab.addressOf("b")], [lab.addressOf("a")], []],
    );
  }
});

t.test("a recording brings back a router that has gone only where there are no timestamps", async (t) => {
  for (const [timestamp, routes] of [
    ["posix", 0],
    ["none", 2],
  ]) {
    const lab = await simulate(t, {
      defaults: { config: { security: { keys: [{ file: keyFile(t) }], timestamp } } },
      links: ["a -- b -- c"],
    });
    await expectThat(t, lab, "converged");
    const source = lab.addressOf("b");
    const recording = recordPackets(lab, ["b"]);
    await lab.wait("10s");
    await lab.act({ kill: "b" });
    await lab.wait("40s");
    for (const { payload: bytes } of recording)
      lab.labState.testbed.node("a").receive("eth0", { transport: "udp", source, bytes });
    await lab.wait("1s");
    t.equal(learnt(lab, "a").length, routes, timestamp);
    t.equal((await counterOf(lab, "a", "messages.stale")) >= recording.length, routes === 0);
  }
});

t.test("a running network is secured in two rounds of reloads, and loses no packet", async (t) => {
  const lab = await simulate(t, { generate: { chain: 4 } });
  const keys = [{ file: keyFile(t) }];
  await expectThat(t, lab, "converged");
  await lab.act({ flow: { name: "ping", type: "ping", from: "n1", to: "n4" } });
  for (const enforce of [false, true]) {
    for (const reload of ["n2", "n4", "n1", "n3"]) {
      await lab.act({ reload, config: { security: { keys, enforce } } });
      await lab.wait("20s");
    }
  }
  await passes(t, lab, { expect: { flow: "ping", delivery: "100%" } });
});

t.test("a key that cannot be read is a fault of the scenario", async (t) => {
  const scenario = { defaults: { config: { security: { keys: [{ file: "/no/such/key" }] } } }, links: ["a -- b"] };
  await t.rejects(simulate(t, scenario), { name: "InputError", message: /security.keys.0.file: .*no such file/ });
});

import t from "tap";
import { readTimes } from "#daemon/protocols/common/message-times.js";
import { decodeMessage, decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { counterOf, expectThat, simulate } from "../../../support/simulation.js";

/** A chain that has had no news for minutes. */
async function quiet(t, scenario = {}) {
  const lab = await simulate(t, { generate: { chain: 6 }, ...scenario });
  await lab.wait("200s");
  return lab;
}

/** Gathers the TCs that a node originates. */
function recordTcs(lab, name) {
  const tcs = [];
  const { machine } = lab.labState.testbed.node(name).daemon.host;
  const { broadcast } = machine;
  machine.broadcast = (interfaceName, packet) => {
    for (const message of decodePacket(packet.bytes).messages.map(decodeMessage))
      if (message.type === 1 && message.hopCount === 0) tcs.push({ at: machine.clock.now(), ...readTimes(message) });
    broadcast(interfaceName, packet);
  };
  return tcs;
}

t.test("TCs slow to one a minute, and each keeps what it promises", async (t) => {
  const lab = await simulate(t, { generate: { chain: 6 } });
  const tcs = recordTcs(lab, "n3");
  await lab.wait("10min");
  t.equal(tcs.filter(({ at }) => at > 300_000).length, 5);
  t.same(
    tcs.filter(({ at, interval }, index) => tcs[index + 1]?.at > at + interval),
    [],
    "the next is never late",
  );
  t.same(
    tcs.filter(({ at, validity }, index) => tcs[index + 3]?.at > at + validity),
    [],
    "two may be lost",
  );
  t.same(lab.faults(), []);
});

t.test("a configured interval is kept, unless a longest is given too", async (t) => {
  const sentInAMinute = async (olsrv2) => {
    const lab = await quiet(t, { defaults: { config: { olsrv2 } } });
    const before = await counterOf(lab, "n3", "tc.sent");
    await lab.wait("60s");
    return (await counterOf(lab, "n3", "tc.sent")) - before;
  };
  t.ok((await sentInAMinute({ tcInterval: "4s" })) >= 15);
  t.ok((await sentInAMinute({ tcMaxInterval: "5s" })) >= 12);
  t.ok((await sentInAMinute({ tcInterval: "4s", tcMaxInterval: "30s" })) <= 3);
});

t.test("a newcomer learns a quiet network at once", async (t) => {
  const lab = await simulate(t, { generate: { chain: 6 } });
  await lab.act({ stop: "n1" });
  await lab.wait("10min");
  await lab.act({ start: "n1" });
  await expectThat(t, lab, "converged", { within: "12s" });
});

t.test("so does a router that restarts too quickly to be missed", async (t) => {
  for (const seed of [1, 2, 3]) {
    const lab = await quiet(t, { seed });
    await lab.act({ kill: "n1" });
    await lab.act({ start: "n1" });
    await lab.wait("10s");
    t.ok((await lab.ask("n1", "routes")).some(({ destination }) => destination === "10.0.0.6/32"));
  }
});

t.test("two quiet halves merge at once", async (t) => {
  const lab = await simulate(t, { generate: { chain: 6 } });
  await lab.cut("n3 -- n4");
  await lab.wait("10min");
  await lab.restore("n3 -- n4");
  await expectThat(t, lab, "converged", { within: "15s" });
});

t.test("a network that is left out at a restart does not linger", async (t) => {
  const lab = await quiet(t, { nodes: { n1: { config: { networks: ["192.0.2.0/24"] } } } });
  const routed = () => lab.routes("n6").some(({ destination }) => destination === "192.0.2.0/24");
  t.ok(routed());
  await lab.act({ stop: "n1" });
  const node = lab.labState.testbed.node("n1");
  await node.startRouter(lab.plan.routers.get("n6"));
  await lab.wait("15s");
  t.same([routed(), lab.routes("n6").some(({ destination }) => destination === "10.0.0.1")], [false, true]);
});

t.test("routers that start together need no periodic TC to converge, though some TCs overtake HELLOs", async (t) => {
  for (let seed = 1; seed <= 5; seed++)
    await expectThat(t, await simulate(t, { generate: { grid: 7 }, seed }), "converged", { within: "4500ms" });
});

import t from "tap";
import { huntLoop, watchForLoops } from "../../../support/aodvv2-loops.js";
import { passes } from "../../../support/labs.js";
import { counterOf, expectThat, simulate } from "../../../support/simulation.js";

const AODVV2 = { prefixes: ["10.0.0.0/8", "fd00::/48"], firstBoot: true };

const onDemand = (t, scenario, aodvv2 = {}, config = {}) =>
  simulate(t, {
    ...scenario,
    defaults: { config: { aodvv2: { ...AODVV2, ...aodvv2 }, ...config }, ...scenario.defaults },
  });
const ping = (node, address, more = {}) => ({ run: { node, command: ["ping", "-c1", "-W20", address], ...more } });

async function total(lab, ...names) {
  let sum = 0;
  for (const node of lab.labState.plan.routers.keys())
    for (const name of names) sum += await counterOf(lab, node, `aodvv2.${name}`);
  return sum;
}

for (const [family, address] of Object.entries({ ipv4: "10.0.0.4", ipv6: "fd00::4" })) {
  t.test(`one ${family} ping over three hops takes three RREQs and three RREPs, and then all is silent`, async (t) => {
    const lab = await onDemand(t, { families: [family], links: ["a -- b -- c -- d"] });
    await passes(t, lab, { expect: { overhead: "1bit" }, for: "1000s" });
    await passes(t, lab, ping("a", address));
    t.equal(await total(lab, "rreq.originated", "rreq.forwarded"), 3);
    t.equal(await total(lab, "rrep.originated", "rrep.forwarded"), 3);
    await passes(t, lab, { run: { node: "a", command: ["ping", "-c20", address] } });
    t.equal(await total(lab, "packets.trapped"), 1, "the kernels forward alone");
    await passes(t, lab, { expect: { overhead: "1bit" }, for: "1000s" });
  });
}

t.test("an IPv6 application is told that an address is unreachable", async (t) => {
  const lab = await onDemand(t, { families: ["ipv6"], links: ["a -- b"] });
  const { seconds } = await passes(t, lab, ping("a", "fd00::99", { exit: 1, output: "Address unreachable" }));
  t.equal(seconds, 14);
});

t.test("a neighbour at the far end of a one-way link is blacklisted", async (t) => {
  const lab = await onDemand(t, { links: ["a -- b -- c -- d", "a -> d"] });
  await passes(t, lab, ping("a", "10.0.0.4"));
  t.match(await lab.ask("d", "neighbors"), [{ address: "10.0.0.1", state: "blacklisted" }, { state: "confirmed" }]);
  t.equal(await counterOf(lab, "a", "aodvv2.rreq.originated"), 2);
});

for (const [family, address] of Object.entries({ ipv4: "10.0.0.2", ipv6: "fd00::2" })) {
  t.test(`a broken ${family} link is learnt with no traffic from NHDP, and from a DLEP radio`, async (t) => {
    for (const [config, defaults, time] of [
      [{}, {}, undefined],
      [{ nhdp: {} }, {}, "7s"],
      [{}, { modem: true }, "500ms"],
    ]) {
      const lab = await onDemand(t, { families: [family], links: ["a -- b"], defaults }, {}, config);
      await lab.wait("10s");
      await passes(t, lab, ping("a", address));
      await lab.wait("5s");
      await lab.cut("a -- b");
      await lab.wait(time ?? "60s");
      t.equal((await lab.ask("a", "routes")).length, time ? 0 : 1, JSON.stringify({ ...config, ...defaults }));
    }
  });

  t.test(`an ${family} link that NHDP knows to be symmetric needs no RREP_Ack`, async (t) => {
    const lab = await onDemand(
      t,
      { families: [family], nodes: ["a", "b", "c"], links: ["a -- c -- b"] },
      {},
      { nhdp: {} },
    );
    await lab.wait("10s");
    await passes(t, lab, ping("a", address));
    t.equal(await total(lab, "ack.requested"), 0);
  });
}

t.test("an expanding ring search spares the routers beyond its target", async (t) => {
  const lab = await onDemand(t, { links: ["d -- c -- b -- a -- e -- f -- g -- h -- i"] }, { expandingRing: true });
  await passes(t, lab, ping("a", "10.0.0.1"));
  const heard = await Promise.all(["g", "h"].map((node) => counterOf(lab, node, "aodvv2.rreq.received")));
  t.same(heard, [1, 0]);
});

t.test("routes cross routers with two interfaces, which may share an address", async (t) => {
  const lab = await onDemand(t, { links: ["a -- b", "b:wlan1 -- c", "c:wlan1 -- d"] });
  await lab.act({ address: { node: "b:wlan1", add: "10.0.0.2", remove: "10.1.0.2" } });
  await expectThat(t, lab, "converged");
  t.match(
    lab.routes("b").find(({ destination }) => destination === "10.0.0.4"),
    { nextHops: [{ interfaceName: "wlan1" }] },
  );
});

t.test("beside OLSRv2, only its own prefixes are looked for", async (t) => {
  const nodes = { a: {}, b: {}, c: { networks: ["172.16.5.0/24", "192.0.2.0/24"] } };
  const lab = await onDemand(t, { nodes, links: ["a -- b -- c"] }, { prefixes: ["172.16.0.0/12"] }, { olsrv2: {} });
  await lab.wait("30s");
  await passes(t, lab, ping("a", "192.0.2.1"));
  t.equal(await total(lab, "rreq.originated"), 0);
  t.notOk(lab.routes("a").some(({ destination }) => destination === "172.16.5.0/24"));
  await passes(t, lab, ping("a", "172.16.5.1"));
  t.equal(await total(lab, "rreq.originated"), 1);
  await expectThat(t, lab, "converged");
});

t.test("a host on one of OLSRv2's networks reaches what is found on demand", async (t) => {
  const nodes = {
    a: { networks: ["192.0.2.0/24"], interfaces: { lan: { manet: false, addresses: ["192.0.2.1/24"] } } },
    b: { networks: ["172.16.5.0/24"] },
    laptop: { gateway: "a", addresses: ["192.0.2.10/24"] },
  };
  const scenario = { families: ["ipv4"], nodes, links: ["a -- b", "laptop -- a:lan"] };
  const lab = await onDemand(t, scenario, { prefixes: ["172.16.0.0/12"] }, { olsrv2: {} });
  await lab.wait("30s");
  await passes(t, lab, ping("laptop", "172.16.5.1"));
  await passes(t, lab, ping("laptop", "172.16.9.1", { exit: 1, output: "Host Unreachable" }));
});

t.test("a family with no prefix is judged only when it is named", async (t) => {
  const nodes = Object.fromEntries(["a", "b", "c"].map((name, at) => [name, { addresses: [`10.0.0.${at + 1}/24`] }]));
  const lab = await onDemand(
    t,
    { families: ["ipv4", "ipv6"], nodes, links: ["a -- b -- c"] },
    { prefixes: ["10.0.0.0/16"] },
  );
  for (const expectation of [{ path: ["a", "b", "c"] }, { ping: ["c", "a"] }, "converged"])
    await expectThat(t, lab, expectation);
  t.match([...lab.labState.warnings], [/no IPv6 route is expected/]);
  const named = await lab.expect({ reachable: ["a", "c"], family: "ipv6" }, { within: "5s" });
  t.match(named, { passed: false, message: /IPv6\) has no route/ });
});

t.test("a relay that is stopped says so, and traffic goes round it", async (t) => {
  const lab = await onDemand(t, { links: ["a -- b -- d", "a -- c -- e -- d"] });
  await expectThat(t, lab, { path: ["a", "b", "d"] });
  await lab.act({ stop: "b" });
  await expectThat(t, lab, { path: ["a", "c", "e", "d"] }, { within: "1s" });
});

t.test("a gateway that is stopped takes the routes to hosts outside with it", async (t) => {
  const nodes = {
    a: {},
    b: {},
    c: { networks: ["0.0.0.0/0"], interfaces: { wan: { manet: false, addresses: ["203.0.113.1/24"] } } },
    server: { gateway: "c", addresses: ["203.0.113.10/24"] },
  };
  const scenario = { families: ["ipv4"], nodes, links: ["a -- b -- c", "server -- c:wan"] };
  const lab = await onDemand(t, scenario, { prefixes: ["10.0.0.0/8", "0.0.0.0/0"] });
  await passes(t, lab, ping("a", "203.0.113.10"));
  await lab.act({ stop: "c" });
  await lab.wait("100ms");
  t.same(await lab.ask("a", "routes"), []);
});

t.test("the oracle provokes a grid into converging, also after a partition", async (t) => {
  const lab = await onDemand(t, { generate: { grid: "3x3" } });
  t.ok(
    lab.faults().every(({ kind }) => kind === "no-route"),
    "the way into the daemon is no route",
  );
  for (const step of [{ wait: "1s" }, { partition: ["n1", "n2"] }, "heal"]) {
    await lab.act(step);
    await expectThat(t, lab, "converged");
  }
});

t.test("the oracle still fails an on-demand network that does not deliver, or does", async (t) => {
  const lab = await onDemand(t, { links: ["a -- b -- c"] }, { maxHopCount: 1 });
  t.match(await lab.expect("converged", { within: "20s" }), { passed: false, message: /no route/ });
  const fresh = await onDemand(t, { links: ["a -- b -- c"] });
  const result = await fresh.expect({ unreachable: ["a", "c"] }, { within: "5s" });
  t.match(result, { passed: false, message: /still delivered/ });
});

t.test(
  "the draft's loop does not form: a valid route, and a newer one from a neighbour not yet confirmed",
  async (t) => {
    const lab = await onDemand(t, { nodes: ["s", "x", "y", "z"], links: ["s -- x -- y", "x -- z"] });
    const watch = watchForLoops(lab);
    await passes(t, lab, ping("s", "10.0.0.3"));
    await lab.cut("s -- x");
    await lab.act({ connect: "s -- y" });
    await passes(t, lab, ping("s", "10.0.0.4"));
    t.equal(watch.loop, undefined);
    for (const [node, to, via] of [
      ["x", "10.0.0.77", "y"],
      ["y", "10.0.0.77", "x"],
    ])
      await lab.act({ route: { node, to, via } });
    t.match(watch.loop, /y -> x -> y/, "though a planted one is seen");
  },
);

t.test("no loop forms at any instant among routers that move, lose packets and restart", async (t) => {
  for (const seed of [1, 2, 3]) {
    const { loop, changes } = await huntLoop(seed);
    t.ok(changes > 50 && !loop, `seed ${seed}: ${changes} route changes`, { loop });
  }
});

import t from "tap";
import { keyFile } from "../../../support/keys.js";
import { counterOf, expectThat, simulate } from "../../../support/simulation.js";

const GROUP = "239.2.1.1";
const AT_ONCE = { within: "0s" };
const KITE = ["n1 -- n2 -- n3 -- n4 -- n5", "n1 -- n3", "n2 -- n4"];

const labOf = (t, config, links, more) =>
  simulate(t, { defaults: { config: { olsrv2: false, ...config } }, links, ...more });

async function total(lab, counter) {
  const counts = await Promise.all([...lab.plan.nodes.keys()].map((node) => counterOf(lab, node, counter)));
  return counts.reduce((sum, count) => sum + count);
}

const totals = (lab, ...names) => Promise.all(names.map((name) => total(lab, `odmrp.${name}`)));
const start = (lab, name, more) =>
  lab.act({ flow: { name, type: "udp", from: "s", to: GROUP, receivers: ["r"], ...more } });

async function expectFlow(t, lab, flow, limits) {
  const { passed, title, message } = await lab.step({ expect: { flow, ...limits } });
  t.ok(passed, title, { message });
}

t.test("an ODMRP round has 5 queries and 4 replies, and no packet is lost while it begins", async (t) => {
  const lab = await labOf(t, { odmrp: { asym: true } }, ["s -- a -- b -- r", "a -- x"]);
  await start(lab, "f", { for: "2s" });
  await expectFlow(t, lab, "f", { delivery: "100%", duplicates: 0, transmissions: [3, 3] });
  t.same(await totals(lab, "jq.sent", "jr.sent", "blacklisted", "ld.sent", "lm.sent"), [5, 4, 0, 0, 0]);
  t.match(await lab.ask("b", "forwarding-groups"), [
    { group: GROUP, nextHop: lab.addressOf("a"), distance: 2, forwarding: true },
  ]);
  await lab.wait("7s");
  const before = await totals(lab, "jq.sent");
  await lab.wait("20s");
  t.same(await totals(lab, "jq.sent"), before, "queries cease once the source has");
});

t.test("forwarders stop after the last member leaves, and start at once when it is back", async (t) => {
  const lab = await labOf(t, { odmrp: {} }, ["s -- a -- b -- r", "s -- x"]);
  await start(lab, "background", { receivers: ["x"] });
  await expectThat(t, lab, { multicast: ["s", GROUP], receivers: ["r"] }, { within: "5s" });
  await lab.wait("12s");
  await expectThat(t, lab, { multicast: ["s", GROUP], receivers: ["x"], transmitters: ["s"] }, AT_ONCE);
  await start(lab, "back", { for: "1s" });
  await expectFlow(t, lab, "back", { delivery: "90%" });
});

t.test("a receiver behind a one-way link joins by another way, though the near router is a member", async (t) => {
  for (const receivers of [["r"], ["r", "a"]]) {
    const lab = await labOf(t, { odmrp: { jitter: "0s" } }, ["s -- a", "a -> r", "s -- b -- c -- r"]);
    await start(lab, "first", { receivers });
    await lab.wait("1s");
    t.equal(await counterOf(lab, "r", "odmrp.jr.sent"), 3);
    t.match(await lab.ask("r", "blacklist"), [{ address: lab.addressOf("a") }]);
    await lab.wait("2.5s");
    await start(lab, "f", { receivers, for: "45s", interval: "500ms" });
    await expectFlow(t, lab, "f", { delivery: "100%", transmitters: ["s", "b", "c"] });
  }
});

t.test("two groups of one source are both delivered, as its sequence number wraps", async (t) => {
  const lab = await labOf(t, { odmrp: {} }, ["s -- a -- r", "a -- x"]);
  const state = (counters) => ({ state: { node: "s", counters } });
  await t.rejects(lab.step(state({ query: 1 })), /not a counter's name/);
  t.match(await lab.step(state({ "odmrp.ipv4.query": 1 })), { passed: false, message: /not stopped/ });
  for (const step of [{ stop: "s" }, state({ "odmrp.ipv4.query": 65_532 }), { start: "s" }]) await lab.act(step);
  await start(lab, "one", { for: "24s", interval: "500ms" });
  await start(lab, "two", { for: "24s", interval: "500ms", to: "239.2.2.2", receivers: ["x"] });
  for (const flow of ["one", "two"]) await expectFlow(t, lab, flow, { delivery: "100%" });
  t.ok((await lab.ask("r", "forwarding-groups")).some(({ sequence }) => sequence > 4 && sequence < 20));
  t.same(await totals(lab, "jr.retried"), [0]);
});

t.test("ASYM carries data over one-way links, from the first packet and for good", async (t) => {
  for (const [links, markings, transmitters] of [
    [["s -- a", "a -> r -> b -> a"], 2, ["s", "a"]],
    [["s -- a", "a -> c -> r -> b -> a"], 3, ["s", "a", "c"]],
    [["s -> r -> b -> s"], 2, ["s"]],
  ]) {
    const lab = await labOf(t, { odmrp: { asym: true } }, links, { families: ["ipv6"] });
    await start(lab, "f", { to: "ff0e::2", for: "30s", interval: "500ms" });
    await lab.wait("2s");
    t.same(await totals(lab, "lm.sent"), [markings]);
    await expectFlow(t, lab, "f", { delivery: "100%", duplicates: 0, transmitters });
    t.same(await totals(lab, "blacklisted"), [0]);
  }
});

t.test("with no loop within reach, ASYM blacklists after its timeout", async (t) => {
  for (const [way, loopHopLimit] of [
    ["a -> r -> b", 8],
    ["a -> r -> b -> a", 1],
  ]) {
    const lab = await labOf(t, { odmrp: { asym: true, loopHopLimit } }, ["s -- a", way]);
    await start(lab, "f");
    await lab.wait("1.5s");
    t.same(await lab.ask("r", "blacklist"), []);
    await lab.wait("1s");
    t.same(await totals(lab, "lm.sent", "loops.failed", "blacklisted"), [0, 1, 1]);
  }
});

t.test("signed, all four messages cross the mesh, and a router with another key joins nothing", async (t) => {
  const security = (file) => ({ keys: [{ id: "k", file }] });
  const nodes = { x: { config: { security: security(keyFile(t)) } } };
  const lab = await labOf(
    t,
    { odmrp: { asym: true }, security: security(keyFile(t)) },
    ["s -- a", "a -> r -> b -> a", "s -- c -- x"],
    { nodes },
  );
  await start(lab, "f", { receivers: ["r", "x"], for: "4s" });
  await expectFlow(t, lab, "f", { receivers: ["r"], delivery: "100%", transmitters: ["s", "a"] });
  await expectFlow(t, lab, "f", { receivers: ["x"], delivery: [0, 0] });
  t.ok((await counterOf(lab, "x", "messages.unauthentic")) > 0);
});

t.test("queries can be flooded over SMF's relays", async (t) => {
  const lab = await labOf(t, { smf: { groups: [] }, odmrp: { flooding: "smf" } }, KITE);
  await lab.wait("8s");
  await expectThat(t, lab, { multicast: ["n1", GROUP] }, AT_ONCE);
  t.same(await totals(lab, "jq.sent"), [3]);
});

t.test("a query that S-MPR first hears over a one-way link is passed on when its selector's copy comes", async (t) => {
  const config = { smf: { relay: "s-mpr", groups: [] }, odmrp: { flooding: "smf" } };
  const lab = await labOf(t, config, ["s -- a -- b -- r", "s -> b"]);
  await lab.wait("8s");
  await expectThat(t, lab, { multicast: ["s", GROUP], receivers: ["r"] }, { within: "10s" });
});

t.test("of two gateways that hear one source, ODMRP lets one speak, and the other takes over", async (t) => {
  const gateway = {
    interfaces: { eth0: {}, eth1: { manet: false } },
    config: { multicast: { interfaces: { eth1: { role: "border" } } } },
  };
  const nodes = { s: { router: "none" }, g1: gateway, g2: gateway };
  const links = ["g1 -- a -- g2", "a -- r", "s -- g1:eth1", "s -- g2:eth1"];
  const lab = await labOf(t, { odmrp: {} }, links, { nodes, families: ["ipv6"] });
  await lab.wait("3s");
  await start(lab, "f", { to: "ff0e::2", for: "5s" });
  await expectFlow(t, lab, "f", { delivery: "100%", duplicates: 0 });
  const [{ origin }] = await lab.ask("g1", "forwarding-groups");
  await lab.act({ cut: `s -- ${origin ? "g1" : "g2"}:eth1` });
  await expectThat(t, lab, { multicast: ["s", "ff0e::2"], receivers: ["r"] }, { within: "16s" });
});

t.test("a link that a modem reports lost changes the relays at once", async (t) => {
  const config = { olsrv2: false, smf: {}, nhdp: { helloHoldTime: "5min" } };
  const lab = await simulate(t, { defaults: { modem: true, config }, links: ["s -- a -- r", "s -- r"] });
  await lab.wait("8s");
  await expectThat(t, lab, { multicast: ["s", GROUP] }, AT_ONCE);
  await lab.act({ cut: "s -- r" });
  await expectThat(t, lab, { multicast: ["s", GROUP], transmitters: ["s", "a"] }, { within: "5s" });
});

t.test("the metrics show groups, members, relays and forwarders", async (t) => {
  const lab = await labOf(t, { smf: { groups: ["239.1.0.0/16"] }, odmrp: {} }, ["s -- a -- r"]);
  await start(lab, "f");
  await lab.wait("8s");
  const samples = async (node) =>
    (await lab.ask(node, "metrics")).split("\n").filter((line) => /^manetd_(multicast|smf|odmrp)_\w+\{/.test(line));
  const session = `family="ipv4",source="${lab.addressOf("s")}",group="${GROUP}"`;
  t.same((await samples("r")).slice(1), [
    'manetd_multicast_groups_info{family="ipv4",groups="239.1.0.0/16",protocol="smf"} 1',
    'manetd_multicast_groups_info{family="ipv4",groups="224.0.0.0/4",protocol="odmrp"} 1',
    `manetd_multicast_member_info{family="ipv4",group="${GROUP}",interface="manet0"} 1`,
    'manetd_smf_relay{family="ipv4",algorithm="e-cds"} 0',
    `manetd_odmrp_forwarding{${session}} 0`,
  ]);
  t.same((await samples("a")).slice(-2), [
    'manetd_smf_relay{family="ipv4",algorithm="e-cds"} 1',
    `manetd_odmrp_forwarding{${session}} 1`,
  ]);
  t.match(await lab.ask("a", "metrics"), /^manetd_multicast_relayed_total [1-9]/m);
});

t.test("every reduced relay set needs three transmissions in IPv6 too, with its own MPRs or OLSRv2's", async (t) => {
  const borrowed = (relay) => ({ olsrv2: {}, metric: "hop-count", smf: { relay, mprs: "olsrv2" } });
  const own = (relay) => ({ smf: { relay } });
  for (const config of [own("e-cds"), own("s-mpr"), own("mpr-cds"), borrowed("s-mpr"), borrowed("mpr-cds")]) {
    const lab = await labOf(t, config, KITE, { families: ["ipv6"] });
    await lab.wait("8s");
    await expectThat(t, lab, { multicast: ["n1", "ff05::1:5"], transmissions: [3, 3] }, AT_ONCE);
    t.match(await lab.ask("n4", "relay"), [{ algorithm: config.smf.relay, relay: true }]);
    t.match(await lab.ask("n5", "relay"), [{ relay: false, mprs: config.smf.relay === "e-cds" ? 0 : 1 }]);
  }
});

t.test("with OLSRv2's MPRs, its willingness steers the relays, and not SMF's priority", async (t) => {
  for (const [mprs, relay] of [
    ["smf", "a"],
    ["olsrv2", "b"],
  ]) {
    const config = { olsrv2: {}, metric: "hop-count", smf: { relay: "s-mpr", mprs } };
    const nodes = { a: { config: { olsrv2: { willingness: "never" }, smf: { priority: 100 } } } };
    const lab = await labOf(t, config, ["s -- a -- r", "s -- b -- r", "a -- b"], { nodes });
    await lab.wait("8s");
    await expectThat(t, lab, { multicast: ["s", GROUP], transmitters: ["s", relay] }, AT_ONCE);
  }
});

t.test("a priority steers the election, and so does a neighbour's other algorithm", async (t) => {
  const diamond = ["s -- a -- r", "s -- b -- r", "a -- b"];
  for (const relay of ["e-cds", "s-mpr", "mpr-cds"]) {
    const other = relay === "e-cds" ? "s-mpr" : "e-cds";
    for (const [node, smf] of [
      ["a", { priority: 100 }],
      ["a", { relay: "cf" }],
      ["b", { relay: other }],
    ]) {
      const lab = await labOf(t, { smf: { relay } }, diamond, {
        nodes: { s: {}, r: {}, a: {}, b: {}, [node]: { config: { smf } } },
      });
      await lab.wait("8s");
      const { passed, message } = await lab.expect({ multicast: ["s", GROUP], receivers: ["r"] }, AT_ONCE);
      t.ok(passed && message.includes("by a, "), `${relay} relies on a, where b would win the tie`, { message });
      t.equal((await total(lab, "smf.incompatible")) > 0, node === "b");
    }
  }
});

t.test("MPRs relay for a neighbour that floods classically, and across interfaces", async (t) => {
  for (const relay of ["s-mpr", "mpr-cds"]) {
    const nodes = { b: { config: { smf: { relay: "cf" } } } };
    const lab = await labOf(t, { smf: { relay } }, ["a -- b -- c", "c:eth1 -- d -- e"], { nodes });
    await lab.wait("8s");
    for (const source of ["a", "e"]) await expectThat(t, lab, { multicast: [source, GROUP] }, AT_ONCE);
  }
});

t.test("S-MPR relays nothing for a sender that it does not know, where E-CDS does", async (t) => {
  for (const [relay, share] of [
    ["s-mpr", 0],
    ["e-cds", "100%"],
  ]) {
    const lab = await labOf(t, { smf: { relay } }, ["s -- a -- r", "a -- x"], { nodes: { s: { router: "none" } } });
    await lab.wait("8s");
    await expectThat(t, lab, { multicast: ["s", GROUP], receivers: ["r"], delivery: [share, share] }, AT_ONCE);
  }
});

t.test("the lab counts identical datagrams, and sees when there are too many", async (t) => {
  const lab = await simulate(t, { defaults: { router: "none" }, links: [{ link: "s -> h", duplicate: "100%" }] });
  t.match(await lab.expect({ multicast: ["s", GROUP], identical: true }, AT_ONCE), {
    passed: false,
    measured: { delivered: 10, duplicates: 10 },
  });
});

t.test("the lab sees loss, duplicates and needless transmissions, and says where", async (t) => {
  const links = ["s -- a -- r", { link: "s -> h", duplicate: "100%" }];
  const lab = await labOf(t, { smf: { relay: "cf" } }, links, { nodes: { h: { router: "none" } } });
  await start(lab, "f", { receivers: ["a", "h", "r"], for: "1s", ttl: 1 });
  const limits = { delivery: "100%", duplicates: 0, transmissions: 0.5, transmitters: ["a"] };
  const { passed, message } = await lab.step({ expect: { flow: "f", ...limits } });
  t.notOk(passed);
  t.same(message.split("\n").slice(0, 4), [
    "at h, duplicates was 10, and should be at most 0",
    "at r, delivery was 0%, and should be at least 100%",
    "transmissions a packet was 1, and should be at most 0.5",
    "it was transmitted by s, and should be by a",
  ]);
  t.match(await lab.expect({ multicast: ["s", GROUP], ttl: 1 }, { within: "3s" }), {
    passed: false,
    message: /no burst/,
  });
  await t.rejects(start(lab, "g", { type: "ping" }), /has the type udp/);
  await t.rejects(start(lab, "g", { to: "a" }), /only a flow to a multicast group has "receivers"/);
  await t.rejects(lab.step({ expect: { flow: "f", receivers: ["s"], delivery: "1%" } }), /not among the receivers/);
});

t.test("manet0 and its joins stay while the protocols restart, and it goes with the last of them", async (t) => {
  const lab = await labOf(t, { odmrp: {} }, ["s -- a -- r"]);
  const index = () => lab.labState.testbed.node("r").kernel.interfaces.find(({ name }) => name === "manet0")?.index;
  await start(lab, "f", { for: "20s" });
  await lab.wait("5s");
  const before = index();
  await lab.act({ manetctl: { node: "r", command: "set odmrp.groups [239.2.0.0/16,239.3.0.0/16]" } });
  t.equal((await lab.ask("r", "status")).uptimeSeconds, 0);
  t.ok(before);
  t.equal(index(), before);
  await expectFlow(t, lab, "f", { delivery: "90%", duplicates: 0 });
  const { host } = lab.labState.testbed.node("r").daemon;
  const open = host.openFacility.bind(host);
  host.openFacility = (name) => {
    if (name === "steering") throw new Error("no policy routing");
    return open(name);
  };
  await t.rejects(lab.ask("r", "set", "olsrv2", {}, "topologies.voice.metricType", 1), /no policy routing/);
  t.equal(index(), before, "a change that fails halfway keeps it too");
  await lab.act({ manetctl: { node: "r", command: "set odmrp false olsrv2 {}" } });
  t.equal(index(), undefined);
});

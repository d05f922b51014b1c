import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { rootCertificates } from "node:tls";
import t from "tap";
import { openSimOnLink } from "#orchestrator/runtimes/sim/sim-on-link.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { radioReports } from "#daemon/protocols/metrics/radio-reports.js";
import { encodeSignal } from "#daemon/wire/dlep/codec.js";
import { DIAMOND, inSession, interfaceOf, repairTimes, viewWhen } from "../../../support/dlep-labs.js";
import { scratch } from "../../../support/labs.js";
import { counterOf, expectThat, simulate } from "../../../support/simulation.js";

const pair = (dlep = {}, modem = true, more = {}) => ({
  defaults: { modem, config: { dlep } },
  links: ["a -- b"],
  ...more,
});
const BOTH = { families: ["ipv4", "ipv6"] };
const plugOf = (lab) => lab.labState.testbed.node("a").stack.plugs.get("dlep0");
const statusOfLink = async (lab) => (await lab.ask("a", "links"))[0]?.status;

async function settled(t, scenario) {
  const lab = await simulate(t, scenario);
  await lab.wait("5s");
  return lab;
}

t.test("discovery finds the modem once, by IPv6 if it can", async (t) => {
  for (const [families, family] of [
    [["ipv4", "ipv6"], "ipv6"],
    [["ipv4"], "ipv4"],
  ]) {
    const lab = await settled(t, pair({ limits: { modems: 4 } }, { families, port: 900 }, BOTH));
    const sessions = await lab.ask("a", "sessions");
    t.match(sessions, [{ family, port: 900, state: "in-session", peerType: "manetlab radio", destinations: 1 }]);
    t.equal(sessions.length, 1);
  }
});

t.test("the offer in the other family meets no closed port", async (t) => {
  const lab = await simulate(t, pair({}, true, BOTH));
  await lab.wait("1s");
  t.same([(await lab.ask("a", "sessions")).length, plugOf(lab).sockets.size], [1, 2]);
  await lab.wait("2s");
  t.equal(plugOf(lab).sockets.size, 0, "until the round is over");
});

t.test("a reload that restarts the router terminates its session, and opens another", async (t) => {
  const lab = await settled(t, pair());
  const [session] = lab.labState.testbed.radios.modems.get(interfaceOf(lab, "a")).sessions();
  await lab.act({ reload: "a", config: { dlep: { peerType: "other" } } });
  await expectThat(t, lab, "converged", { for: "3s" });
  t.equal(session.reason, "the peer says shutting down (255)");
  t.ok(inSession(await lab.ask("a", "sessions")));
});

t.test("a configured peer needs no discovery", async (t) => {
  const dlep = { interfaces: { eth0: { peers: ["169.254.1.5"] } } };
  const lab = await settled(t, pair({}, true, { nodes: { a: { config: { dlep } } } }));
  t.match(await lab.ask("a", "sessions"), [{ modem: "169.254.1.5", state: "in-session" }]);
  t.equal(await counterOf(lab, "a", "dlep.signals.sent"), 0);
});

t.test("each peer that stays away is logged once", async (t) => {
  const dlep = { interfaces: { eth0: { peers: ["169.254.9.1", "169.254.9.2"] } } };
  const lab = await simulate(t, { nodes: { a: { config: { dlep } } } });
  await lab.wait("60s");
  t.same(lab.log("a").match(/169\.254\.9\.\d/g), ["169.254.9.1", "169.254.9.2"]);
});

t.test("the radio reports each direction of the scenario's link, and the far router's addresses", async (t) => {
  const links = [
    { link: "a -> b", rate: "2Mbit", delay: "4ms", loss: "10%" },
    { link: "b -> a", rate: "8Mbit", delay: "2ms" },
  ];
  const lab = await settled(t, pair({}, true, { links }));
  const reported = { receiveRate: 8e6, transmitRate: 2e6, latency: 3000, receiveQuality: 100, transmitQuality: 90 };
  t.match(await lab.ask("a", "destinations"), [{ mac: "02:00:00:00:00:02", addresses: ["10.0.0.2"], ...reported }]);
  t.match(await lab.ask("a", "links"), [{ inMetric: 264 }], "DAT is 2^21 over the kbit/s towards us, rounded up");
  await lab.act({ address: { node: "b", add: "10.9.9.9" } });
  await lab.wait("1s");
  t.same((await lab.ask("a", "destinations"))[0].addresses, ["10.0.0.2", "10.9.9.9"]);
});

t.test("a small change of rate leaves the metric alone", async (t) => {
  const lab = await settled(t, pair({}, { rate: "1Mbit" }));
  const metricAt = async (rate) => {
    await lab.set("a -- b", { rate });
    await lab.wait("1s");
    return (await lab.ask("a", "links"))[0].inMetric;
  };
  t.same([await metricAt("1050kbit"), await metricAt("2Mbit")], [2104, 1052]);
});

for (const addresses of [true, false]) {
  const by = addresses ? "its IP address" : "its MAC address alone";
  t.test(`a destination known by ${by} is dropped at once, and greeted when it returns`, async (t) => {
    const config = { nhdp: { helloInterval: "20s", helloMinInterval: "100ms" } };
    const links = [{ link: "a -- b", delay: "20ms" }];
    const lab = await simulate(t, { defaults: { modem: { addresses }, config }, links });
    await lab.wait("30s");
    const { modems } = lab.labState.testbed.node("a").daemon.router.stack("ipv4").dlep;
    const lost = [];
    radioReports(modems.context).onDestinationDown((destination) => lost.push(destination));
    lab.labState.testbed.node("b").daemon.router.stack("ipv4").nhdp.triggerHello();
    const sent = await counterOf(lab, "b", "hello.sent");
    while ((await counterOf(lab, "b", "hello.sent")) === sent) await lab.wait("5ms");
    await lab.cut("a -- b");
    await lab.wait("1ms");
    t.equal(await statusOfLink(lab), "lost");
    t.same(lost, [{ interfaceName: "eth0", mac: "02:00:00:00:00:02", addresses: ["10.0.0.2"] }], "others hear of it");
    await lab.wait("2s");
    t.equal(await statusOfLink(lab), "lost", "a HELLO that was on its way does not bring it back");
    await lab.restore("a -- b");
    await expectThat(t, lab, "converged", { within: "1s" });
  });
}

t.test("Destination Up prompts a HELLO to a neighbour that has never been heard", async (t) => {
  const config = { nhdp: { helloInterval: "60s", helloMinInterval: "100ms", triggeredJitter: "50ms" } };
  const lab = await simulate(t, { defaults: { modem: true, config }, links: ["a -- b"] });
  await lab.cut("a -- b");
  await lab.wait("25s");
  t.same(await lab.ask("a", "links"), []);
  await lab.restore("a -- b");
  await expectThat(t, lab, "converged", { within: "1s" });
});

t.test("one topology follows the radios' latencies, while the default one follows their rates", async (t) => {
  const config = { topologies: { voice: { metricType: 1, dscp: "ef", metric: "latency" } } };
  const links = [
    { link: "a -- b -- e -- d", rate: "54Mbit", delay: "20ms" },
    { link: "a -- c -- f -- d", rate: "1Mbit", delay: "2ms" },
  ];
  const lab = await simulate(t, { defaults: { modem: true, config }, links });
  const [fast, slow] = [[..."abed"], [..."acfd"]];
  await expectThat(t, lab, { path: fast }, { within: "60s", for: "10s" });
  await expectThat(t, lab, { path: slow, dscp: "ef" });
  await lab.set("f -- d", { rate: "1Mbit", delay: "200ms" });
  await expectThat(t, lab, { path: fast, dscp: "ef" }, { within: "2s" });
});

t.test("neither link quality nor a reload overrules Destination Down", async (t) => {
  for (const linkQuality of [true, false]) {
    const a = { config: { nhdp: { linkQuality, helloInterval: "500ms", linkHoldTime: "1min" } } };
    const lab = await settled(t, pair({}, true, { nodes: { a, b: a } }));
    t.equal(await statusOfLink(lab), "symmetric");
    await lab.cut("a -> b");
    await lab.wait("2s");
    t.equal(await statusOfLink(lab), "lost", "though b's HELLOs still come");
    await lab.act({ reload: "a", config: { nhdp: { linkHoldTime: "2min" } } });
    await lab.wait("2s");
    t.equal(await statusOfLink(lab), "lost");
    await lab.restore("a -> b");
    await expectThat(t, lab, "converged", { within: "5s" });
  }
});

t.test("destinations that go together cost one reading of the neighbour table", async (t) => {
  const lab = await settled(t, pair({}, true, { links: ["a -- b", "a -- c", "a -- d"] }));
  const readings = t.capture(
    lab.labState.testbed.node("a").daemon.router.stack("ipv4").dlep.modems.onLink,
    "neighbors",
    () => new Map(),
  );
  await lab.act({ partition: ["a"] });
  await lab.wait("1ms");
  t.same([await counterOf(lab, "a", "dlep.links.dropped"), readings().length], [3, 1]);
});

t.test("a one-way link, a total loss and a far interface that is down are no destination", async (t) => {
  for (const step of [{ cut: "b -> a" }, { set: { link: "a -> b", loss: "100%" } }, { down: "b:eth0" }]) {
    const lab = await settled(t, pair());
    await lab.act(step);
    await lab.wait("10ms");
    t.same([await lab.ask("a", "destinations"), await statusOfLink(lab)], [[], "lost"]);
  }
});

t.test("every route of a diamond is repaired within a second of a cut", async (t) => {
  const times = await repairTimes(await simulate(t, DIAMOND), 12);
  t.ok(Math.max(...times) < 1, `the worst of ${times.length} took ${Math.max(...times).toFixed(2)} s`);
});

t.test("links outlive a session, and the router reconnects", async (t) => {
  const lab = await settled(t, pair());
  const { radios } = lab.labState.testbed;
  radios.switchOff(interfaceOf(lab, "a"));
  await expectThat(t, lab, "converged", { for: "10s" });
  t.same([await lab.ask("a", "sessions"), await lab.ask("a", "destinations")], [[], []]);
  t.match(lab.log("a"), /ended: the peer says shutting down \(255\)/);
  t.match(await lab.ask("a", "links"), [{ inMetric: 2_105_088 }], "the rate is unknown again");
  radios.switchOn(interfaceOf(lab, "a"));
  await lab.wait("2100ms");
  t.match(await lab.ask("a", "links"), [{ inMetric: 21 }]);
});

t.test("what a modem said of a link ends with its session", async (t) => {
  const lab = await settled(t, {
    ...pair(),
    nodes: { a: { config: { nhdp: { linkHoldTime: "5min" } } }, b: { modem: false } },
  });
  await lab.cut("a -- b");
  await lab.wait("1s");
  lab.labState.testbed.radios.switchOff(interfaceOf(lab, "a"));
  await lab.restore("a -- b");
  await expectThat(t, lab, "converged", { within: "10s" });
});

t.test("a modem that is more than one hop away is not heard", async (t) => {
  const lab = await settled(t, pair());
  plugOf(lab).other.hopLimit = 254;
  await lab.wait("16s");
  t.match(lab.log("a"), /ended: timed out \(132\)/, "which is said before the wait for a response");
  await lab.wait("44s");
  t.equal(await counterOf(lab, "a", "dlep.sessions.closed"), 1);
  t.same(await lab.ask("a", "sessions"), []);
  t.ok((await counterOf(lab, "a", "dlep.signals.off-link")) > 0, "its offers are counted");
  plugOf(lab).other.hopLimit = 255;
  t.ok(inSession(await viewWhen(lab, "a", "sessions", inSession)));
});

t.test("a modem ignores discovery from afar, and from a router that it has a connection with", async (t) => {
  const lab = await settled(t, pair({ limits: { modems: 2 } }));
  const plug = plugOf(lab);
  let offers = 0;
  const { onLink } = lab.labState.testbed.node("a").daemon.router.stack("ipv4").dlep.modems;
  const socket = onLink.openDatagrams({ interfaceName: "dlep0", family: "ipv4" }, () => offers++);
  const discover = async () => {
    socket.send(encodeSignal({ type: "PeerDiscovery" }), { address: "224.0.0.117", port: 854 });
    await lab.wait("1ms");
    return offers;
  };
  t.equal(await discover(), 0);
  lab.labState.testbed.radios.modems.get(interfaceOf(lab, "a")).sessions()[0].shutDown();
  plug.hopLimit = 254;
  t.equal(await discover(), 0);
  plug.hopLimit = 255;
  t.equal(await discover(), 1);
});

t.test("the next connection point is tried when the best gives no session", async (t) => {
  const lab = await simulate(t, pair({}, true, BOTH));
  const { listeners } = plugOf(lab).other;
  listeners.delete([...listeners].find(({ family }) => family === "ipv6"));
  await lab.wait("5s");
  t.match(await lab.ask("a", "sessions"), [{ family: "ipv4", state: "in-session" }]);
});

t.test(
  "an offer with no connection point means its sender, who is passed over for a while if that fails",
  async (t) => {
    const lab = await simulate(t, pair());
    const { radios, virtualClock } = lab.labState.testbed;
    radios.switchOff(interfaceOf(lab, "a"));
    const onLink = openSimOnLink(virtualClock, new Map([["cable", plugOf(lab).other]]), {});
    const place = { interfaceName: "cable", family: "ipv4" };
    const socket = onLink.openDatagrams({ ...place, serves: { address: "224.0.0.117", port: 854 } }, (_, sender) =>
      socket.send(encodeSignal({ type: "PeerOffer" }), sender),
    );
    const attempts = [];
    onLink.listen({ ...place, port: 854 }, (stream) => {
      attempts.push(Math.round(virtualClock.now() / 1000));
      stream.close();
    });
    await lab.wait("15s");
    t.same(attempts, [0, 12]);
  },
);

t.test("a router that wants TLS takes no plain session, unless it says so", async (t) => {
  const ca = join(scratch(t), "ca.pem");
  writeFileSync(ca, rootCertificates[0]);
  const strict = await settled(t, pair({ tls: { ca } }));
  t.same(await strict.ask("a", "sessions"), []);
  t.match(strict.log("a"), /offers no connection that "tls" and "families" allow/);
  const lenient = await settled(t, pair({ tls: { ca, required: false } }));
  t.match(await lenient.ask("a", "sessions"), [{ state: "in-session", tls: false }]);
});

t.test("a router announces its groups, and asks for link characteristics", async (t) => {
  const links = [
    { link: "a -- b", rate: "8Mbit" },
    { link: "a -- c", rate: "1Mbit" },
  ];
  const lab = await settled(
    t,
    pair({ announce: ["239.129.2.3", "FF:FF:FF:FF:FF:FF"], request: { transmitRate: "2Mbit" } }, true, { links }),
  );
  t.match(await lab.ask("a", "destinations"), [
    { mac: "02:00:00:00:00:02", request: "success (0)" },
    { mac: "02:00:00:00:00:03", request: "request denied (2)" },
    { mac: "01:00:5e:01:02:03", transmitRate: 1e6 },
    { mac: "ff:ff:ff:ff:ff:ff" },
  ]);
});

t.test("the dlep section alone gives a node its radio, and bad settings say what is wrong", async (t) => {
  const plan = (dlep, modem) => loadPlan({ links: ["a -- b"], nodes: { a: { config: { dlep }, modem } } });
  const { nodes } = await plan({});
  t.same(
    [...nodes.values()].map(({ interfaces: [own] }) => own.modem?.via),
    ["dlep0", undefined],
  );
  const faults = [
    [{ heartbeatInterval: "500ms" }, /at least 1s/],
    [{ interfaces: { eth7: {} } }, /"eth7" is not a MANET interface/],
    [{ interfaces: { eth0: { discovery: false } } }, /give "peers"/],
    [{ announce: ["10.0.0.1"] }, /multicast group/],
    [{ tls: { ca: "/nonexistent/ca.pem" } }, /nonexistent\/ca.pem/],
    [{ tls: { ca: "ca.pem", cert: "cert.pem" } }, /both "cert" and "key"/],
  ];
  for (const [dlep, message] of faults) await t.rejects(plan(dlep), { name: "InputError", message });
});

import t from "tap";
import { readRouteMessage } from "#daemon/protocols/aodvv2/messages.js";
import { addSequence } from "#daemon/protocols/common/sequence.js";
import { Aodvv2MessageType } from "#daemon/wire/code-points.js";
import { readHeader } from "#daemon/wire/rfc5444/decode.js";
import { B, C, FAR, OnDemandHost, OnDemandRouter, OTHER, rrep, rreq, US } from "../../../support/aodvv2-router.js";
import { writtenCase, passesOnSeeds } from "../../../support/daemon-cases.js";
import { passes } from "../../../support/labs.js";
import { simulate } from "../../../support/simulation.js";

const { RREQ, RREP } = Aodvv2MessageType;
const MOVING = "10.0.7.1";

const sent = (router, type) => router.sent(type).map(({ bytes }) => readRouteMessage(readHeader(bytes)));
const holder = () => new OnDemandRouter({}, {}, new OnDemandHost({ eth0: [US, MOVING] }));

t.test("a client is advertised above an RREQ's TargSeqNum from then on, and no other client is", async (t) => {
  const router = holder();
  const [{ sequence: own }] = router.view("aodvv2");
  const held = addSequence(own, 20_000);
  router.tell(B, rreq({ target: MOVING, targetSequence: held }));
  router.tell(B, rreq({ target: MOVING, sequence: 101, targetSequence: own }));
  router.tell(B, rreq({ target: US, sequence: 102 }));
  t.same(
    sent(router, RREP).map(({ sequence }) => sequence),
    [addSequence(held, 1), addSequence(held, 2), addSequence(own, 3)],
  );
});

t.test("the number after 65,535 is 1", async (t) => {
  const host = new OnDemandHost({ eth0: [US] });
  host.saved = { "aodvv2.ipv4.sequence": 60_000 };
  const router = new OnDemandRouter({}, {}, host);
  router.tell(B, rreq({ target: US, targetSequence: 65_535 }));
  t.match(sent(router, RREP), [{ sequence: 1 }]);
});

t.test("stale numbers that rise make a router ask for the route, but not a late or repeated one", async (t) => {
  for (const [sequences, asks] of [
    [[50], 0],
    [[50, 50, 49], 0],
    [[50, 51], 1],
    [[50, 51, 52, 53], 1],
  ]) {
    const router = new OnDemandRouter();
    router.discover(FAR, B);
    router.wait(2000);
    for (const sequence of sequences) router.tell(C, rreq({ sequence }));
    t.same(
      sent(router, RREQ).map(({ origin, target, targetSequence }) => [origin, target, targetSequence]),
      Array(asks).fill([US, FAR, 100]),
      sequences.join(" "),
    );
    t.same(router.routes(), { [FAR]: B }, "and none is taken");
  }
});

t.test("a relay asks too, if the stale numbers are in RREPs for a router that holds none", async (t) => {
  const router = new OnDemandRouter();
  router.discover(FAR, B);
  for (const attempt of [1, 2]) {
    router.wait(2000);
    router.tell(B, rreq({ origin: OTHER, target: FAR, sequence: attempt }));
    router.tell(C, rrep({ origin: OTHER, sequence: 50 + attempt }));
  }
  t.match(sent(router, RREQ).at(-1), { origin: US, target: FAR, targetSequence: 100 });
  router.tell(C, rrep({ sequence: 101 }));
  t.same(router.routes()[FAR], C);
});

t.test("a router takes no route to a client that has left unless it is newer than its own was", async (t) => {
  const router = holder();
  router.discover(FAR, B);
  router.tell(B, rreq({ target: MOVING, sequence: 101 }));
  const [{ sequence }] = sent(router, RREP);
  router.host.changeInterface("eth0", { addresses: [US] });
  router.tell(B, rreq({ origin: MOVING, sequence }));
  t.same(router.routes(), { [FAR]: B });
  router.tell(B, rreq({ origin: MOVING, sequence: addSequence(sequence, 1) }));
  t.same(router.routes(), { [FAR]: B, [MOVING]: B });
});

t.test(
  "a client that arrives ends the route to it, and is announced with the numbers that follow that route's",
  async (t) => {
    const router = new OnDemandRouter();
    const held = addSequence(router.view("aodvv2")[0].sequence, 50_000);
    router.discover(MOVING, B, { sequence: held });
    router.host.changeInterface("eth0", { addresses: [US, MOVING] });
    router.wait(100_000);
    t.same(router.routes(), {});
    t.same(
      sent(router, RREQ).map(({ origin, target, sequence }) => [origin, target, sequence]),
      [1, 2, 3, 4].map((count) => [MOVING, "192.0.0.8", addSequence(held, count)]),
    );
  },
);

t.test("a client that leaves while its messages wait in the queue is not advertised", async (t) => {
  const router = new OnDemandRouter({ controlTrafficLimit: 5 }, {}, new OnDemandHost({ eth0: [US, MOVING] }));
  router.trap(FAR);
  router.trap(OTHER, MOVING);
  router.tell(B, rreq({ target: MOVING }));
  t.match(router.view("aodvv2"), [{ queued: 2 }]);
  router.host.changeInterface("eth0", { addresses: [US] });
  router.wait(1000);
  t.same([sent(router, RREQ).map(({ origin }) => origin), sent(router, RREP)], [[US], []]);
});

t.test("a gateway passes an announcement on, though its target lies outside", async (t) => {
  const router = new OnDemandRouter({ prefixes: ["10.0.0.0/16", "0.0.0.0/0"] }, { networks: ["0.0.0.0/0"] });
  router.tell(B, rreq({ target: "192.0.0.8" }));
  router.tell(B, rreq({ target: "192.0.2.8", sequence: 101 }));
  t.same(
    [RREQ, RREP].map((type) => sent(router, type).map(({ target }) => target)),
    [["192.0.0.8"], ["192.0.2.8"]],
  );
});

t.test("an RREQ with another router's numbers is not passed on as one that was overtaken", async (t) => {
  const router = new OnDemandRouter();
  router.tell(B, rreq({ sequence: 20_000 }));
  router.tell(C, rreq({ sequence: 100, target: "10.0.0.20" }));
  t.same([sent(router, RREQ).length, router.counter("aodvv2.rreq.stale")], [1, 1]);
});

// Which of the two routers has the lower numbers depends on the seed.
t.test("an address that moves is found, whatever becomes of its old holder", async (t) => {
  await passesOnSeeds(t, "alive", writtenCase("aodv-address-moves"), [1, 4, 10]);
  for (const [what, fate, links] of [
    ["out of reach", [{ kill: "c" }, { cut: "b -- c" }]],
    ["killed, with its kernel still there", [{ kill: "c" }]],
    ["killed, and on another branch", [{ kill: "c" }], ["a -- c", "a -- b -- e -- d"]],
    ["on the way to the new one", [], ["a -- b -- c -- e -- d"]],
  ]) {
    const scenario = writtenCase("aodv-address-moves");
    scenario.steps[1].flow.for = "80s";
    scenario.steps.splice(3, 0, ...fate);
    await passesOnSeeds(t, what, { ...scenario, links: links ?? scenario.links }, [1, 4, 10]);
  }
});

t.test("an IPv6 network that moves is found", async (t) => {
  const config = { aodvv2: { prefixes: ["fd00::/32"], firstBoot: true } };
  const networks = ["fd00:0:7::/64"];
  const scenario = { families: ["ipv6"], defaults: { config }, nodes: { c: { networks } } };
  const lab = await simulate(t, { ...scenario, links: ["a -- b -- c", "b -- d"] });
  await lab.act({ stop: ["c", "d"] });
  for (const [node, number] of Object.entries({ c: 20_000, d: 100 }))
    await lab.act({ state: { node, counters: { "aodvv2.ipv6.sequence": number } } });
  await lab.act({ start: ["c", "d"] });
  const ping = { run: { node: "a", command: ["ping", "-c1", "-W5", "fd00:0:7::1"] }, within: "30s" };
  await passes(t, lab, ping);
  await lab.act({ reload: "c", networks: [] });
  await lab.act({ reload: "d", networks });
  await passes(t, lab, ping);
});

import t from "tap";
import { Aodvv2MessageType } from "#daemon/wire/code-points.js";
import { ack, B, C, FAR, OnDemandRouter, OTHER, rrep, rreq, US } from "../../../support/aodvv2-router.js";
import { writtenCase, passesOnSeeds } from "../../../support/daemon-cases.js";

const { RREQ, RREP, RREP_Ack: ACK } = Aodvv2MessageType;
const timesOf = (router, type, since = 0) => router.sent(type).map(({ time }) => time - since);

/** B has answered no request. */
function withBlacklisted() {
  const router = new OnDemandRouter();
  router.tell(B, rreq({ target: US }));
  router.wait(7000);
  router.host.packets = [];
  return router;
}

t.test("a blacklisted neighbour that is heard is asked again, and its answer lets its RREQ go on", async (t) => {
  const router = withBlacklisted();
  router.tell(B, rreq({ sequence: 101 }));
  router.wait(300);
  t.same([timesOf(router, ACK, 7000), router.sent(RREQ)], [[0, 200], []]);
  router.tell(B, ack(false));
  router.wait(5000);
  t.same([router.sent(ACK).length, router.sent(RREQ).length, router.routes()], [2, 1, { [FAR]: B }]);
});

t.test("one that never answers stays excluded, and is asked ever less often", async (t) => {
  const router = withBlacklisted();
  const retestedAt = [];
  for (let second = 0; second < 60; second++) {
    router.tell(B, rreq({ sequence: 101 + second }));
    if (router.counter("aodvv2.neighbors.retested") > retestedAt.length) retestedAt.push(second);
    router.host.neighborFailed("eth0", B);
    router.wait(1000);
  }
  t.same(retestedAt, [0, 1, 3, 7, 15, 31, 47]);
  t.same([router.sent(RREQ), router.routes()], [[], {}]);
  t.same(router.column("neighbors", "state"), ["blacklisted"]);
  router.wait(140_000);
  t.same(router.column("neighbors", "state"), ["heard"], "failed retests have not prolonged it");
});

t.test("a retried RREQ is repeated until it is heard to go on, or is answered", async (t) => {
  for (const [what, heard, times] of [
    ["silence", undefined, [0, 100, 200, 300]],
    ["a copy from nearer the origin", rreq({ sequence: 101 }), [0, 100, 200, 300]],
    ["a copy from further on", rreq({ sequence: 101, metric: 3 }), [0, 100]],
    ["a newer route to the origin", rreq({ sequence: 102, target: "10.0.0.20", hopLimit: 1 }), [0, 100]],
    ["an RREP", rrep({ origin: FAR, target: OTHER }), [0, 100]],
  ]) {
    const router = new OnDemandRouter();
    router.tell(B, rreq());
    router.wait(2000);
    t.equal(router.sent(RREQ).length, 1, "a first attempt is sent once");
    router.host.packets = [];
    router.tell(B, rreq({ sequence: 101 }));
    router.wait(150);
    if (heard) router.tell(C, heard);
    router.wait(1000);
    t.same(timesOf(router, RREQ, 2000), times, what);
  }
});

t.test("a retried discovery's RREP is repeated over a confirmed link too, which silence does not end", async (t) => {
  const router = new OnDemandRouter();
  router.discover(FAR, B);
  for (const sequence of [101, 102]) {
    router.tell(B, rreq({ target: US, sequence }));
    router.wait(10_000);
  }
  t.same(timesOf(router, RREP), [0, 10_000, 10_200, 10_400, 10_600, 10_800]);
  t.same(router.routes(), { [FAR]: B });
  router.host.packets = [];
  router.tell(B, rreq({ target: US, sequence: 103 }));
  router.tell(B, ack(false));
  router.wait(10_000);
  t.equal(router.sent(RREP).length, 1, "an acknowledgement ends the repeats");
});

t.test("the only way is not given up, though it is lossy and long", async (t) => {
  const scenario = writtenCase("aodv-blacklist");
  await passesOnSeeds(t, "five routers", scenario, [9, 10, 11]);
  scenario.generate.chain = 12;
  scenario.steps[1].flow.to = "n12";
  await passesOnSeeds(t, "twelve routers", scenario, [1, 2]);
});

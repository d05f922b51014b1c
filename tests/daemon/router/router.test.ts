import t from "tap";
import { isNewer } from "#daemon/protocols/common/sequence.js";
import { LoneRouter, TestHost } from "../../support/lone-router.js";
import {
  A,
  addressesIn,
  ansnOf,
  attached,
  complete,
  lastingHello,
  linked,
  TC,
  tc,
  US,
} from "../../support/messages.js";

const [OURS, THEIRS] = ["192.0.2.0/24", "198.51.100.0/24"];

function routing(settings) {
  const us = new LoneRouter(settings, new TestHost({ eth0: [US], eth1: ["10.0.1.1"] }));
  us.hear(A, [lastingHello(A, { [US]: linked() }), tc(A, complete(1), { [THEIRS]: attached() })]);
  us.routes();
  us.host.changes = [];
  return us;
}

const LEARNT = { [A]: A, [THEIRS]: A };

t.test("new networks are taken up by the running router", async (t) => {
  const us = routing();
  const { router } = us;
  us.reload({ networks: [OURS, THEIRS], log: "debug" });
  t.equal(us.router, router);
  t.same(addressesIn(us.next(TC)), [OURS, THEIRS]);
  t.same(us.routes(), { [A]: A }, "and one that is now ours loses its route");
});

t.test("a reload without a change does nothing", async (t) => {
  const us = routing();
  us.reload({});
  t.same([us.routes(), us.host.changes, us.host.logged.at(-1)], [LEARNT, [], "info reloaded, with no change"]);
});

t.test("other changes start a successor, which keeps the routes and carries the counters on", async (t) => {
  const us = routing({ networks: [OURS] });
  const before = us.next(TC);
  us.reload({ networks: [OURS], olsrv2: { hopLimit: 9, metricType: 1 } });
  const after = us.next(TC);
  t.equal(after.hopLimit, 9);
  t.ok(isNewer(ansnOf(after).ansn, ansnOf(before).ansn) && isNewer(after.sequenceNumber, before.sequenceNumber));
  t.same(us.host.changes, []);
  us.wait(21_000);
  t.same(us.routes(), {}, "until they are not learnt again");
  t.ok(
    us.sent(TC).every(({ hopLimit }) => hopLimit === 9),
    "and the old router is silent",
  );
});

t.test("the routes over an interface go with it, whether or not the router is replaced", async (t) => {
  for (const settings of [{ interfaces: ["eth1"] }, { interfaces: ["eth1"], transport: "ip" }]) {
    const us = routing();
    us.reload(settings);
    t.equal(us.host.table.size, 0);
  }
});

t.test("stopping removes the routes, abandoning leaves them, and neither leaves a timer or a channel", async (t) => {
  for (const [how, routes] of [
    ["stop", {}],
    ["abandon", LEARNT],
  ]) {
    const us = routing();
    us.router[how]();
    us.host.disturb();
    us.host.interfacesChanged();
    t.same([us.host.clock.step(), us.host.receivers.size, us.routes()], [false, 0, routes]);
  }
});

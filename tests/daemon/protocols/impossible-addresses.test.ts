import t from "tap";
import { brokenConstraints } from "../../support/constraints.js";
import { LoneRouter, TestHost } from "../../support/lone-router.js";
import { A, advertised, attributeNames, B, C, complete, hello, IS, linked, metric } from "../../support/messages.js";
import { TC, tc, US } from "../../support/messages.js";

const FAMILIES = [
  { us: US, a: A, b: B, c: C, impossible: ["0.0.0.0", "127.0.0.1", "224.0.0.109", "255.255.255.255"] },
  { us: "fd00::1", a: "fd00::2", b: "fd00::3", c: "fd00::4", impossible: ["::", "::1", "ff02::6d"] },
];
const SELECTING = [...linked(), IS.bothMprs];

function eachImpossible(check) {
  for (const { impossible, ...addresses } of FAMILIES) {
    for (const bad of impossible) check(new LoneRouter({}, new TestHost({ eth0: [addresses.us] })), bad, addresses);
  }
}

t.test("a selector is advertised as an originator, though another neighbour lists that address", async (t) => {
  const owner = [A, hello(A, { [US]: SELECTING }, { originator: C })];
  const claimant = [B, hello(B, { [US]: SELECTING, [C]: [IS.otherIf] })];
  for (const settings of [{}, { topologies: { voice: { metricType: 1 } } }]) {
    for (const order of [
      [owner, claimant],
      [claimant, owner],
    ]) {
      const host = Object.assign(new TestHost(), { openFacility: () => ({ select() {} }) });
      const router = new LoneRouter(settings, host);
      for (const [source, message] of order) router.hear(source, message);
      t.same(attributeNames(router.next(TC))[C], ["routableOriginator"]);
      t.same(brokenConstraints(router.router.stack("ipv4")), []);
    }
  }
});

t.test("a HELLO or TC whose originator could be no router's is invalid", async (t) => {
  eachImpossible((router, bad, { us, a, b, c }) => {
    router.hear(a, hello(a, { [us]: linked() }));
    router.hear(b, hello(b, { [us]: linked() }, { originator: bad }));
    router.hear(a, tc(bad, complete(1), { [c]: advertised() }));
    t.same([router.counter("messages.invalid"), router.view("routers"), router.routes()], [2, [], { [a]: a }], bad);
  });
});

t.test("an originator need not be routable", async (t) => {
  for (const originator of ["0.0.0.7", "169.254.0.7"]) {
    const router = new LoneRouter();
    router.hear(A, hello(A, { [US]: linked() }, { originator }));
    router.hear(A, tc(originator, complete(1), { [C]: advertised() }));
    t.same(router.routes(), { [A]: A, [C]: A }, originator);
  }
});

t.test("an address that no interface can have is ignored, and the rest of the message counts", async (t) => {
  eachImpossible((router, bad, { us, a, b, c }) => {
    router.hear(a, hello(a, { [us]: linked(), [bad]: [IS.thisIf] }));
    router.hear(b, hello(b, { [us]: linked(), [bad]: [IS.otherIf] }));
    t.same(router.column("neighbors", "addresses"), [[a], [b]], `${bad} does not make two neighbours one`);
    router.hear(b, hello(b, { [us]: linked(), [bad]: SELECTING }));
    router.hear(a, tc(a, complete(1), { [bad]: [IS.originator, metric("neighborOut", 1)], [c]: advertised() }));
    t.same([router.view("two-hop"), [...new Set(router.column("topology", "to"))]], [[], [c]]);
    t.same(router.routes(), { [a]: a, [b]: b, [c]: a });
  });
});

t.test("a HELLO that leaves only such a source address to send to makes no link", async (t) => {
  eachImpossible((router, bad, { us, a }) => {
    router.hear(bad, hello(bad, { [us]: linked() }, { originator: a }));
    t.same([router.counter("messages.invalid"), router.view("links")], [1, []], bad);
  });
});

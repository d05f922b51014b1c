import t from "tap";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import {
  A,
  advertised,
  attached,
  B,
  C,
  complete,
  D,
  hello,
  HELLO_TIMES,
  incomplete,
  IS,
  lastingHello,
  linked,
  metric,
  tc,
  US,
  validity,
  willing,
} from "../../../support/messages.js";

const NETWORK = "192.0.2.0/24";

/** By neighbour, the metric from us to it. */
function among(metrics, settings) {
  const us = new LoneRouter(settings);
  for (const [neighbor, value] of Object.entries(metrics)) us.hear(neighbor, hello(neighbor, { [US]: linked(value) }));
  return us;
}

const advertise = (us, originator, attributes) => us.hear(A, tc(originator, complete(1), attributes));

t.test("the least metric wins over the fewest hops, for a neighbour's other addresses too", async (t) => {
  const us = among({ [A]: 1 });
  us.hear(B, hello(B, { [US]: linked(10), [D]: [IS.otherIf] }));
  advertise(us, A, { [B]: advertised(2), [D]: [IS.routable, metric("neighborOut", 2)] });
  t.same(us.routes(), { [A]: A, [B]: A, [D]: A });
});

t.test("equal metrics are settled by hops, then by willingness", async (t) => {
  const us = among({ [A]: 1, [B]: 2 });
  advertise(us, A, { [B]: advertised(1), [C]: advertised(2) });
  advertise(us, B, { [C]: advertised(1) });
  t.same(us.routes(), { [A]: A, [B]: B, [C]: A });
  us.hear(B, hello(B, { [US]: linked(2) }, { tlvs: [...HELLO_TIMES, willing(7, 8)] }));
  t.equal(us.routes()[C], B);
});

t.test("links are used only in the direction in which they are advertised", async (t) => {
  const us = among({ [A]: 1 });
  advertise(us, B, { [A]: advertised(), [NETWORK]: attached() });
  t.same(us.routes(), { [A]: A });
});

t.test("a network goes by its nearest gateway, a default route too", async (t) => {
  const us = among({ [A]: 1, [B]: 5 });
  advertise(us, A, { [NETWORK]: attached(10), "0.0.0.0/0": attached(2, 3) });
  advertise(us, B, { [NETWORK]: attached(1), "0.0.0.0/0": attached(1) });
  t.same(us.routes(), { [A]: A, [B]: B, [NETWORK]: B, "0.0.0.0/0": A });
  t.match(
    us.view("routes").find(({ destination }) => destination === "0.0.0.0/0"),
    { metric: 3, hops: 4 },
  );
});

t.test("our own networks and unroutable ones get no route, and host bits are cleared", async (t) => {
  const us = among({ [A]: 1 }, { networks: ["0.0.0.0/0"] });
  advertise(us, A, {
    "0.0.0.0/0": attached(),
    "127.0.0.0/8": attached(),
    "224.1.0.0/16": attached(),
    "192.0.2.9/24": attached(),
  });
  t.same(us.routes(), { [A]: A, [NETWORK]: A });
});

t.test("a 2-hop neighbour has a route before any TC, but a TC's route takes its place", async (t) => {
  const us = among({ [B]: 1 });
  us.hear(A, hello(A, { [US]: linked(), [C]: linked() }));
  t.equal(us.routes()[C], A);
  advertise(us, B, { [C]: advertised(50) });
  t.equal(us.routes()[C], B);
});

t.test("of two links to a neighbour the cheaper is used", async (t) => {
  const us = new LoneRouter({}, new TestHost({ eth0: [US], eth1: [D] }));
  us.hear(A, hello(A, { [B]: [IS.otherIf], [US]: linked(9) }));
  us.hear(B, hello(B, { [A]: [IS.otherIf], [D]: linked(2) }, { originator: A }), { on: "eth1" });
  t.same(us.routes(), { [A]: B, [B]: B });
  t.same(us.column("routes", "interface"), ["eth1", "eth1"]);
});

t.test("IPv6 next hops are link-local, and a link-local originator relays without being a destination", async (t) => {
  const us = new LoneRouter({}, new TestHost({ eth0: ["fe80::1", "fd00::1"] }));
  us.hear("fe80::2", hello("fe80::2", { "fd00::2": [IS.thisIf], "fe80::1": linked() }));
  us.hear("fe80::2", tc("fe80::2", complete(1), { "fd00::3": advertised() }));
  t.same(us.routes(), { "fd00::2": "fe80::2", "fd00::3": "fe80::2" });
});

t.test("in a large network that is never still, computations are spaced, unless a link of ours has gone", async (t) => {
  const us = new LoneRouter();
  us.hear(A, lastingHello(A, { [US]: linked() }));
  const hearOf = (index, ansn) =>
    us.hear(
      A,
      tc(
        `10.1.${index >> 8}.${index & 255}`,
        complete(ansn),
        { [B]: advertised(ansn) },
        { tlvs: [validity(3_600_000), complete(ansn)] },
      ),
    );
  for (let index = 0; index < 400; index++) hearOf(index, 1);
  us.wait(10_000);
  const before = us.counter("routes.computed");
  for (let ansn = 2; ansn <= 201; ansn++) {
    hearOf(0, ansn);
    us.wait(100);
  }
  t.equal(us.counter("routes.computed") - before, 5, "after 1.5 s, and then every 4 s");
  t.same(us.routes(), { [A]: A });
  us.hear(A, lastingHello(A, { [US]: [IS.lost] }));
  t.same(us.routes(), {});
});

t.test("of paths that are otherwise equal, the one through a neighbour that selects us is taken", async (t) => {
  const us = among({ [A]: 1, [B]: 1 });
  for (const relay of [A, B]) advertise(us, relay, { [C]: advertised() });
  t.equal(us.routes()[C], A);
  us.hear(B, hello(B, { [US]: [...linked(), IS.routingMpr] }));
  t.equal(us.routes()[C], B);
});

t.test("a neighbour that is itself reached through another gives no 2-hop routes", async (t) => {
  const us = among({ [A]: 1 });
  us.hear(B, hello(B, { [US]: linked(10), [C]: linked() }));
  t.same(us.routes(), { [A]: A, [B]: B, [C]: B });
  advertise(us, A, { [B]: advertised() });
  t.same(us.routes(), { [A]: A, [B]: A });
});

t.test("over two equal links to a neighbour, each of its addresses is reached on its own link", async (t) => {
  const us = new LoneRouter({}, new TestHost({ eth0: [US], eth1: [D] }));
  us.hear(A, hello(A, { [B]: [IS.otherIf], [US]: linked() }));
  us.hear(B, hello(B, { [A]: [IS.otherIf], [D]: linked() }, { originator: A }), { on: "eth1" });
  t.same(us.routes(), { [A]: A, [B]: B });
});

t.test("a network's new distance alone moves its route, in a complete TC or an incomplete one", async (t) => {
  for (const ansn of [complete, incomplete]) {
    const us = among({ [A]: 1, [B]: 1 });
    advertise(us, A, { [NETWORK]: attached(1, 1) });
    advertise(us, B, { [NETWORK]: attached(1, 2) });
    t.equal(us.routes()[NETWORK], A);
    us.hear(A, tc(A, ansn(2), { [NETWORK]: attached(1, 3) }));
    t.equal(us.routes()[NETWORK], B);
  }
});

import t from "tap";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import { A, attributeNames, B, HELLO, HELLO_TIMES, IS, plainHello, US } from "../../../support/messages.js";

const SLOW = { helloInterval: "60s", helloMinInterval: "1s", periodicJitter: "500ms" };
const twoInterfaces = () => new TestHost({ eth0: [US], eth1: ["10.0.1.1"] });

t.test("NHDP alone greets at once, with nothing of OLSRv2, and installs no route", async (t) => {
  const us = new LoneRouter({ olsrv2: false });
  const [first] = us.sent(HELLO);
  t.match(first, { time: 0, originator: undefined });
  t.same(
    first.tlvs.map(({ type, value }) => [type, ...value]),
    HELLO_TIMES.map(({ type, value }) => [type, ...value]),
  );
  us.hear(A, plainHello(A, { [US]: [IS.heard] }));
  t.same(
    us.next(HELLO).addresses.map(({ tlvs }) => tlvs.length),
    [1, 1],
  );
  t.same(us.routes(), {});
  t.same(us.router.viewNames(), ["interfaces", "removed-addresses", "neighbors", "links", "two-hop", "lost-neighbors"]);
});

t.test("a new link triggers a HELLO on its interface, new symmetry on all, and old news on none", async (t) => {
  const us = new LoneRouter({ olsrv2: false, nhdp: SLOW }, twoInterfaces());
  const answersTo = (message) => {
    us.host.packets = [];
    us.hear(A, message);
    us.wait(1000);
    return us
      .sent(HELLO)
      .map(({ interfaceName }) => interfaceName)
      .sort();
  };
  t.same(answersTo(plainHello(A)), ["eth0"]);
  t.same(answersTo(plainHello(A, { [US]: [IS.heard] })), ["eth0", "eth1"]);
  t.same(answersTo(plainHello(A, { [US]: [IS.symmetric] })), []);
});

t.test("each interface keeps its own interval", async (t) => {
  const interfaces = { eth0: { nhdp: { helloInterval: "1s" } }, eth1: { nhdp: { helloInterval: "5s" } } };
  const us = new LoneRouter({ interfaces, nhdp: { periodicJitter: 0 } }, twoInterfaces());
  us.wait(9999);
  const count = (name) => us.sent(HELLO).filter(({ interfaceName }) => interfaceName === name).length;
  t.same([count("eth0"), count("eth1")], [10, 2]);
});

t.test("an interface outside the MANET is named in HELLOs, but carries none", async (t) => {
  const us = new LoneRouter({ interfaces: { eth0: {}, eth1: { manet: false } } }, twoInterfaces());
  t.same(us.sent(HELLO).map(attributeNames), [{ [US]: ["thisIf"], "10.0.1.1": ["otherIf"] }]);
});

t.test("a HELLO too large for the MTU is split: every part has our address, and a neighbour stays whole", async (t) => {
  const us = new LoneRouter({ olsrv2: false }, new TestHost({ eth0: [US] }, { mtu: 120 }));
  const pairs = Array.from({ length: 40 }, (_, n) => [`10.${n + 1}.0.${n}`, `11.${n + 1}.0.${n}`]);
  for (const [main, other] of pairs) us.hear(main, plainHello(main, { [other]: [IS.otherIf], [US]: [IS.heard] }));
  us.next(HELLO);
  const parts = us.sent(HELLO).map(attributeNames);
  t.ok(parts.length > 2);
  t.ok(us.host.packets.every(({ bytes }) => bytes.length <= 120 - 28));
  t.ok(parts.every((part) => US in part));
  t.ok(pairs.every(([main, other]) => parts.filter((part) => main in part && other in part).length === 1));
});

t.test("a router that stops reports its links lost, and then falls silent", async (t) => {
  const us = new LoneRouter({ olsrv2: false });
  us.hear(A, plainHello(A, { [B]: [IS.otherIf], [US]: [IS.heard] }));
  us.host.packets = [];
  us.router.stop();
  us.wait(10_000);
  t.same(us.sent(HELLO).map(attributeNames), [{ [US]: ["thisIf"], [A]: ["lost"], [B]: ["otherLost"] }]);
});

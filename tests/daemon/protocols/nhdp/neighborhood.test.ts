import t from "tap";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import { A, attributeNames, B, C, D, HELLO, IS, plainHello, US, validity } from "../../../support/messages.js";

const OUR_SECOND = "10.0.1.1";
const start = (addresses) => new LoneRouter({ olsrv2: false }, new TestHost(addresses));
const HEARS_US = { [US]: [IS.heard] };

t.test("a link is heard, symmetric, lost and then forgotten", async (t) => {
  const us = start();
  const statusAfter = (time) => (us.wait(time), us.column("links", "status"));
  us.hear(A, plainHello(A));
  t.same(statusAfter(1000), ["heard"]);
  us.hear(A, plainHello(A, HEARS_US));
  t.same(statusAfter(5999), ["symmetric"]);
  t.same(statusAfter(1), ["lost"]);
  t.same(us.view("neighbors"), []);
  t.same(us.column("lost-neighbors", "address"), [A]);
  t.same(statusAfter(5999), ["lost"]);
  t.same(statusAfter(1), []);
  t.same(us.view("lost-neighbors"), []);
});

t.test("a neighbour that stops naming us stays symmetric for the validity time, and is then heard", async (t) => {
  const us = start();
  us.hear(A, plainHello(A, HEARS_US));
  us.wait(4000);
  us.hear(A, plainHello(A));
  t.same(us.column("neighbors", "symmetric"), [true]);
  us.wait(2000);
  t.same([us.column("neighbors", "symmetric"), us.column("links", "status")], [[false], ["heard"]]);
});

t.test("being reported lost ends symmetry at once, and takes the 2-hop neighbours along", async (t) => {
  const us = start();
  us.hear(A, plainHello(A, { ...HEARS_US, [B]: [IS.symmetric] }));
  t.same(us.column("two-hop", "address"), [B]);
  us.hear(A, plainHello(A, { [US]: [IS.lost], [B]: [IS.symmetric] }));
  t.same([us.column("links", "status"), us.view("two-hop")], [["heard"], []]);
});

t.test("2-hop neighbours are the symmetric ones, until they are reported otherwise or expire", async (t) => {
  const us = start();
  const twoHops = () => us.column("two-hop", "address").sort();
  us.hear(
    A,
    plainHello(A, {
      [US]: [IS.symmetric],
      [B]: [IS.symmetric, IS.otherLost],
      [C]: [IS.heard, IS.otherSymmetric],
      [D]: [IS.heard],
    }),
  );
  t.same(twoHops(), [B, C]);
  us.wait(3000);
  us.hear(A, plainHello(A, { ...HEARS_US, [B]: [IS.otherLost] }));
  t.same(twoHops(), [C]);
  us.wait(3000);
  t.same(twoHops(), []);
});

t.test("links on two interfaces share one neighbour, which is symmetric while either is", async (t) => {
  const us = start({ eth0: [US], eth1: [OUR_SECOND] });
  us.hear(A, plainHello(A, { [B]: [IS.otherIf], ...HEARS_US }));
  us.hear(B, plainHello(B, { [A]: [IS.otherIf], ...HEARS_US }), { on: "eth1" });
  t.same(us.column("links", "status"), ["symmetric", "heard"], "only the receiving interface's address counts");
  t.match(us.view("neighbors"), [{ interfaces: ["eth0", "eth1"], symmetric: true }]);
  t.same(attributeNames(us.next(HELLO, "eth1")), {
    [OUR_SECOND]: ["thisIf"],
    [US]: ["otherIf"],
    [A]: ["otherSymmetric"],
    [B]: ["heard", "otherSymmetric"],
  });
  us.host.changeInterface("eth0", { up: false });
  t.match(us.view("neighbors"), [{ interfaces: ["eth1"], symmetric: false }]);
  t.same(attributeNames(us.next(HELLO, "eth1")), { [OUR_SECOND]: ["thisIf"], [A]: ["otherLost"], [B]: ["heard"] });
});

t.test("an address that a neighbour gives up is reported lost", async (t) => {
  const us = start();
  us.hear(A, plainHello(A, { [B]: [IS.thisIf], ...HEARS_US }));
  us.hear(A, plainHello(A, HEARS_US));
  t.same(attributeNames(us.next(HELLO)), { [US]: ["thisIf"], [A]: ["symmetric"], [B]: ["otherLost"] });
});

t.test("two neighbours that turn out to be one are merged", async (t) => {
  const us = start();
  for (const sender of [A, B]) us.hear(sender, plainHello(sender, HEARS_US));
  t.equal(us.view("neighbors").length, 2);
  us.hear(A, plainHello(A, { [B]: [IS.thisIf], ...HEARS_US }));
  t.same(us.column("links", "addresses"), [[A, B]]);
  t.same([us.column("neighbors", "symmetric"), us.view("lost-neighbors")], [[true], []]);
});

t.test("an address that becomes ours leaves every set", async (t) => {
  const us = start();
  us.hear(A, plainHello(A, { ...HEARS_US, [C]: [IS.symmetric] }));
  us.hear(B, plainHello(B, HEARS_US));
  us.host.changeInterface("eth0", { addresses: [US, B, C] });
  t.same([us.column("neighbors", "addresses"), us.view("two-hop"), us.view("lost-neighbors")], [[[A]], [], []]);
});

t.test("routers on different links may share a link-local address, with us too", async (t) => {
  const us = start({ eth0: ["fe80::1", "fd00::1"], eth1: ["fe80::2"] });
  us.hear("fe80::2", plainHello("fe80::2", { "fd00::a": [IS.thisIf], "fe80::1": [IS.heard] }));
  us.hear("fe80::9", plainHello("fe80::9", { "fd00::b": [IS.thisIf], "fe80::1": [IS.heard] }));
  us.hear("fe80::9", plainHello("fe80::9", { "fd00::c": [IS.thisIf], "fe80::2": [IS.heard] }), { on: "eth1" });
  t.same(us.column("neighbors", "symmetric"), [true, true, true]);
  us.hear("fe80::1", plainHello("fe80::1", { "fd00::d": [IS.thisIf] }));
  t.equal(us.counter("messages.invalid"), 1, "but not on one link");
});

t.test("a link that is reported lost no longer lasts for the time that earlier HELLOs gave", async (t) => {
  const us = start();
  us.hear(A, plainHello(A, HEARS_US, { tlvs: [validity(3_600_000)] }));
  us.hear(A, plainHello(A, { [US]: [IS.lost] }));
  us.wait(12_000);
  t.same(us.view("links"), []);
});

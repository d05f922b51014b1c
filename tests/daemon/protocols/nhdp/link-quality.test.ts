import t from "tap";
import { LoneRouter } from "../../../support/lone-router.js";
import { A, attributeNames, B, HELLO, interval, IS, plainHello, US, validity } from "../../../support/messages.js";

const start = (linkQuality) => new LoneRouter({ olsrv2: false, nhdp: { linkQuality, linkHoldTime: "60s" } });

function greet(us, attributes = {}) {
  us.hear(A, plainHello(A, { [US]: [IS.heard], ...attributes }, { tlvs: [interval(2000), validity(60_000)] }));
  return us.view("links")[0].status;
}

t.test("a new link is pending, and unreported, until its quality is accepted", async (t) => {
  const us = start(true);
  t.equal(greet(us), "pending");
  t.same(attributeNames(us.next(HELLO)), { [US]: ["thisIf"] });
  t.same([greet(us), greet(us), greet(us)], ["pending", "pending", "symmetric"]);
});

t.test("between the thresholds a link keeps the status that it had", async (t) => {
  const us = start({ initial: 1, gain: 0.5 });
  greet(us);
  us.wait(2400);
  t.match(us.view("links"), [{ quality: 0.5, status: "symmetric" }]);
  us.wait(2000);
  t.match(us.view("links"), [{ quality: 0.25, status: "lost" }]);
  t.same(attributeNames(us.next(HELLO))[A], ["lost"]);
  t.same([greet(us), greet(us)], ["lost", "symmetric"]);
});

t.test("2-hop neighbours outlast a dip in quality, unused, and serve again without being repeated", async (t) => {
  const us = start({ initial: 1, gain: 0.5 });
  greet(us, { [B]: [IS.symmetric] });
  us.wait(4400);
  t.match(us.view("two-hop"), [{ address: B, usable: false }]);
  greet(us);
  greet(us);
  t.match(us.view("two-hop"), [{ address: B, usable: true }]);
});

t.test("without link quality, missed HELLOs do not matter within the validity time", async (t) => {
  const us = start(false);
  greet(us);
  us.wait(50_000);
  t.match(us.view("links"), [{ quality: 1, status: "symmetric" }]);
});

t.test(
  "a neighbour that promises a HELLO each millisecond and falls silent does not keep the router awake",
  async (t) => {
    for (const linkQuality of [true, { initial: 1, reject: 0 }]) {
      const us = start(linkQuality);
      us.hear(A, plainHello(A, { [US]: [IS.heard] }, { tlvs: [interval(1), validity(3_600_000)] }));
      let wakings = 0;
      while (us.host.clock.step(10_000)) wakings++;
      t.ok(wakings < 100, `${wakings} timers in 10 s`);
      t.match(us.view("links"), [{ quality: 0 }]);
    }
  },
);

t.test("a link whose quality has fallen to nothing is measured again from its next HELLO", async (t) => {
  const us = start({ initial: 1, gain: 0.5 });
  us.hear(A, plainHello(A, { [US]: [IS.heard] }, { tlvs: [interval(10), validity(60_000)] }));
  us.wait(1000);
  t.same([greet(us), greet(us), greet(us)], ["lost", "lost", "symmetric"]);
  us.wait(4400);
  t.match(us.view("links"), [{ status: "lost" }]);
});

t.test("a rejected link goes after the link hold time, however long its HELLOs were valid", async (t) => {
  const us = start({ initial: 1, gain: 0.5 });
  greet(us);
  us.wait(4400 + 59_999);
  t.same(us.column("links", "status"), ["lost"]);
  us.wait(1);
  t.same(us.view("links"), []);
});

import t from "tap";
import { readTimes } from "#daemon/protocols/common/message-times.js";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import { addressesIn, HELLO, TC } from "../../../support/messages.js";

function gateway(lag, olsrv2 = {}, settings = { throttle: true }) {
  const host = new TestHost();
  host.clock.lag = () => host.lag;
  host.lag = lag;
  return new LoneRouter({ networks: ["192.0.2.0/24"], olsrv2, ...settings }, host);
}

t.test("a router that is short of processor time holds its TCs back, in proportion, until that ends", async (t) => {
  t.ok(gateway(10).next(TC).time <= 500, "not on a machine that is merely in use");
  const starved = gateway(110);
  const { time } = starved.next(TC);
  t.ok(time >= 10_000 && time <= 10_500, `first sent after ${time} ms`);
  t.equal(starved.counter("tc.postponed"), 1);

  const relieved = gateway(400);
  relieved.wait(3000);
  t.same(relieved.sent(TC), []);
  relieved.host.lag = 0;
  t.ok(relieved.next(TC).time <= 3400);
});

t.test("each TC comes within the interval that the last one stated, however the shortage changes", async (t) => {
  const us = gateway(0);
  for (const lag of [0, 400, 30, 400, 0, 200, 400, 0]) {
    us.host.lag = lag;
    us.reload({ throttle: true, networks: [{ prefix: "192.0.2.0/24", metric: lag + 1 }] });
    us.wait(23_000);
  }
  const sent = us.sent(TC).map((message) => ({ time: message.time, ...readTimes(message) }));
  const gaps = sent.slice(1).map(({ time }, index) => time - sent[index].time);
  t.ok(Math.max(...gaps) > 20_000, "some were held back");
  t.same(
    gaps.filter((gap, index) => gap > sent[index].interval || 3 * gap > sent[index].validity),
    [],
  );
});

t.test("times that are given are kept to", async (t) => {
  t.ok(gateway(400, { tcInterval: "4s" }).next(TC).time <= 500);
});

t.test("its HELLOs stay valid for longer meanwhile", async (t) => {
  t.same(
    [100, 200].map((lag) => readTimes(gateway(lag).next(HELLO)).validity),
    [6000, 20_000],
  );
});

t.test("without the setting lag changes nothing, and a reload switches it on", async (t) => {
  const us = gateway(400, {}, {});
  t.ok(us.next(TC).time <= 500);
  t.equal(readTimes(us.next(HELLO)).validity, 6000);
  const { router } = us;
  us.reload({ throttle: true, networks: ["192.0.2.0/24"] });
  t.equal(us.router, router, "with no restart");
  t.equal(readTimes(us.next(HELLO)).validity, 20_000);
});

t.test("a withdrawal is never held back", async (t) => {
  const us = gateway(400, {}, { throttle: true, networks: ["192.0.2.0/24", "198.51.100.0/24"] });
  us.wait(100_000);
  us.reload({ throttle: true, networks: ["192.0.2.0/24"] });
  const began = us.now;
  const sent = Array.from({ length: 4 }, () => us.next(TC));
  t.same(sent.map(addressesIn), Array(4).fill(["192.0.2.0/24"]));
  t.ok(sent[0].time - began <= 1250 && sent[3].time - began <= 12_500);
});

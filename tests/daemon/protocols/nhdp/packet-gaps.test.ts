import t from "tap";
import { readTimes } from "#daemon/protocols/common/message-times.js";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import { A, B, C, HELLO, hello, lastingHello, linked, US } from "../../../support/messages.js";

/** Of our next HELLO, after hearing those of A's next `count` that `arrives` lets through. */
function validityAfter(us, count, arrives = () => true) {
  for (let index = 0; index < count; index++) {
    us.packetNumber = (us.packetNumber ?? 65_500) + 1;
    if (arrives(index)) us.hear(A, hello(A, { [US]: linked() }), { sequenceNumber: us.packetNumber & 0xffff });
    us.wait(2000);
  }
  return readTimes(us.next(HELLO)).validity;
}

const everyThirdLost = (index) => index % 3 !== 1;

t.test("HELLOs stay valid for longer while a link loses packets, and only then", async (t) => {
  const us = new LoneRouter();
  t.equal(validityAfter(us, 100), 6000);
  t.equal(
    validityAfter(us, 200, (index) => index % 12 !== 1),
    14_000,
  );
  t.equal(validityAfter(us, 200, everyThirdLost), 16_000);
  t.equal(validityAfter(us, 200), 6000);
});

t.test("outages are no sign of loss", async (t) => {
  t.equal(
    validityAfter(new LoneRouter(), 200, (index) => index % 30 < 24),
    6000,
  );
});

t.test("times that are given are kept to", async (t) => {
  const validityWith = (nhdp) => validityAfter(new LoneRouter({ nhdp }), 200, everyThirdLost);
  t.equal(validityWith({ helloHoldTime: "7s" }), 7000);
  t.equal(validityWith({ helloInterval: "1s" }), 3000);
  t.equal(validityWith({ helloMaxHoldTime: "6s" }), 6000);
  t.equal(validityWith({ helloHoldTime: "6s", helloMaxHoldTime: "12s" }), 12_000);
  t.throws(() => validityWith({ helloMaxHoldTime: "5s" }), /helloHoldTime \(6s\) must not exceed helloMaxHoldTime/);
});

t.test("the periodic HELLOs of both families leave together, within their jitter", async (t) => {
  const us = new LoneRouter({}, new TestHost({ eth0: [US, "fe80::1"] }));
  us.wait(10_000);
  us.host.packets = [];
  us.wait(100_000);
  const [ipv4, ipv6] = ["ipv4", "ipv6"].map((family) =>
    us.host.packets.filter((packet) => packet.family === family).map(({ time }) => time),
  );
  t.same(ipv4, ipv6);
  const gaps = ipv4.slice(1).map((time, index) => time - ipv4[index]);
  t.ok(Math.min(...gaps) >= 1500 && Math.min(...gaps) < 1600 && Math.max(...gaps) <= 2000, `${gaps.length} gaps`);
});

t.test("2-hop neighbours that a restarted neighbour has forgotten go after the hold time", async (t) => {
  const twoHopsAfter = (sequenceNumber) => {
    const us = new LoneRouter();
    us.hear(A, lastingHello(A, { [US]: linked(), [B]: linked(), [C]: linked() }), { sequenceNumber: 1 });
    for (const number of [sequenceNumber, sequenceNumber + 1]) {
      us.hear(A, lastingHello(A, { [US]: linked(), [C]: linked() }), { sequenceNumber: number });
      us.wait(3000);
    }
    return us.column("two-hop", "address");
  };
  t.same([twoHopsAfter(2), twoHopsAfter(9000)], [[B, C], [C]]);
});

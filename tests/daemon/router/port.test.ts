import fc from "fast-check";
import t from "tap";
import { maximumMessageSize, Port } from "#daemon/router/attachments.js";
import { VirtualClock } from "#orchestrator/medium/virtual-clock.js";
import { holds } from "../wire/property.js";

const HEADER = 3;

function start(sequenceNumber = 0) {
  const clock = new VirtualClock();
  const packets = [];
  const port = new Port(clock, sequenceNumber, (packet) => packets.push(Buffer.from(packet)));
  port.capacity = maximumMessageSize("ipv6", 1280);
  return { clock, packets, port };
}

function packetsFor(sizes) {
  const { packets, port } = start();
  const messages = sizes.map((size, index) => Buffer.alloc(size, index));
  for (const message of messages) port.enqueue(message, 0);
  port.flush();
  return { packets, messages };
}

t.test("messages fill a packet to the last octet of the MTU, and a larger one goes alone", async (t) => {
  const lengths = (...sizes) => packetsFor(sizes).packets.map(({ length }) => length + 48);
  t.same(lengths(1000, 229), [1280]);
  t.same(lengths(1000, 230), [1051, 281]);
  t.same(lengths(9, 2000, 9), [60, 2051, 60]);
  t.same([maximumMessageSize("ipv4", 1500), maximumMessageSize("ipv4", 65_536)], [1469, 65_504]);
});

t.test("every message is sent once and in order, and no two packets could have been one", async (t) => {
  holds(t, [fc.array(fc.integer({ min: 6, max: 1229 }), { minLength: 1, maxLength: 30 })], (sizes) => {
    const { packets, messages } = packetsFor(sizes);
    return (
      Buffer.concat(packets.map((packet) => packet.subarray(HEADER))).equals(Buffer.concat(messages)) &&
      packets.every(
        ({ length }, index) => length <= 1232 && length + (packets[index + 1]?.length ?? Infinity) - HEADER > 1232,
      )
    );
  });
});

t.test("waiting messages leave with the one that is due first", async (t) => {
  const { clock, packets, port } = start();
  for (const delay of [400, 100, 300]) port.enqueue(Buffer.alloc(10), delay);
  clock.advance(99);
  t.equal(packets.length, 0);
  clock.advance(1);
  t.same(
    packets.map(({ length }) => length),
    [HEADER + 30],
  );
  clock.advance(1000);
  t.equal(packets.length, 1);
});

t.test("every packet is numbered, and the numbers wrap", async (t) => {
  const { packets, port } = start(65_534);
  for (let count = 0; count < 3; count++) port.enqueue(Buffer.alloc(1000), 0);
  port.flush();
  t.same(
    packets.map((packet) => packet.toString("hex", 0, HEADER)),
    ["08ffff", "080000", "080001"],
  );
});

import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import t from "tap";
import { parsePrefix } from "#daemon/wire/address.js";
import { writePcap } from "../../../support/pcap.js";
import { dissectPackets, faultyPackets } from "../../../support/tshark.js";
import { encodeWhole, meaningOf, packets, packetWithBody, SEED } from "./packets.js";

function capture(t, payloads) {
  const path = join(t.testdir(), "packets.pcap");
  writePcap(
    path,
    payloads.map((payload, index) => ({ family: index % 2 ? "ipv6" : "ipv4", payload })),
  );
  return path;
}

/** tshark writes the end of some IPv6 addresses in dotted form. */
function withOurSpelling(packet) {
  for (const message of packet.messages) {
    message.originator &&= parsePrefix(message.originator);
    for (const entry of message.addresses) entry.address = parsePrefix(entry.address);
  }
  return packet;
}

t.test("tshark reads what we encode, and finds no fault in it", async (t) => {
  // tshark looks inside the values of the TLV types that it knows, and these values are random.
  const options = { addressLengths: fc.constantFrom(4, 16), types: fc.integer({ min: 224, max: 227 }) };
  const defaultRoute = (address, addressLength) => ({
    messages: [{ type: 1, addressLength, tlvs: [], addresses: [{ address, tlvs: [] }] }],
  });
  const sample = [
    ...fc.sample(packets({ ...options, minimum: 1 }), { seed: SEED, numRuns: 100 }),
    ...fc.sample(packets({ ...options, minimum: 256, maximum: 600, maximumMessages: 1 }), { seed: SEED, numRuns: 12 }),
    defaultRoute("0.0.0.0/0", 4),
    defaultRoute("::/0", 16),
  ];
  const path = capture(t, sample.map(encodeWhole));
  const [faults, read] = await Promise.all([faultyPackets(path), dissectPackets(path)]);
  t.strictSame(faults, []);
  t.equal(read.length, sample.length);
  const found = read.map(withOurSpelling).map(meaningOf);
  const expected = sample.map(meaningOf);
  const index = Math.max(
    0,
    found.findIndex((packet, at) => !isDeepStrictEqual(packet, expected[at])),
  );
  t.strictSame(found[index], expected[index], "the same headers, addresses and TLVs", { frame: index + 1 });
});

t.test("tshark's check can fail, and names the packets at fault", async (t) => {
  const sound = packetWithBody("0000 01 00 0a000001 0000");
  const blockTooLong = packetWithBody("0000 01 00 0a000001 00ff");
  const valueTooLong = packetWithBody("0003 e0 10 ff");
  const faults = await faultyPackets(capture(t, [sound, blockTooLong, sound, valueTooLong]));
  t.strictSame(
    faults.map(({ frame }) => frame),
    [2, 4],
  );
  t.match(faults, [{ problem: /Not enough octets/ }, { problem: /Malformed Packet/ }]);
});

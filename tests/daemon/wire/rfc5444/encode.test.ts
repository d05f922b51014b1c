import assert from "node:assert/strict";
import fc from "fast-check";
import t from "tap";
import { decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage, encodePacket, forwardedCopy, sizeAtMost, splitToFit } from "#daemon/wire/rfc5444/encode.js";
import { octetTlv, wordTlv } from "#daemon/wire/rfc5444/tlv.js";
import { holds } from "../property.js";
import { bytesOf, decodeWhole, encodeWhole, hexOf, meaningOf, messages, packets, packetWithBody } from "./packets.js";

const EMPTY = { type: 1, addressLength: 4, tlvs: [], addresses: [] };

const host = (index, ...tlvs) => ({ address: `10.0.${index >> 8}.${index & 0xff}`, tlvs });
const hosts = (count, tlvsOf = () => []) => Array.from({ length: count }, (_, index) => host(index, ...tlvsOf(index)));
const longTlv = (length, fill = 0) => ({ type: 9, extension: 0, value: new Uint8Array(length).fill(fill) });
const rawOf = (bytes) => decodePacket(encodePacket({}, [bytes])).messages[0];

function roundTrips(packet) {
  assert.deepEqual(meaningOf(decodeWhole(encodeWhole(packet))), meaningOf(packet));
}

function encodesAs(t, addresses, blocks, name) {
  t.equal(hexOf(encodeMessage({ ...EMPTY, addresses }).subarray(6)), hexOf(bytesOf(blocks)), name);
}

t.test("a packet decodes to what was encoded, at each address length", async (t) => {
  for (let length = 1; length <= 16; length++) {
    holds(t, [packets({ addressLengths: fc.constant(length) })], roundTrips, 25);
  }
});

t.test("messages of different address lengths share a packet", async (t) => {
  holds(t, [packets({ minimum: 1, maximumMessages: 5 })], roundTrips, 40);
});

t.test("a message may hold more than 255 addresses", async (t) => {
  holds(t, [packets({ minimum: 256, maximum: 700, maximumMessages: 1 })], roundTrips, 15);
});

t.test("addresses are compressed", async (t) => {
  const bare = (...addresses) => addresses.map((address) => ({ address, tlvs: [] }));
  encodesAs(t, bare("10.0.0.2", "10.0.0.1"), "02 80 03 0a0000 01 02 0000", "head");
  encodesAs(t, bare("10.1.2.3", "11.1.2.3"), "02 40 03 010203 0a 0b 0000", "full tail");
  encodesAs(t, bare("10.0.0.0/8", "11.0.0.0/8"), "02 30 03 0a 0b 08 0000", "zero tail and one prefix length");
  encodesAs(t, bare("10.0.0.0/8", "11.0.0.0/9"), "02 28 03 0a 0b 08 09 0000", "a prefix length each");
  encodesAs(t, bare("0.0.0.0/0"), "01 30 03 00 00 0000", "never to an empty mid, which Wireshark rejects");
  encodesAs(
    t,
    bare(...[1, 2, 3, 4].flatMap((last) => [`10.0.0.${last}`, `192.0.2.${last}`])),
    "04 80 03 0a0000 01020304 0000   04 80 03 c00002 01020304 0000",
    "a block for each subnet",
  );
});

t.test("address TLVs take their shortest form", async (t) => {
  const check = (values, tlvs, name) => {
    const addresses = hosts(3, (index) => (values[index] ? [octetTlv(9, values[index])] : []));
    encodesAs(t, addresses, `03 80 03 0a0000 000102 ${tlvs}`, name);
  };
  check([7, 7, 7], "0004 09 10 01 07", "one value for all, with no index");
  check([0, 0, 7], "0005 09 50 02 01 07", "one index");
  check([0, 7, 7], "0006 09 30 01 02 01 07", "a range");
  check([5, 6, 7], "0008 09 34 00 02 03 050607", "multivalue, with both indices");
});

t.test("what the format cannot carry is a RangeError", async (t) => {
  for (const [name, fields] of Object.entries({
    "address length 0": { addressLength: 0 },
    "address length 17": { addressLength: 17 },
    "hop limit 256": { hopLimit: 256 },
    "sequence number 65536": { sequenceNumber: 65536 },
    "an originator of the other family": { originator: "fd00::1" },
    "an address of the other family": { addresses: [{ address: "fd00::1", tlvs: [] }] },
    "a TLV block over 65535 octets": { tlvs: [longTlv(65532)] },
    "a message over 65535 octets": { tlvs: [longTlv(65526)] },
  })) {
    t.throws(() => encodeMessage({ ...EMPTY, ...fields }), RangeError, name);
  }
  t.equal(encodeMessage({ ...EMPTY, tlvs: [longTlv(65525)] }).length, 65535, "the longest message is allowed");
});

t.test("a forwarded copy differs only in its hop fields", async (t) => {
  holds(t, [messages().filter(({ hopLimit, hopCount }) => hopLimit !== 0 && hopCount !== 255)], (message) => {
    const raw = rawOf(encodeMessage(message));
    const step = (field, by) => (field === undefined ? undefined : field + by);
    const next = { ...message, hopLimit: step(message.hopLimit, -1), hopCount: step(message.hopCount, 1) };
    assert.equal(hexOf(forwardedCopy(raw)), hexOf(encodeMessage(next)));
    assert.equal(hexOf(raw.bytes), hexOf(encodeMessage(message)), "the original is unchanged");
  });
});

t.test("a forwarded copy keeps a layout that our encoder would not choose", async (t) => {
  const [raw] = decodePacket(packetWithBody("0005 09 1b 0001 aa   02 07 0a000002 0a000001 0000")).messages;
  t.equal(hexOf(forwardedCopy(raw)), hexOf(raw.bytes));
});

t.test("hop fields never wrap round, which would let a message circulate", async (t) => {
  t.throws(() => forwardedCopy(rawOf(encodeMessage({ ...EMPTY, hopLimit: 0 }))), RangeError);
  t.throws(() => forwardedCopy(rawOf(encodeMessage({ ...EMPTY, hopCount: 255 }))), RangeError);
});

t.test("split messages fit, are full, repeat the base, and hold each group whole and once", async (t) => {
  let splits = 0;
  const inputs = [
    messages({ minimum: 2, maximum: 150 }),
    fc.integer({ min: 1, max: 4 }),
    fc.integer({ min: 0, max: 500 }),
  ];
  const check = ({ addresses: [own, ...others], ...header }, groupSize, room) => {
    const base = { ...header, addresses: [own] };
    const limit = encodeMessage(base).length + room;
    const groups = [];
    while (others.length > 0) groups.push(others.splice(0, groupSize));
    const parts = splitToFit(base, groups, limit);
    let next = 0;
    for (const part of parts) {
      const count = Math.ceil((part.addresses.length - 1) / groupSize);
      const holding = (number) => ({ ...base, addresses: [own, ...groups.slice(next, next + number).flat()] });
      assert.deepEqual(part, holding(count));
      assert.ok(count === 1 || encodeMessage(part).length <= limit, "too large");
      assert.ok(next + count === groups.length || encodeMessage(holding(count + 1)).length > limit, "not full");
      next += count;
    }
    assert.equal(next, groups.length);
    if (parts.length > 1) splits++;
  };
  holds(t, inputs, check, 60);
  t.ok(splits >= 10, "the sample needed splitting");
});

const sizesOf = (parts) => parts.map((part) => part.addresses.length);
const singly = (entries) => entries.map((entry) => [entry]);

t.test("with no groups, splitting gives the base alone", async (t) => {
  t.strictSame(splitToFit(EMPTY, [], 1200), [EMPTY]);
});

t.test("a group that is too large gets a message of its own", async (t) => {
  t.strictSame(sizesOf(splitToFit(EMPTY, [[host(1)], [host(2)], hosts(200), [host(3)]], 100)), [2, 200, 1]);
});

t.test("what fits one message is not split, however many addresses it has", async (t) => {
  t.strictSame(sizesOf(splitToFit(EMPTY, singly(hosts(3000)), 9000)), [3000]);
});

t.test("more than any one message could hold is split", async (t) => {
  const groups = singly(hosts(200, (index) => [longTlv(550, index)]));
  t.strictSame(sizesOf(splitToFit(EMPTY, groups, 1200)), Array(100).fill(2));
});

t.test("a base that is too large by itself is not repeated for every group", async (t) => {
  const groups = singly(hosts(50, (index) => [wordTlv(7, index)]));
  t.strictSame(sizesOf(splitToFit({ ...EMPTY, tlvs: [longTlv(1300)] }, groups, 1200)), [50]);
});

t.test("no message is longer than its quick estimate", async (t) => {
  holds(t, [messages()], (message) => encodeMessage(message).length <= sizeAtMost(message), 150);
});

import fc from "fast-check";
import t from "tap";
import { MalformedError } from "#daemon/wire/bytes.js";
import { decodeMessage, decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { holds } from "../property.js";
import { bytesOf, decodeWhole, encodeWhole, meaningOf, packets, packetWithBody } from "./packets.js";

/** The addresses, with their attributes, of a message that has no message TLVs. */
const addressesIn = (blocks) => meaningOf(decodeWhole(packetWithBody(`0000 ${blocks}`))).messages[0].addresses;

const THREE_ADDRESSES = "03 80 03 0a0000 01 02 03";

t.test("every header field is read", async (t) => {
  const packet = decodeWhole(bytesOf("0c 1234 0003 05 80 09   01 f3 0012 c0000201 10 02 abcd 0004 01 10 01 72"));
  t.strictSame(meaningOf(packet), {
    sequenceNumber: 0x1234,
    tlvs: ["5.9="],
    messages: [
      {
        type: 1,
        addressLength: 4,
        originator: "192.0.2.1",
        hopLimit: 16,
        hopCount: 2,
        sequenceNumber: 0xabcd,
        tlvs: ["1.0=72"],
        addresses: [],
      },
    ],
  });
});

t.test("every form of address compression is read", async (t) => {
  for (const [form, block, expected] of [
    ["none", "02 00 0a000001 0b000002", ["10.0.0.1", "11.0.0.2"]],
    ["head", "02 80 03 0a0000 01 02", ["10.0.0.1", "10.0.0.2"]],
    ["full tail", "02 40 02 0708 0a01 0b02", ["10.1.7.8", "11.2.7.8"]],
    ["head and zero tail", "02 a0 01 0a 02 01 02", ["10.1.0.0", "10.2.0.0"]],
    ["empty head and tail", "01 c0 00 00 0a000001", ["10.0.0.1"]],
    ["head and tail with no mid", "01 c0 02 0a00 02 0001", ["10.0.0.1"]],
    ["zero tail with no mid", "01 30 04 00", ["0.0.0.0/0"]],
    ["one prefix length", "02 30 03 0a 0b 08", ["10.0.0.0/8", "11.0.0.0/8"]],
    ["a prefix length each", "02 28 03 0a 0b 08 20", ["10.0.0.0/8", "11.0.0.0"]],
  ]) {
    t.strictSame(addressesIn(`${block} 0000`), expected, form);
  }
});

t.test("every form of address TLV reaches the addresses that it covers", async (t) => {
  for (const [form, tlvs, expected] of [
    ["no index", "0004 09 10 01 aa", [" 9.0=aa", " 9.0=aa", " 9.0=aa"]],
    ["one index, no value", "0003 09 40 01", ["", " 9.0=", ""]],
    ["a range, with a type extension", "0007 09 b0 05 01 02 01 aa", ["", " 9.5=aa", " 9.5=aa"]],
    ["a short value with a long length", "0006 09 58 02 0001 aa", ["", "", " 9.0=aa"]],
    ["multivalue", "0009 09 34 00 01 04 aabbccdd", [" 9.0=aabb", " 9.0=ccdd", ""]],
    ["multivalue with no index, as olsrd2 sends", "0006 09 14 03 aabbcc", [" 9.0=aa", " 9.0=bb", " 9.0=cc"]],
  ]) {
    const entries = expected.map((attribute, index) => `10.0.0.${index + 1}${attribute}`);
    t.strictSame(addressesIn(`${THREE_ADDRESSES} ${tlvs}`), entries, form);
  }
});

t.test("reserved flags are ignored (RFC 8245 §5)", async (t) => {
  t.equal(decodePacket(bytesOf("0b 0007")).sequenceNumber, 7);
  t.strictSame(addressesIn("01 07 0a000001 0004 09 13 01 aa"), ["10.0.0.1 9.0=aa"]);
});

t.test("a fault in the packet header, or in the division into messages, spoils the packet", async (t) => {
  for (const [hex, message] of [
    ["", /packet header at octet 0 runs past the end/],
    ["10", /version is 1/],
    ["08 00", /packet sequence number/],
    ["04 0005 0100", /TLV block/],
    ["04 0003 01 40 00", /has an index/],
    ["00 01 03 0000 0000", /message type/],
    ["00 01 03 0007 0000", /message at octet 1 runs past the end/],
    ["00 01 83 0006 0000", /originator/],
    ["00 01 03 0006 0000 ff", /message header/],
  ]) {
    t.throws(() => decodePacket(bytesOf(hex)), { name: "MalformedError", message }, `"${hex}"`);
  }
});

t.test("a fault in a message body is named", async (t) => {
  for (const [body, message] of [
    ["", /TLV block length/],
    ["0003 01 10 05 0000000000", /TLV value/],
    ["0004 01 14 01 aa", /several values/],
    ["0002 01 08", /value that it does not have/],
    ["0000 00 00 0000", /no addresses/],
    ["0000 01 60 01 00 0a0000 0000", /both kinds of tail/],
    ["0000 01 18 0a000001 20 0000", /both kinds of prefix length/],
    ["0000 01 a0 03 0a0000 02 0000", /longer than an address/],
    ["0000 01 10 0a000001 21 0000", /prefix length 33/],
    ["0000 01 00 0a000001", /TLV block length/],
    [`0000 ${THREE_ADDRESSES} 0004 09 60 00 01`, /both kinds of index/],
    [`0000 ${THREE_ADDRESSES} 0003 09 40 03`, /outside its address block/],
    [`0000 ${THREE_ADDRESSES} 0004 09 20 02 01`, /outside its address block/],
    [`0000 ${THREE_ADDRESSES} 0007 09 34 00 02 02 aabb`, /do not divide/],
  ]) {
    t.throws(() => decodeWhole(packetWithBody(body)), { name: "MalformedError", message }, `"${body}"`);
  }
});

t.test("a malformed message leaves the others in its packet readable (§5.5)", async (t) => {
  const [bad, good] = decodePacket(bytesOf("00   01 03 0006 00ff   02 03 0006 0000")).messages;
  t.throws(() => decodeMessage(bad), MalformedError);
  t.equal(decodeMessage(good).type, 2);
});

t.test("a small message that would expand without bound is refused", async (t) => {
  const refusal = { name: "MalformedError", message: /expands to over/ };
  t.throws(() => addressesIn("ff 20 04 0000".repeat(1000)), refusal, "by addresses");
  t.throws(() => addressesIn(`ff 20 04 07d0 ${"0900".repeat(1000)}`), refusal, "by attributes");
});

/** Checks that bad bytes give only MalformedError, and that the sample holds both good and bad ones. */
function onlyMalformed(t, inputs, runs) {
  const outcomes = new Set();
  const decode = (bytes) => {
    try {
      decodeWhole(bytes);
      outcomes.add("accepted");
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      outcomes.add("refused");
    }
  };
  holds(t, [inputs], decode, runs);
  t.strictSame([...outcomes].sort(), ["accepted", "refused"]);
}

t.test("arbitrary bytes throw only MalformedError", async (t) => {
  // Random bytes seldom get past the headers, so most are put where an address block is expected.
  const noise = fc.uint8Array({ maxLength: 40, size: "max" }).map((bytes) => Buffer.from(bytes).toString("hex"));
  const asBlock = noise.map((hex) => packetWithBody(`0000 ${hex}`));
  onlyMalformed(t, fc.oneof(noise.map(bytesOf), noise.map(packetWithBody), asBlock), 5000);
});

t.test("mutated and truncated packets throw only MalformedError", async (t) => {
  const originals = fc.sample(packets({ minimum: 1 }), { seed: 1, numRuns: 200 }).map(encodeWhole);
  const changes = fc.array(fc.tuple(fc.nat(), fc.integer({ min: 1, max: 255 })), { minLength: 1, maxLength: 4 });
  const mutants = fc
    .tuple(fc.nat(originals.length - 1), changes, fc.boolean(), fc.nat())
    .map(([index, flips, cut, at]) => {
      const bytes = originals[index].slice();
      for (const [position, mask] of flips) bytes[position % bytes.length] ^= mask;
      return cut && at % 2 ? bytes.subarray(0, at % bytes.length) : bytes;
    });
  onlyMalformed(t, mutants, 5000);
});

// The walk over a TLV block that finds its ICVs is apart from the decoder's, so the two are held to each other.
import fc from "fast-check";
import t from "tap";
import { MalformedError } from "#daemon/wire/bytes.js";
import { decodeMessage, decodePacket, readHeader } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { coveredMessage, coveredPacket } from "#daemon/wire/rfc7182/content.js";

const [ICV, TIMESTAMP] = [5, 6];

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const shown = (tlvs) => tlvs.map(({ type, extension, value }) => `${type}.${extension} ${hex(value)}`);
const proofsIn = (tlvs) => shown(tlvs.filter(({ type }) => type === ICV || type === TIMESTAMP));
const withoutIcvs = (tlvs) => tlvs.filter(({ type }) => type !== ICV);
const sample = (arbitrary, numRuns = 500) => fc.sample(arbitrary, { seed: 1, numRuns });

const tlvs = fc.array(
  fc.record({
    type: fc.constantFrom(1, ICV, TIMESTAMP, 200),
    extension: fc.constantFrom(0, 1, 255),
    value: fc.oneof(fc.uint8Array({ maxLength: 4 }), fc.uint8Array({ minLength: 254, maxLength: 257 })),
  }),
  { maxLength: 6 },
);
const message = fc.record(
  {
    type: fc.constant(1),
    addressLength: fc.constant(4),
    originator: fc.constant("10.0.0.1"),
    hopLimit: fc.nat(255),
    hopCount: fc.nat(255),
    sequenceNumber: fc.nat(0xffff),
    tlvs,
    addresses: fc.constantFrom([], [{ address: "10.0.0.2", tlvs: [{ type: ICV, extension: 0, value: [9] }] }]),
  },
  { requiredKeys: ["type", "addressLength", "tlvs", "addresses"] },
);

t.test("a message is covered as if it had been encoded with no ICV and with hop fields of zero", async (t) => {
  const messages = sample(message);
  const found = (one) => {
    const { proofs, content } = coveredMessage(readHeader(encodeMessage(one)));
    return [shown(proofs), hex(content)];
  };
  const wanted = (one) => {
    const hops = { hopLimit: one.hopLimit && 0, hopCount: one.hopCount && 0 };
    return [proofsIn(one.tlvs), hex(encodeMessage({ ...one, ...hops, tlvs: withoutIcvs(one.tlvs) }))];
  };
  t.strictSame(messages.map(found), messages.map(wanted));
});

t.test("a packet is covered as if it had been encoded with no ICV, and with no empty block", async (t) => {
  const packets = sample(fc.record({ sequenceNumber: fc.option(fc.nat(0xffff), { nil: undefined }), tlvs, message }));
  const found = (one) => {
    const { proofs, content } = coveredPacket(encodePacket(one, [encodeMessage(one.message)]));
    return [shown(proofs), hex(content)];
  };
  const wanted = (one) => {
    const left = withoutIcvs(one.tlvs);
    const header = { ...one, tlvs: left.length > 0 ? left : undefined };
    return [proofsIn(one.tlvs), hex(encodePacket(header, [encodeMessage(one.message)]))];
  };
  t.strictSame(packets.map(found), packets.map(wanted));
});

t.test("a TLV block is malformed, or has these proofs, just as the decoder finds", async (t) => {
  const outcome = (read) => {
    try {
      return read().join();
    } catch (error) {
      if (error instanceof MalformedError) return "malformed";
      throw error;
    }
  };
  const flags = fc.constantFrom(0, 0x08, 0x10, 0x18, 0x80, 0x90, 0x98);
  const tlv = fc.tuple(fc.constantFrom(1, ICV, TIMESTAMP), flags, fc.array(fc.nat(1), { maxLength: 4 }));
  const blocks = sample(fc.tuple(fc.array(tlv, { maxLength: 3 }), fc.constantFrom(0, 0, 0, 1)), 10_000).map(
    ([list, excess]) => [0, list.flat(2).length + excess, ...list.flat(2)],
  );
  const everyFlag = Array.from({ length: 256 }, (_, flags) =>
    [3, 4, 5, 6].map((size) => [0, size, ICV, flags, ...Array(size - 2).fill(0)]),
  );
  const messages = [[], [0], ...blocks, ...everyFlag.flat()].map(
    (block) => decodePacket(Uint8Array.of(0, 1, 3, 0, 4 + block.length, ...block)).messages[0],
  );
  const wanted = messages.map((one) => outcome(() => proofsIn(decodeMessage(one).tlvs)));
  t.ok(wanted.filter((one) => one.includes(".")).length > 100, "many are sound, and have proofs");
  t.same(
    messages.filter((one, index) => outcome(() => shown(coveredMessage(one).proofs)) !== wanted[index]),
    [],
  );
});

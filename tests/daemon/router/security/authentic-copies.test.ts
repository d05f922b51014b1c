import t from "tap";
import { AuthenticCopies } from "#daemon/router/security/authentic-copies.js";
import { readHeader } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage, forwardedCopy } from "#daemon/wire/rfc5444/encode.js";

const HEADER = { type: 1, addressLength: 4, originator: "10.0.0.1", hopLimit: 9, hopCount: 0, addresses: [] };

function message(sequenceNumber, value = Buffer.alloc(100), header = {}) {
  return readHeader(encodeMessage({ ...HEADER, ...header, sequenceNumber, tlvs: [{ type: 9, extension: 0, value }] }));
}

t.test("a copy is known whatever its hop fields, and by nothing less than all its other octets", async (t) => {
  const copies = new AuthenticCopies();
  const original = message(7);
  t.equal(copies.timeOf(original), undefined);
  copies.keep(original, 42);
  t.equal(copies.timeOf(readHeader(forwardedCopy(original))), 42);
  t.equal(copies.timeOf(readHeader(original.bytes.subarray(0, -1))), undefined);
  const changedAt = (index) => ({ ...original, bytes: original.bytes.with(index, original.bytes[index] ^ 0x80) });
  t.same(
    [...original.bytes.keys()].filter((index) => copies.timeOf(changedAt(index)) !== undefined),
    [8, 9],
  );
});

t.test("the latest messages are known as the ring turns, and the oldest are forgotten", async (t) => {
  const copies = new AuthenticCopies();
  const messages = Array.from({ length: 1000 }, (_, index) => message(index, Buffer.alloc(300 + (index % 97), index)));
  const missed = messages.filter((one, index) => {
    copies.keep(one, index);
    const earlier = Math.max(0, index - 100);
    return copies.timeOf(one) !== index || copies.timeOf(messages[earlier]) !== earlier;
  });
  t.same([missed.length, copies.timeOf(messages[0])], [0, undefined]);
});

t.test("a forgery that an authentic message carries in a TLV is not taken for what it overwrote", async (t) => {
  const copies = new AuthenticCopies();
  const filler = message(1, Buffer.alloc(1000));
  copies.keep(filler, 1);
  copies.keep(message(2), 2);
  const forgery = message(2, Buffer.alloc(100, 0xff));
  // Too long for what is left of the ring, so it goes at the start.
  const carrier = message(3, Buffer.alloc(65_000));
  carrier.bytes.set(forgery.bytes, filler.bytes.length);
  copies.keep(carrier, 3);
  t.same([copies.timeOf(carrier), copies.timeOf(forgery)], [3, undefined]);
});

t.test("routers that number their messages alike do not displace each other", async (t) => {
  const copies = new AuthenticCopies();
  const messages = Array.from({ length: 200 }, (_, index) => message(5, undefined, { originator: `10.0.0.${index}` }));
  messages.forEach((one, index) => copies.keep(one, index));
  t.strictSame(
    messages.map((one) => copies.timeOf(one)),
    [...messages.keys()],
  );
});

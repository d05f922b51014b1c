import t from "tap";
import { KeptOctets } from "#daemon/protocols/common/kept-octets.js";
import { decodeMessage, readHeader } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage } from "#daemon/wire/rfc5444/encode.js";

const [ICV, TIMESTAMP] = [5, 6];

/** Each TLV has five octets, and the first one's value is at 9. */
function kept(types) {
  const tlvs = types.map((type) => ({ type, extension: 0, value: Uint8Array.of(1, 2) }));
  const bytes = encodeMessage({ type: 1, addressLength: 4, tlvs, addresses: [{ address: "10.0.0.1", tlvs: [] }] });
  const message = decodeMessage(readHeader(bytes));
  return { bytes, message, octets: new KeptOctets(bytes, message) };
}

t.test("a repeat may differ in the values of its proofs, and in no other octet", async (t) => {
  const free = (...types) => {
    const { bytes, octets } = kept(types);
    return [...bytes.keys()].filter((index) => octets.repeatedBy(bytes.with(index, bytes[index] ^ 0x80)));
  };
  t.same(free(1, 2), []);
  t.same(free(1, TIMESTAMP, 2, ICV, 3), [14, 15, 24, 25]);
});

t.test("what was read shows the proofs of the last repeat, and not those of another message", async (t) => {
  const { bytes, message, octets } = kept([ICV]);
  t.same([octets.repeatedBy(bytes.with(9, 7)), message.tlvs[0].value[0]], [true, 7]);
  t.same([octets.repeatedBy(bytes.with(9, 8).with(-3, 9)), message.tlvs[0].value[0]], [false, 7]);
});

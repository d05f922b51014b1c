import t from "tap";
import {
  attributesByAddress,
  bitsOf,
  octetOf,
  octetTlv,
  tlvsOfType,
  wordOf,
  wordTlv,
} from "#daemon/wire/rfc5444/tlv.js";

const valued = (...octets) => ({ type: 1, extension: 0, value: Uint8Array.from(octets) });

t.test("words are in network byte order", async (t) => {
  t.strictSame(wordTlv(1, 0x1234), valued(0x12, 0x34));
  t.equal(wordOf(valued(0x12, 0x34)), 0x1234);
});

t.test("excess octets are ignored and absent ones read as zero (RFC 7188 §4.2)", async (t) => {
  t.strictSame([valued(), valued(7, 8)].map(octetOf), [0, 7]);
  t.strictSame([valued(), valued(0x12), valued(0x12, 0x34, 0x56)].map(wordOf), [0, 0x1200, 0x1234]);
});

t.test("a type extension makes another type", async (t) => {
  const tlvs = [octetTlv(8, 1), octetTlv(8, 4, 1), octetTlv(9, 8), octetTlv(8, 2)];
  t.strictSame(tlvsOfType(tlvs, 8).map(octetOf), [1, 2]);
  t.strictSame(tlvsOfType(tlvs, 8, 1).map(octetOf), [4]);
  t.equal(bitsOf(tlvs, 8), 3);
});

t.test("the copies of an address pool their attributes, and the message is left as it was", async (t) => {
  const addresses = ["10.0.0.1", "10.0.0.1/8", "10.0.0.1"].map((address, index) => ({
    address,
    tlvs: [valued(index)],
  }));
  t.strictSame(Object.fromEntries(attributesByAddress({ addresses })), {
    "10.0.0.1": [valued(0), valued(2)],
    "10.0.0.1/8": [valued(1)],
  });
  t.strictSame(addresses[0].tlvs, [valued(0)]);
});

import { readdirSync, readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { gunzipSync } from "node:zlib";
import t from "tap";
import { MalformedError } from "#daemon/wire/bytes.js";
import { corpusPath, needsCorpus } from "../../../support/corpus.js";
import { readUdpPayloads } from "../../../support/pcap.js";
import { packetFromTree } from "../../../support/tshark.js";
import { bytesOf, decodeWhole, encodeWhole, meaningOf } from "./packets.js";

const interopTlvs = (tlvs) =>
  tlvs.map(({ type, typeExt, value }) => ({ type, extension: typeExt, value: bytesOf(value) }));

function interopMessage({ type, addrLength, originator, hopLimit, hopCount, seqNum, tlvs, addresses }) {
  const text = (address) => ([4, 16].includes(addrLength) ? address : `0x${address.replaceAll(":", "")}`);
  return {
    type,
    addressLength: addrLength,
    originator: originator && text(originator),
    hopLimit,
    hopCount,
    sequenceNumber: seqNum,
    tlvs: interopTlvs(tlvs),
    addresses: addresses.map((entry) => ({
      address: text(entry.address) + (entry.prefixLength === addrLength * 8 ? "" : `/${entry.prefixLength}`),
      tlvs: interopTlvs(entry.tlvs),
    })),
  };
}

t.test("the packets of the 2010 interop decode as expected, and survive encoding again", needsCorpus, async (t) => {
  const { vectors } = JSON.parse(readFileSync(corpusPath("rfc5444", "interop2010.json"), "utf8"));
  t.equal(vectors.length, 37);
  for (const { id, hex, expect } of vectors) {
    const expected = meaningOf({
      sequenceNumber: expect.seqNum,
      tlvs: expect.flags & 0x04 ? interopTlvs(expect.tlvs) : undefined,
      messages: expect.messages.map(interopMessage),
    });
    const packet = decodeWhole(bytesOf(hex));
    t.strictSame(meaningOf(packet), expected, `packet ${id}`);
    t.strictSame(meaningOf(decodeWhole(encodeWhole(packet))), expected, `packet ${id}, encoded again`);
  }
});

t.test("olsrd2's packets decode as tshark decodes them", needsCorpus, async (t) => {
  const captures = readdirSync(corpusPath("olsrd2-captures")).filter((name) => name.endsWith(".pcap"));
  t.ok(captures.length >= 18, "the captures are there");
  for (const name of captures) {
    const path = corpusPath("olsrd2-captures", name);
    const frames = JSON.parse(gunzipSync(readFileSync(path.replace(/pcap$/, "packetbb.json.gz"))));
    const expected = frames.map(({ packetbb }) => meaningOf(packetFromTree(packetbb)));
    const found = readUdpPayloads(path).map((payload) => meaningOf(decodeWhole(payload)));
    t.equal(found.length, expected.length, `${name}: as many packets`);
    // tap's own comparison is slow on whole captures, so it gets only the first packet that differs.
    const index = Math.max(
      0,
      found.findIndex((packet, at) => !isDeepStrictEqual(packet, expected[at])),
    );
    t.strictSame(found[index], expected[index], `${name}: the same contents`, { frame: index + 1 });
  }
});

t.test("olsrd2's overflowing address counts are malformed, in the frames that tshark flags", needsCorpus, async (t) => {
  const payloads = readUdpPayloads(corpusPath("olsrd2-captures", "malformed", "addr-count-overflow.pcap"));
  const refused = payloads.flatMap((payload, index) => {
    try {
      decodeWhole(payload);
      return [];
    } catch (error) {
      if (error instanceof MalformedError) return [index + 1];
      throw error;
    }
  });
  t.strictSame(refused, [9, 10, 20, 21, 35, 36]);
});

import t from "tap";
import { HelloCache } from "#daemon/protocols/nhdp/messages.js";
import { decodePacket, readHeader } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { hello, linked, validity } from "../../../support/messages.js";

const SOURCE = "10.0.0.2";

function signed(proof, neighbor) {
  const tlvs = [validity(6000), ...[5, 6].map((type) => ({ type, extension: 1, value: Uint8Array.of(proof, proof) }))];
  return readHeader(encodeMessage(hello(SOURCE, { [neighbor]: linked() }, { tlvs })));
}

t.test("a HELLO is read again only if more than its ICV and timestamp has changed", async (t) => {
  const [cache, link] = [new HelloCache(), { status: "symmetric" }];
  const first = cache.read(signed(1, "10.0.0.3"), SOURCE, link);
  t.equal(cache.read(signed(2, "10.0.0.3"), SOURCE, link), first);
  t.same([...cache.read(signed(2, "10.0.0.4"), SOURCE, link).reports.keys()], ["10.0.0.4"]);
});

t.test("nothing is kept of a link that is not symmetric", async (t) => {
  const [cache, link] = [new HelloCache(), { status: "heard" }];
  t.not(cache.read(signed(1, "10.0.0.3"), SOURCE, link), cache.read(signed(1, "10.0.0.3"), SOURCE, link));
});

t.test("what is kept of a HELLO does not rest on the packet that brought it", async (t) => {
  const [cache, link] = [new HelloCache(), { status: "symmetric" }];
  const packet = encodePacket({}, [signed(1, "10.0.0.3").bytes]);
  const first = cache.read(decodePacket(packet).messages[0], SOURCE, link);
  packet.fill(0);
  t.equal(cache.read(signed(2, "10.0.0.3"), SOURCE, link), first);
  t.same(first.message.tlvs[0], validity(6000));
});

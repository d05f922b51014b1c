import t from "tap";
import { TcCache } from "#daemon/protocols/olsrv2/messages.js";
import { readHeader } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage } from "#daemon/wire/rfc5444/encode.js";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import {
  A,
  advertised,
  B,
  C,
  complete,
  D,
  incomplete,
  lastingHello,
  linked,
  tc,
  tlv,
  US,
} from "../../../support/messages.js";

function neighborOfA(address, decodeCaches) {
  const router = new LoneRouter({}, Object.assign(new TestHost({ eth0: [address] }), { decodeCaches }));
  router.hear(A, lastingHello(A, { [address]: linked() }));
  return router;
}

const edgesOf = (router) => [...new Set(router.column("topology", "to"))].sort();

t.test("routers that read the same TC do not share what happens to it afterwards", async (t) => {
  const caches = new Map();
  const [first, second, named] = [US, "10.0.0.9", C].map((address) => neighborOfA(address, caches));
  t.ok(caches.has("olsrv2.tc"), "they use the cache that their hosts share");
  const same = encodeMessage(tc(A, complete(1), { [B]: advertised(), [C]: advertised() }));
  for (const router of [first, second, named]) router.hear(A, same);
  t.same([first, second, named].map(edgesOf), [[B, C], [B, C], [B]]);

  first.wait(10_000);
  first.hear(A, tc(A, incomplete(1), { [D]: advertised() }));
  second.reload({ networks: [`${B}/32`] });
  t.same([first, second, named].map(edgesOf), [[B, C, D], [C], [B]]);
  first.wait(6000);
  t.same(edgesOf(first), [D], "what a later TC did not repeat keeps its own time");

  const late = neighborOfA(US, caches);
  late.hear(A, same);
  t.same(edgesOf(late), [B, C]);
});

t.test("a TC that repeats the last renews it, and costs no computation", async (t) => {
  const us = neighborOfA(US);
  const repeat = (ansn, metric) => {
    us.hear(A, tc(A, complete(ansn), { [B]: advertised(metric) }));
    us.wait(10_000);
    return [us.counter("routes.computed"), ...new Set(us.column("topology", "metric"))];
  };
  const [computed] = repeat(1, 1);
  t.same(repeat(1, 1), [computed, 1]);
  t.same(repeat(2, 1), [computed, 1]);
  t.same(repeat(3, 7), [computed + 1, 7]);
});

t.test("under the same ANSN, a complete TC takes nothing away", async (t) => {
  const us = neighborOfA(US);
  us.hear(A, [tc(A, complete(1), { [B]: advertised() }), tc(A, complete(1), { [C]: advertised() })]);
  t.same(edgesOf(us), [B, C]);
});

t.test("a TC that differs only in its timestamp and ICV is not read again", async (t) => {
  const cache = new TcCache();
  const read = (proof, address) => {
    const plain = tc("10.0.0.77", complete(1), { [address]: advertised() });
    const tlvs = [...plain.tlvs, tlv(5, 1, proof, proof), tlv(6, 1, 0, 0, 0, proof), tlv(6, 2)];
    return cache.read(readHeader(encodeMessage({ ...plain, tlvs })), 0).content;
  };
  const first = read(1, B);
  t.equal(read(2, B), first);
  t.match(read(3, C).advertisements, [{ address: C }]);
  t.match(first.advertisements, [{ address: B }]);
});

t.test("what is kept of a TC does not rest on the packet that brought it", async (t) => {
  const message = () => readHeader(encodeMessage(tc("10.0.0.78", complete(1), { [B]: advertised() })));
  const cache = new TcCache();
  const raw = message();
  const { content } = cache.read(raw, 0);
  raw.bytes.fill(0);
  t.equal(cache.read(message(), 0).content, content);
  t.not(new TcCache().read(message(), 0).content, content, "and no other cache has it");
});

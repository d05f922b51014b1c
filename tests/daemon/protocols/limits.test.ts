import t from "tap";
import { LoneRouter } from "../../support/lone-router.js";
import { A, advertised, attached, B, C, complete, D, hello, IS, lastingHello, linked } from "../../support/messages.js";
import { TC, tc, US, validity } from "../../support/messages.js";

const forged = (n) => `11.0.${n >> 8}.${n & 255}`;
const range = (count, from = 1) => Array.from({ length: count }, (_, n) => from + n);
const each = (numbers, tlvs) => Object.fromEntries(numbers.map((n) => [forged(n), tlvs]));
const HEARS_US = { [US]: linked() };
const lasting = (ansn = 1) => ({ tlvs: [validity(3_600_000), complete(ansn)] });

/** With A as a working neighbour, which has chosen us to relay for it. */
function start(section, limits, settings) {
  const us = new LoneRouter({ [section]: { limits }, ...settings });
  us.hear(A, lastingHello(A, { [US]: [...linked(), IS.bothMprs] }));
  return { us, hits: (key) => us.counter(`limit.${section}.${key}`) };
}

t.test("forged senders fill the Link Set no further than its limit, with one warning", async (t) => {
  const { us, hits } = start("nhdp", { links: 4 });
  for (const n of range(50)) (us.hear(forged(n), lastingHello(forged(n))), us.wait(30));
  t.equal(us.view("links").length, 4);
  t.equal(hits("links"), 47);
  t.equal(us.routes()[A], A);
  t.equal(us.host.logged.filter((line) => line.startsWith("warn nhdp.limits.links (4)")).length, 1);
  us.hear(B, hello(B, HEARS_US));
  t.equal(us.routes()[B], B, "a newcomer that hears us takes a stranger's place");
});

t.test("a symmetric link gives way only after a long silence", async (t) => {
  const { us } = start("nhdp", { links: 2 });
  us.hear(B, lastingHello(B, HEARS_US));
  us.hear(C, hello(C, HEARS_US));
  t.same(us.routes(), { [A]: A, [B]: B });
  us.wait(121_000);
  us.hear(A, lastingHello(A, HEARS_US));
  us.hear(C, hello(C, HEARS_US));
  t.same(us.routes(), { [A]: A, [C]: C });
});

t.test("neighbours' addresses, lost addresses and 2-hop neighbours are bounded", async (t) => {
  const { us, hits } = start("nhdp", { addresses: 8, lostAddresses: 2, twoHops: 5, twoHopsPerLink: 3 });
  us.hear(B, hello(B, { ...HEARS_US, ...each(range(7), [IS.otherIf]) }));
  t.same([us.view("neighbors").length, hits("addresses")], [1, 1]);
  us.hear(B, hello(B, { ...HEARS_US, ...each(range(6), [IS.otherIf]) }));
  us.hear(B, hello(B, { ...HEARS_US, ...each(range(4, 20), linked()) }));
  t.same([us.view("lost-neighbors").length, hits("lostAddresses")], [2, 4]);
  t.same([us.view("two-hop").length, hits("twoHopsPerLink")], [3, 1]);
  us.hear(A, hello(A, { ...HEARS_US, ...each(range(3, 30), linked()) }));
  t.same([us.view("two-hop").length, hits("twoHops")], [5, 1]);
});

t.test("one source address gets few links, and takes nothing from other newcomers", async (t) => {
  const { us, hits } = start("nhdp", {});
  for (const n of range(1000)) (us.hear(A, lastingHello(forged(n), HEARS_US)), us.wait(2));
  t.same([us.view("links").length, hits("linksPerSource")], [8, 993]);
  us.hear(B, hello(B, HEARS_US));
  t.equal(us.routes()[B], B);
});

t.test("HELLOs beyond a rate are not decoded, and a flood from strangers spares a known neighbour's", async (t) => {
  const { us, hits } = start("nhdp", { strangerRate: 10, helloRate: 3 });
  for (const n of range(100)) us.hear(forged(n), hello(forged(n)));
  t.same([us.counter("hello.processed"), hits("strangerRate")], [10, 91]);
  for (let count = 0; count < 5; count++) us.hear(A, hello(A, HEARS_US));
  t.same([us.counter("hello.processed"), hits("helloRate")], [13, 2]);
  us.wait(1000);
  us.hear(B, hello(B, HEARS_US));
  t.equal(us.routes()[B], B);
});

t.test("a large HELLO counts as several", async (t) => {
  const { us, hits } = start("nhdp", { helloRate: 10 });
  for (let count = 0; count < 5; count++) us.hear(A, hello(A, { ...HEARS_US, ...each(range(100), linked()) }));
  t.equal(hits("helloRate"), 3);
});

t.test("one neighbour's HELLOs from ever new source addresses leave a bounded loss history", async (t) => {
  const { us } = start("nhdp", { links: 2 }, { metric: "dat" });
  for (const n of range(20)) us.hear(forged(n), hello(B, HEARS_US));
  t.ok(us.counter("limit.dat.histories") > 0);
  t.ok(us.router.stack("ipv4").nhdp.rateLimiter.senders.size <= 4);
  t.same(us.routes(), { [A]: A, [B]: B });
});

for (const [key, most, kept] of [
  ["routers", 10, 5],
  ["topology", 40, 5],
  ["duplicates", 10, 5],
]) {
  t.test(`originators that are out of reach get half of "${key}", and the rest are not relayed`, async (t) => {
    const { us, hits } = start("olsrv2", { [key]: most });
    for (const n of range(40)) us.hear(A, tc(forged(n), complete(1), each([100, 101], advertised())));
    us.wait(600);
    t.same([us.view("routers").length, us.sent(TC).filter(({ hopCount }) => hopCount > 0).length], [kept, kept]);
    t.equal(hits(key), 40 - kept);
    us.hear(A, tc(A, complete(1), { [B]: advertised() }));
    us.wait(600);
    us.hear(A, tc(B, complete(1), { [C]: advertised() }));
    t.same(us.routes(), { [A]: A, [B]: A, [C]: A }, "real routers are still learnt");
  });
}

t.test("a full table drops the routers that are out of reach, and then refuses", async (t) => {
  const { us, hits } = start("olsrv2", { routers: 3 });
  const tell = (from, to) => (us.wait(1100), us.hear(A, tc(from, undefined, { [to]: advertised() }, lasting())));
  for (const [from, to] of [
    [forged(1), forged(2)],
    [A, B],
    [B, C],
    [C, D],
    [D, forged(9)],
  ])
    tell(from, to);
  t.same([...new Set(us.column("topology", "from"))], [A, B, C]);
  t.equal(hits("routers"), 1);
});

t.test("tuples are bounded for each router and in all, and their room comes back", async (t) => {
  const { us, hits } = start("olsrv2", { topology: 6, topologyPerRouter: 4 });
  us.hear(B, lastingHello(B, HEARS_US));
  us.hear(A, tc(A, complete(1), each(range(5), attached())));
  us.hear(B, tc(B, complete(1), each(range(3, 10), attached())));
  t.same([us.view("topology").length, hits("topologyPerRouter"), hits("topology")], [6, 1, 1]);
  us.wait(16_000);
  us.hear(B, tc(B, complete(2), each(range(4, 10), attached())));
  t.same([us.view("topology").length, hits("topology")], [4, 1]);
});

t.test("the duplicate sets forget their oldest when a real router fills them", async (t) => {
  const { us, hits } = start("olsrv2", { duplicates: 16 });
  for (let count = 0; count < 100; count++) us.hear(A, tc(A, complete(1), { [B]: advertised() }));
  t.same(
    ["processed", "received", "forwarded"].map((name) => us.view(name).length),
    [16, 16, 16],
  );
  t.equal(hits("duplicates"), 84, "each message that is forgotten counts once");
});

t.test("flooded messages beyond a rate are not decoded, and strangers do not use up a real router's", async (t) => {
  const { us, hits } = start("olsrv2", { strangerRate: 500, floodRate: 1000 });
  for (const n of range(20)) us.hear(A, tc(forged(n), complete(1)));
  t.same([us.counter("tc.processed"), hits("strangerRate")], [6, 14]);
  for (let count = 0; count < 20; count++) us.hear(A, tc(A, complete(1)));
  t.same([us.counter("tc.processed"), hits("floodRate")], [17, 9]);
});

t.test("messages to relay do not pile up while they wait for their jitter", async (t) => {
  const { us } = start("olsrv2", { floodRate: 1e6 }, { interfaces: ["eth0"] });
  us.host.random = () => 0.99;
  us.wait(0);
  us.host.packets = [];
  const padding = { type: 200, extension: 0, value: new Uint8Array(1000) };
  for (let count = 0; count < 70; count++) us.hear(A, tc(A, undefined, {}, { tlvs: [...lasting().tlvs, padding] }));
  us.wait(0);
  t.equal(us.sent(TC).filter(({ hopCount }) => hopCount > 0).length, 70);
});

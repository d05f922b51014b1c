import t from "tap";
import { LoneRouter } from "../../../support/lone-router.js";
import {
  advertised,
  attached,
  complete,
  gateway,
  IS,
  lastingHello,
  linked,
  metric,
  TC,
  tc,
  TC_TIMES,
  validity,
  willing,
  tlv,
} from "../../../support/messages.js";
import { SourcedHost, sourcedRoutes } from "../../../support/sourced-host.js";

const [US, A, B, C] = [1, 2, 3, 4].map((host) => `fd00::${host}`);
const [NET, SOURCE, OTHER] = ["2001:db8:1::/48", "2001:db8::/33", "2001::/16"];
const CAPABLE = tlv(7, 2);
const SOURCE_TLV = tlv(224, 0, 33, 0x20, 0x01, 0x0d, 0xb8, 0);
const sourced = (source = SOURCE_TLV) => [gateway(1, 1), metric("neighborOut", 1), source];
const sourcedDefault = [gateway(1, 2), metric("neighborOut", 1)];
const news = (from, said, ansn = 1, claims = [CAPABLE]) =>
  tc(from, undefined, said, { tlvs: [...TC_TIMES, ...claims, complete(ansn)] });

function start(settings) {
  const us = new LoneRouter(settings, new SourcedHost({ eth0: [US] }));
  us.hear(A, lastingHello(A, { [US]: [...linked(), IS.routingMpr] }));
  return us;
}

const networksOf = (us) =>
  Object.keys(sourcedRoutes(us))
    .filter((key) => key.includes("/"))
    .sort();

t.test("both forms are installed with their sources, never as plain routes, and go when withdrawn", async (t) => {
  const us = start();
  const both = news(A, { [NET]: sourced(), [SOURCE]: sourcedDefault });
  both.addresses.push({ address: NET, tlvs: sourced(tlv(224, 0, 16, 0x20, 0x01)) });
  us.hear(A, both);
  t.same(networksOf(us), [`${NET} from ${OTHER}`, `${NET} from ${SOURCE}`, `::/0 from ${SOURCE}`]);
  us.hear(A, news(A, { [NET]: sourced() }, 2));
  t.same(networksOf(us), [`${NET} from ${SOURCE}`]);
});

t.test("one with no source, every source or a broken source gives no route at all", async (t) => {
  const us = start();
  us.hear(A, news(A, { [NET]: sourced().slice(0, 2), [OTHER]: sourced(tlv(224, 0, 0)), "::/0": sourcedDefault }));
  for (const broken of [tlv(224, 0), tlv(224, 0, 33, 1, 2, 3, 4), tlv(224, 0, 129, ...Array(17).fill(1))])
    us.hear(A, news(A, { [NET]: sourced(broken) }, 2));
  t.same([networksOf(us), us.counter("messages.invalid")], [[], 3]);
});

t.test("the path goes round a router that does not route by source", async (t) => {
  const us = start();
  us.hear(B, lastingHello(B, { [US]: linked(5) }));
  us.hear(A, [
    news(A, { [C]: advertised() }, 1, []),
    news(B, { [C]: advertised() }),
    news(C, { [SOURCE]: sourcedDefault }),
  ]);
  t.match(sourcedRoutes(us), { [C]: A, [`::/0 from ${SOURCE}`]: B });
  us.hear(A, news(A, { [C]: advertised() }));
  t.match(sourcedRoutes(us), { [`::/0 from ${SOURCE}`]: A }, "until it says that it does");
});

t.test("a plain route beside a source-specific one is repeated for all sources", async (t) => {
  const us = start();
  us.hear(B, [lastingHello(B, { [US]: linked() }), news(B, { [NET]: attached(), "::/0": attached() })]);
  us.hear(A, news(A, { [NET]: sourced(), [SOURCE]: sourcedDefault }));
  const plain = { [A]: A, [B]: B, [NET]: B, "::/0": B };
  t.same(sourcedRoutes(us), {
    ...plain,
    [`${NET} from ${SOURCE}`]: A,
    [`${NET} from ::/1`]: B,
    [`${NET} from 8000::/1`]: B,
    [`::/0 from ${SOURCE}`]: A,
  });
  us.hear(A, news(A, {}, 2));
  t.same(sourcedRoutes(us), plain);
});

t.test("what is ours gets no route, but our default route does not hide another's sources", async (t) => {
  const us = start({ networks: [NET, "::/0", { prefix: "::/0", from: OTHER }] });
  us.hear(A, news(A, { [NET]: sourced(), [OTHER]: sourcedDefault, [SOURCE]: sourcedDefault }));
  t.same(networksOf(us), [`::/0 from ${SOURCE}`]);
});

t.test("ours are announced in olsrd2's form, and another router reads them back", async (t) => {
  const networks = [{ prefix: NET, from: SOURCE }, { prefix: "::/0", from: OTHER }, OTHER];
  const us = start({ networks });
  const sent = us.next(TC);
  const attributes = (address) =>
    sent.addresses
      .filter((entry) => entry.address === address)
      .map(({ tlvs }) => tlvs.filter(({ type }) => type !== 7));
  t.same(attributes(NET), [[gateway(1, 1), SOURCE_TLV]]);
  t.same(attributes(OTHER), [[gateway(1, 0)], [gateway(1, 2)]], "olsrd2 reads one GATEWAY from each copy");
  const peer = new LoneRouter({}, new SourcedHost({ eth0: [A] }));
  peer.hear(US, [lastingHello(US, { [A]: linked() }), sent.bytes]);
  t.same(networksOf(peer), [OTHER, `${NET} from ${SOURCE}`, `::/0 from ${OTHER}`]);
});

t.test("the claim to route by source is made only where it is needed, or asked for", async (t) => {
  const claims = (settings, message) => {
    const us = start(settings);
    if (message) us.hear(A, message);
    us.wait(2000);
    return us.next(TC).tlvs.some(({ type, extension }) => type === 7 && extension === 2);
  };
  t.same([claims(), claims({}, news(A, { [B]: advertised() }))], [false, false]);
  t.ok(claims({ olsrv2: { claimSourceSpecific: "always" } }));
  t.ok(claims({}, news(A, { [NET]: sourced() })));
  t.ok(
    claims(
      {},
      lastingHello(
        A,
        { [US]: [...linked(), IS.routingMpr] },
        { tlvs: [validity(60_000), willing(7), tlv(227, 0, 2, 0, 0, 0, 0, 2)] },
      ),
    ),
  );
});

t.test("networks that cannot be announced are refused", async (t) => {
  const refused = (reason, ...networks) => t.throws(() => start({ networks }), reason);
  refused(/only IPv6/, { prefix: "192.0.2.0/24", from: "10.0.0.0/8" });
  refused(/only IPv6/, { prefix: NET, from: "10.0.0.0/8" });
  refused(/every source/, { prefix: NET, from: "::/0" });
  refused(/from 2001:db8::\/33 is given twice/, { prefix: NET, from: SOURCE }, { prefix: NET, from: SOURCE });
  refused(/give both one metric/, SOURCE, { prefix: "::/0", from: SOURCE, metric: 9 });
});

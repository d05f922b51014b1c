import { writeFileSync } from "node:fs";
import t from "tap";
import { Source } from "#daemon/input/source.js";
import { configWarnings } from "#daemon/router/config.js";
import { Authenticator } from "#daemon/router/security/authenticator.js";
import { securitySchema } from "#daemon/router/security/settings.js";
import { decodePacket, readHeader } from "#daemon/wire/rfc5444/decode.js";
import { forwardedCopy } from "#daemon/wire/rfc5444/encode.js";
import { KeyedHost, keyFile, newSecret } from "../../../support/keys.js";
import { LoneRouter } from "../../../support/lone-router.js";
import { A, advertised, B, complete, IS, lastingHello, linked, TC, tc, US } from "../../../support/messages.js";

const SELECTS_US = lastingHello(A, { [US]: [...linked(), IS.floodingMpr] });

function start(t, more = {}, settings = {}, host = new KeyedHost()) {
  const security = { keys: [{ id: "k", file: keyFile(t) }], ...more };
  const signer = (own) => new Authenticator(host, new Source("test", own).parse(securitySchema));
  return {
    security,
    us: new LoneRouter({ security, ...settings }, host),
    friend: signer(security),
    forger: signer({ ...security, keys: [{ id: "k", file: keyFile(t) }] }),
  };
}

t.test("HELLOs that are unsigned, forged, late or from another address make no link", async (t) => {
  const { us, friend, forger } = start(t);
  const genuine = friend.encodeMessage(SELECTS_US, A);
  us.hear(A, [SELECTS_US, forger.encodeMessage(SELECTS_US, A)]);
  us.hear(B, genuine);
  us.wait(6000);
  us.hear(A, genuine);
  t.same([us.view("links"), us.counter("messages.unauthentic"), us.counter("messages.stale")], [[], 3, 1]);
  t.equal(us.host.logged.filter((line) => line.startsWith("warn")).length, 1, "with one warning for all");
  us.hear(A, friend.encodeMessage(SELECTS_US, A));
  t.same(us.routes(), { [A]: A });
});

t.test("a forged TC is not used or forwarded, and does not shut out the real one", async (t) => {
  const { us, friend, forger } = start(t);
  const news = tc(A, complete(1), { [B]: advertised() });
  const forwarded = () => (us.wait(1000), us.sent(TC).filter(({ originator }) => originator === A));
  us.hear(A, [friend.encodeMessage(SELECTS_US, A), forger.encodeMessage(news)]);
  t.same([forwarded(), us.view("topology")], [[], []]);
  const genuine = friend.encodeMessage(news);
  us.hear(A, genuine);
  t.same(
    forwarded().map(({ bytes }) => [...bytes]),
    [[...forwardedCopy(readHeader(genuine))]],
  );
  t.equal(us.routes()[B], A);
});

t.test("gaps in the numbers count for DAT only if they are signed", async (t) => {
  const metricAfter = (protect, gapsOf) => {
    const { us, ...signers } = start(t, { protect }, { metric: "dat" });
    const send = (signer, number, messages) =>
      us.hearPacket(
        A,
        signer.encodePacket(
          number,
          messages.map((message) => signer.encodeMessage(message, A, undefined, { run: 1, sequenceNumber: number })),
          A,
        ),
      );
    send(signers.friend, 0, [SELECTS_US]);
    if (gapsOf) send(signers[gapsOf], 50, [SELECTS_US]);
    if (gapsOf) send(signers.forger, 100, []);
    us.wait(1000);
    return us.column("links", "inMetric")[0];
  };
  for (const protect of [["messages"], ["packets"]]) {
    t.equal(metricAfter(protect, "forger"), metricAfter(protect), protect[0]);
    t.ok(metricAfter(protect, "friend") > metricAfter(protect));
  }
});

t.test("signed packets fit the MTU, also after a reload has added a key", async (t) => {
  const networks = Array.from({ length: 250 }, (_, index) => ({
    prefix: `10.${index}.${index}.0/24`,
    metric: index + 1,
  }));
  for (const protect of [["messages"], ["packets"], ["packets", "messages", "addresses"]]) {
    const { us, security, friend } = start(t, { protect }, { networks }, new KeyedHost(undefined, { mtu: 576 }));
    us.wait(2000);
    us.reload({
      networks,
      security: { ...security, keys: [...security.keys, { id: "long", file: keyFile(t), hash: "sha512" }] },
    });
    us.wait(4000);
    const sizes = us.host.packets.map(({ bytes }) => bytes.length + 28);
    t.ok(Math.max(...sizes) <= 576 && Math.max(...sizes) > 500, protect.join(), { sizes });
    const { bytes } = us.host.packets.at(-1);
    t.same(
      [friend.checkPacket(bytes, US), friend.checkMessage(decodePacket(bytes).messages[0], US)],
      [undefined, undefined],
    );
  }
});

t.test("a reload reads the key's file again in place, and a bad one changes nothing", async (t) => {
  const { us, security, friend } = start(t);
  const { router } = us;
  const hearFriend = () => (us.hear(A, friend.encodeMessage(SELECTS_US, A)), us.counter("hello.processed"));
  t.equal(hearFriend(), 1);
  writeFileSync(security.keys[0].file, "");
  t.throws(() => us.reload({ security, transport: "ip" }), /holds no key/);
  t.equal(hearFriend(), 2);
  writeFileSync(security.keys[0].file, newSecret());
  us.reload({ security });
  t.equal(hearFriend(), 2, "the old key is gone");
  t.equal(us.router, router);
  t.same([us.routes(), us.host.changes.length], [{ [A]: A }, 1]);
});

t.test("without enforcement, what fails is counted and still believed", async (t) => {
  const { us } = start(t, { enforce: false });
  us.hear(A, SELECTS_US);
  t.same([us.routes(), us.counter("messages.unauthentic")], [{ [A]: A }, 1]);
});

t.test("a window that relays' jitter would use up in a few hops draws a warning", async (t) => {
  const slow = { nhdp: { helloInterval: "20s" }, olsrv2: { tcInterval: "60s" } };
  const warnings = (security, settings) => configWarnings(start(t, security, settings).us.router.config);
  t.match(warnings({}, slow), [/up to 5s.* after 3 of them.*"security.tcWindow"/]);
  t.same([warnings({}), warnings({ tcWindow: "50s" }, slow), warnings({ protect: ["packets"] }, slow)], [[], [], []]);
  t.equal(warnings({ timestamp: "none" }, slow).length, 1, "only that of replays");
});

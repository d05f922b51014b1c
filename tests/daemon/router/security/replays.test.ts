// Replays that are quick enough to pass the check of their time.
import t from "tap";
import { Source } from "#daemon/input/source.js";
import { Demultiplexer } from "#daemon/router/demultiplexer.js";
import { Authenticator } from "#daemon/router/security/authenticator.js";
import { securitySchema } from "#daemon/router/security/settings.js";
import { timeTlvs } from "#daemon/protocols/common/message-times.js";
import { KeyedHost, keyFile } from "../../../support/keys.js";
import { A, complete, hello, HELLO, tc } from "../../../support/messages.js";
import { renumbered } from "../../../support/renumbered.js";
import { counterOf, expectThat, simulate } from "../../../support/simulation.js";

/** A demultiplexer, and a neighbour whose clock is `skew` ahead. `told` gathers the numbers that listeners get. */
function pair(t, more = {}) {
  const host = new KeyedHost();
  const settings = new Source("test", { keys: [{ file: keyFile(t) }], ...more }).parse(securitySchema);
  const us = { told: [], hellos: 0, skew: 0, host };
  const ours = new Authenticator(host, settings);
  const theirs = new Authenticator({ loadKeys: host.loadKeys, wallClock: () => host.wallClock() + us.skew }, settings);
  const demultiplexer = new Demultiplexer(host, { count() {} }, () => ours);
  demultiplexer.onPacket("ipv4", ({ packet }) => us.told.push(packet.sequenceNumber));
  demultiplexer.onMessage("ipv4", HELLO, () => us.hellos++);
  let packets = 1000;
  const packet = (message, number) =>
    theirs.encodePacket(packets++, [theirs.encodeMessage(message, A, undefined, number)], A);
  return Object.assign(us, {
    wait: (time) => host.clock.advance(time),
    hello: (run, sequenceNumber) => packet(hello(A, {}), { run, sequenceNumber }),
    /** As release 0.1.0 sends it. */
    unnumbered: (time) => packet(hello(A, {}, { tlvs: timeTlvs({ time: 3 * time }, { time }) })),
    tc: () => packet(tc(A, complete(1), {})),
    hear: (...all) => all.forEach((bytes) => demultiplexer.receive("eth0", A, bytes)),
  });
}

t.test("a link is measured by the signed numbers of its HELLOs, each once and in order", async (t) => {
  const us = pair(t);
  const [first, flood, overtaken, lost, last] = [
    us.hello(7, 65_535),
    us.tc(),
    us.hello(7, 0),
    us.hello(7, 1),
    us.hello(7, 2),
  ];
  us.hear(first, first, renumbered(first, 9), flood, renumbered(flood, 5000));
  us.hear(renumbered(overtaken, 30_000), overtaken, last, lost, first);
  t.same([us.told, us.hellos], [[65_535, 0, 2], 3]);
});

t.test("a restart is believed at once, and the run before it does not come back", async (t) => {
  for (const pause of [0, 1000]) {
    const us = pair(t);
    const [heard, lost] = [us.hello(1, 10), us.hello(1, 11)];
    us.hear(heard);
    us.wait(pause);
    us.hear(us.hello(2, 9), lost, heard, us.hello(2, 10), lost);
    t.same(us.told, [10, 9, 10], `after ${pause} ms`);
  }
});

t.test("a clock that is set back shuts no neighbour out, and lets no replay in", async (t) => {
  const us = pair(t);
  const early = us.hello(1, 1);
  us.hear(early);
  us.skew = -3000;
  us.hear(us.hello(1, 2), early);
  us.host.began -= 3_600_000;
  us.hear(us.hello(2, 500));
  t.same(us.told, [1, 2, 500]);
});

t.test("HELLOs that have no number are counted by their signed times", async (t) => {
  const steps = (us) => us.told.slice(1).map((number, index) => number - us.told[index]);
  for (const timestamp of ["posix", "milliseconds"]) {
    const us = pair(t, { timestamp });
    const sent = [];
    for (const pause of [0, 1500, 2000, 1600, 1900, 1700, 2000, 1800]) {
      us.wait(pause);
      sent.push(us.unnumbered(2000));
      if (![4, 6, 7].includes(sent.length)) us.hear(renumbered(sent.at(-1), 999 * sent.length), ...sent.slice(-2));
    }
    t.same(steps(us), [1, 1, 2, 3], timestamp);
  }
  const us = pair(t);
  for (let count = 0; count < 10; count++, us.wait(400)) us.hear(us.unnumbered(400));
  t.same([steps(us), us.hellos], [[1, 1, 1], 10], "several in one tick are no loss, and are all read");
});

t.test("packets with an ICV of their own are all counted, each once", async (t) => {
  for (const protect of [["packets"], ["packets", "messages"]]) {
    const us = pair(t, { protect });
    const [first, flood, last] = [us.hello(1, 1), us.tc(), us.hello(1, 2)];
    us.hear(first, flood, first, renumbered(flood, 9), last, flood);
    t.same(us.told, [1000, 1001, 1002], protect.join());
  }
});

/** `interfere` decides what a hears of each packet of b's. Gives what a has made of b in a minute of that. */
async function judgedUnder(t, interfere, then = (lab) => lab.wait("60s")) {
  const lab = await simulate(t, {
    defaults: { config: { security: { keys: [{ file: keyFile(t, "one key for every run") }] } } },
    // So that b also sends packets that hold only a's own TCs, which a has seen.
    nodes: { a: { networks: ["192.0.2.0/24"] } },
    links: ["a -- b -- c -- d"],
  });
  await expectThat(t, lab, "converged");
  await lab.wait("5s");
  const a = lab.labState.testbed.node("a");
  const receive = a.receive.bind(a);
  const heard = [];
  a.receive = (name, packet) => {
    heard.push(packet.bytes);
    for (const bytes of interfere(packet.bytes, heard)) receive(name, { ...packet, bytes });
  };
  let restarts = 0;
  a.daemon.router.stack("ipv4").nhdp.extend({ neighborRestarted: () => restarts++ });
  await then(lab);
  const [{ inMetric }] = await lab.ask("a", "links");
  return { seen: { inMetric, restarts }, replayed: await counterOf(lab, "a", "messages.replayed") };
}

t.test("in a network, no replay fakes a restart or changes a metric", async (t) => {
  const clean = await judgedUnder(t, (bytes) => [bytes]);
  t.same([clean.seen.restarts, clean.replayed], [0, 0]);
  const replays = {
    verbatim: (bytes, heard) => [bytes, ...heard.slice(-3, -2)],
    "with a gap": (bytes) => [bytes, renumbered(bytes, 100)],
    "with a jump": (bytes) => [bytes, renumbered(bytes, 30_000)],
    "ahead of the original": (bytes) => [renumbered(bytes, 100), bytes],
    "in place of a lost original": (bytes, heard) => [heard.length % 3 ? bytes : renumbered(bytes, 30_000)],
  };
  for (const [name, interfere] of Object.entries(replays))
    t.same((await judgedUnder(t, interfere)).seen, clean.seen, name);

  const losing = (extra) => (bytes, heard) => (heard.length % 3 ? [bytes, ...extra(bytes)] : []);
  const lossy = await judgedUnder(
    t,
    losing(() => []),
  );
  t.ok(lossy.seen.inMetric > clean.seen.inMetric, "real loss still shows");
  const masked = await judgedUnder(
    t,
    losing((bytes) => Array(20).fill(renumbered(bytes, 1))),
  );
  t.ok(masked.seen.inMetric > 1.2 * clean.seen.inMetric, "and cannot be hidden");

  const crash = async (lab) => {
    for (const step of [{ kill: "b" }, { start: "b" }, { wait: "10s" }]) await lab.act(step);
  };
  t.equal((await judgedUnder(t, replays.verbatim, crash)).seen.restarts, 1, "a real restart is noticed, once");
});

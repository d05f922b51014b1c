import { join } from "node:path";
import {
  brdpAdvertisement,
  brioOption,
  Flag,
  MAXIMUM_UPM,
  readBrdp,
} from "#daemon/protocols/autoconf/brdp/messages.js";
import { readIcmp } from "#daemon/wire/icmp-message.js";
import { icmpPacket } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { autoconfLab, recordFrames } from "../../../support/autoconf.js";
import { labFor, passes, ROOT } from "../../../support/labs.js";
import { counterOf, expectThat } from "../../../support/simulation.js";

const BRDP = { method: "brdp", increment: 10 };
const [ONE, TWO] = ["2001:db8:1::/64", "2001:db8:2::/64"];

const briosIn = (frames, name) =>
  frames
    .filter(({ type, from }) => type === 134 && from === name)
    .flatMap(({ bytes }) => readBrdp(readIcmp(bytes, [134])).brios);

const uses = (t, lab, nodes, prefix, patience) =>
  expectThat(t, lab, { addressed: prefix, nodes, preferred: true }, patience);

/** One router without OLSRv2, which hears made-up neighbours. */
async function listener(t, settings = {}) {
  const lab = await autoconfLab(t, { ...BRDP, ...settings }, ["a -- x"], { manual: ["x"], config: { olsrv2: false } });
  const hear = async (neighbor, brio, interval = 60_000) => {
    const whole = { border: "2001:db8:1::1", prefixLength: 64, flags: 0, sequence: 1, hops: 0, upm: 0, ...brio };
    const header = { source: `fe80::${neighbor}`, destination: "ff02::1", hopLimit: 255 };
    lab.labState.testbed
      .node("x")
      .stack.sendFrame("eth0", readIpPacket(icmpPacket(header, brdpAdvertisement([brioOption(whole)], interval))));
    await lab.wait("300ms");
    return (await lab.ask("a", "autoconf"))[0];
  };
  return { lab, hear };
}

export function brdpSuite(t) {
  t.test("brdp: each hop adds its increment, and advertisements come at random intervals", async (t) => {
    const lab = await autoconfLab(t, BRDP, ["br -- a -- b -- c"], {
      own: { br: { prefix: ONE, metric: 100, dhcp: true } },
    });
    await expectThat(t, lab, { addressed: ONE }, { within: "20s", for: "3s" });
    const frames = recordFrames(lab);
    await lab.wait("12s");
    const last = ["br", "a", "b", "c"].map((name) => briosIn(frames, name).at(-1));
    t.same(
      last.map(({ hops, upm, flags }) => [hops, upm, flags]),
      [0, 1, 2, 3].map((hops) => [hops, 100 + 10 * hops, Flag.DHCP]),
    );
    const own = frames.filter(({ from }) => from === "br");
    const gaps = own.slice(1).map(({ time }, at) => time - own[at].time);
    t.ok(new Set(gaps).size > 2 && gaps.every((gap) => gap >= 1000 && gap <= 3000), gaps.join());
    t.match(own[0].payload.toString("hex", 4), /^0{24}0701000000000bb8fd044004....00000000006400000000/, "the layout");
  });

  t.test("brdp: without a set increment, the link's metric is added", async (t) => {
    const config = { metric: { type: "fixed", value: 200 } };
    const lab = await autoconfLab(t, { method: "brdp" }, ["br -- a"], { own: { br: { prefix: ONE } }, config });
    await uses(t, lab, "a", ONE);
    t.match(await lab.ask("a", "autoconf"), [{ upm: 200 }]);
  });

  t.test("brdp: a lost uplink is announced three times, and a flow moves with next to no outage", async (t) => {
    const lab = await labFor(t, "sim", join(ROOT, "topologies/autoconf/brdp-two-borders.yaml"));
    await uses(t, lab, "a", ONE, { within: "30s", for: "5s" });
    t.match(
      await lab.ask("a", "addresses"),
      [{ address: /^2001:db8:2:/, state: "deprecated" }],
      "a standby address is held",
    );
    await lab.act({ flow: { name: "out", type: "ping", from: "a", to: "2001:db8:ffff::1", for: "15s" } });
    await lab.wait("1s");
    const frames = recordFrames(lab);
    await lab.act({ unplug: "west:wan" });
    await uses(t, lab, "a", TWO, { within: "500ms" });
    await expectThat(t, lab, { addressed: ONE, nodes: "a" }, { for: "9s" });
    await passes(t, lab, { expect: { flow: "out", outage: "500ms" } });
    await expectThat(t, lab, { addressed: ONE, nodes: "a", count: 0 }, { within: "0s" });
    for (const name of ["west", "a"]) {
      const losses = briosIn(frames, name).filter(({ upm, flags }) => upm === MAXIMUM_UPM && flags & Flag.FLOATING);
      t.equal(losses.length, 3, name);
    }
  });

  t.test(
    "brdp: a new address is used only once it has had time to be routed, and a small gain moves nothing",
    async (t) => {
      const { lab, hear } = await listener(t, { addresses: 1 });
      await hear(1, { upm: 1000 });
      await hear(2, { border: "2001:db8:2::1", upm: 950 });
      await expectThat(t, lab, { addressed: TWO, count: 0 }, { for: "4s" });
      await hear(2, { border: "2001:db8:2::1", upm: 100 });
      await expectThat(t, lab, { addressed: TWO }, { within: "0s" });
      await uses(t, lab, "a", ONE, { for: "2500ms" });
      await uses(t, lab, "a", TWO, { within: "1s" });
      const tables = [...lab.labState.testbed.node("a").kernel.fib.tables()].filter(({ from }) => from);
      const routes = tables.flatMap(({ from, table }) =>
        table.all().map(({ destination }) => `${destination} from ${from}`),
      );
      t.same(routes.sort(), [`::/0 from ${ONE}`, `::/0 from ${TWO}`]);
    },
  );

  t.test("brdp: when the border router dies, nothing counts to infinity", async (t) => {
    const lab = await autoconfLab(t, BRDP, ["br -- a -- b -- c -- a", "br -- b"], { own: { br: { prefix: ONE } } });
    await expectThat(t, lab, "converged", { within: "30s", for: "5s" });
    const frames = recordFrames(lab);
    await lab.act({ kill: "br" });
    await expectThat(t, lab, { addressed: ONE, count: 0 }, { within: "25s" });
    const metrics = ["a", "b", "c"].flatMap((name) => briosIn(frames, name).map(({ upm }) => upm));
    t.ok(metrics.includes(MAXIMUM_UPM) && metrics.every((upm) => upm <= 30 || upm === MAXIMUM_UPM), metrics.join());
    await lab.wait("20s");
    t.same(await lab.ask("c", "borders"), [], "the cache is cleaned");
  });

  t.test("brdp: a sibling's path is taken only under a newer sequence number", async (t) => {
    const { hear } = await listener(t);
    t.match(await hear(1, {}), { upm: 10 });
    await hear(2, { upm: 10, hops: 1 });
    t.match(await hear(1, { upm: MAXIMUM_UPM }), { state: "local" });
    t.match(await hear(2, { upm: 10, hops: 1, sequence: 2 }), { upm: 20 });
  });

  t.test("brdp: a step of 65,000 in the sequence number is accepted, and one of 65,001 is not", async (t) => {
    const { lab, hear } = await listener(t);
    await hear(1, { sequence: 0 });
    t.match(await hear(1, { sequence: 65_001, upm: 5 }), { upm: 10 });
    t.equal(await counterOf(lab, "a", "brdp.outdated"), 1);
    t.match(await hear(1, { sequence: 65_000, upm: 7 }), { upm: 17 });
  });

  t.test("brdp: flags and services outweigh the metric, and a loop-prone path is not passed on", async (t) => {
    const second = { border: "2001:db8:2::1", upm: 500 };
    for (const [settings, first, other, expected] of [
      [{}, {}, {}, 10],
      [{}, { flags: Flag.FLOATING }, {}, 510],
      [{}, { flags: Flag.AUTHORIZATION, service: "paid" }, {}, 510],
      [{ services: "paid" }, {}, { flags: Flag.AUTHORIZATION, service: "paid" }, 510],
      [{ emergency: true }, {}, { flags: Flag.EMERGENCY }, 510],
      [{}, { flags: Flag.LOOP_PRONE }, {}, 510],
    ]) {
      const { lab, hear } = await listener(t, { settleTime: "0s", ...settings });
      const frames = recordFrames(lab);
      await hear(1, first);
      t.equal((await hear(2, { ...second, ...other })).upm, expected, JSON.stringify([settings, first, other]));
      t.notOk(briosIn(frames, "a").some(({ flags }) => flags & Flag.LOOP_PRONE));
    }
  });

  t.test("brdp: each service has its own address, and with little room distinct services come first", async (t) => {
    const own = {
      one: { prefix: ONE, services: ["web", "voip"] },
      two: { prefix: TWO, services: "web" },
      a: { maxOptions: 2 },
    };
    const lab = await autoconfLab(t, BRDP, ["one -- a -- two"], { own: { ...own, one: { ...own.one, metric: 50 } } });
    await lab.wait("10s");
    const frames = recordFrames(lab);
    await lab.wait("3s");
    t.same(
      briosIn(frames, "a")
        .slice(0, 2)
        .map(({ service, upm }) => [service, upm]),
      [
        ["web", 10],
        ["voip", 60],
      ],
    );
    t.equal(new Set(briosIn(frames, "one").flatMap(({ hops, border }) => (hops === 0 ? border : []))).size, 2);
  });

  t.test("brdp: a full cache lets in only what is cheaper than its worst", async (t) => {
    const { lab, hear } = await listener(t, { limits: { cache: 2 } });
    for (const [neighbor, upm] of [10, 50, 90, 30].entries()) await hear(neighbor + 1, { upm });
    t.same(
      (await lab.ask("a", "borders")).map(({ upm }) => upm),
      [20, 40],
    );
    t.equal(await counterOf(lab, "a", "limit.autoconf.cache"), 2);
  });

  t.test("brdp: a link costs what its worse direction does", async (t) => {
    for (const direction of ["br -> a", "a -> br"]) {
      const [worse, better] = [direction, direction.replace("->", "<-")];
      const links = [
        { link: worse, cost: 3 },
        { link: better, cost: 1 },
        { link: "br -- b", cost: 3 },
      ];
      const lab = await autoconfLab(t, { method: "brdp" }, links, { own: { br: { prefix: ONE } } });
      await expectThat(t, lab, "converged", { within: "30s", for: "5s" });
      const [[a], [b]] = await Promise.all(["a", "b"].map((name) => lab.ask(name, "autoconf")));
      t.equal(a.upm, b.upm, direction);
    }
  });

  t.test(
    "brdp: a solicitation and the S flag each bring an advertisement at once, and nothing else does",
    async (t) => {
      const { lab, hear } = await listener(t, { minInterval: "60s", maxInterval: "60s" });
      await hear(1, {});
      const frames = recordFrames(lab);
      await hear(1, { sequence: 2 });
      await hear(1, { sequence: 3, flags: Flag.SOLICITED });
      await hear(1, { sequence: 3, flags: Flag.SOLICITED });
      await lab.act({ start: "x" });
      await lab.wait("300ms");
      t.same(
        briosIn(frames, "a").map(({ sequence, flags }) => [sequence, flags]),
        [
          [3, Flag.SOLICITED],
          [3, 0],
        ],
      );
    },
  );

  t.test("brdp: three missed advertisements break a path", async (t) => {
    const { lab, hear } = await listener(t);
    await hear(1, {}, 2000);
    await uses(t, lab, "a", ONE, { for: "5s" });
    await lab.wait("4s");
    t.match(await lab.ask("a", "autoconf"), [{ state: "local" }]);
  });

  t.test("brdp: under a border router with a ULA, new connections avoid the MANET-local address", async (t) => {
    for (const [border, count] of [
      ["2001:db8:1::1", 1],
      ["fd07::1", 0],
    ]) {
      const { lab, hear } = await listener(t);
      await hear(1, { border });
      await expectThat(t, lab, { addressed: "fd6d:616e:6574::/64", preferred: true, count }, { within: "0s" });
    }
  });

  t.test("brdp: packets to a border router take OLSRv2's way, whatever services it has", async (t) => {
    const own = { br: { prefix: ONE, services: ["web", "voip"] } };
    const lab = await autoconfLab(t, BRDP, [{ link: "a -- br", cost: 9 }, "a -- b -- br"], { own });
    await expectThat(t, lab, "converged", { within: "30s", for: "10s" });
    const [{ nextHops }] = lab.labState.testbed.node("a").kernel.fib.table(254, ONE).all();
    t.ok(
      lab.labState.testbed.node("b").kernel.interfaces.some(({ addresses }) => addresses.includes(nextHops[0].gateway)),
    );
  });

  t.test("brdp: two border routers with one prefix make no loop where OLSRv2 counts otherwise", async (t) => {
    const dear = ["west -- a", "b -- east"].map((link) => ({ link, cost: 9 }));
    const links = [...dear, "west -- x -- b -- a -- y -- east"];
    const nodes = Object.fromEntries(["west", "east"].map((name) => [name, { config: { autoconf: { prefix: ONE } } }]));
    const lab = await autoconfLab(t, BRDP, links, { nodes });
    await lab.wait("30s");
    await expectThat(t, lab, "converged", { for: "10s" });
  });

  t.test("brdp: the oracle follows packets to the border router of their source, and finds stale routes", async (t) => {
    const own = { west: { prefix: ONE, uplink: "wan" }, east: { prefix: TWO } };
    const nodes = { west: { interfaces: { eth0: {}, wan: { manet: false, addresses: "none" } } } };
    const lab = await autoconfLab(t, BRDP, ["west:eth0 -- a -- b -- east"], { own, nodes });
    await expectThat(t, lab, { addressed: TWO, nodes: "a" });
    await expectThat(t, lab, "converged", { within: "30s", for: "5s" });
    const faults = () => lab.faults().map(({ kind, source, destination }) => `${kind}: ${source} to ${destination}`);
    const table = lab.labState.testbed.node("a").kernel.fib.table(254, TWO);
    const routes = table.all();
    table.replaceAll([], lab.labState.now());
    t.same(faults(), [`loop: a to ::/0 from ${TWO}`], "west holds no address there");
    table.replaceAll(routes, lab.labState.now());
    await lab.act({ unplug: "west:wan" });
    t.ok(faults().includes(`stale-route: b to ::/0 from ${ONE}`), faults().join());
    await expectThat(t, lab, "converged", { within: "30s", for: "5s" });
  });

  t.test("brdp: the oracle aims outside every border router's prefix", async (t) => {
    const own = { near: { prefix: "2001:db8::/48" }, far: { prefix: TWO } };
    const lab = await autoconfLab(t, BRDP, ["a -- near -- far"], { own });
    await expectThat(t, lab, { addressed: TWO, nodes: "a" });
    await expectThat(t, lab, "converged", { within: "30s", for: "5s" });
  });
}

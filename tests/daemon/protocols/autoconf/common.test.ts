// What all methods share: the address manager, saved state, bad input, and the lab's view of addresses that change.
import { icmpPacket } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { addressesOf, autoconfLab } from "../../../support/autoconf.js";
import { passes } from "../../../support/labs.js";
import { counterOf, expectThat, simulate } from "../../../support/simulation.js";

const PERKINS = { method: "perkins", prefix: "10.7.0.0/24" };
const MAD = { method: "mad", prefix: "10.7.0.0/24", interval: "1s" };
const TWINS = { own: { a: { request: "10.7.0.5" }, c: { request: "10.7.0.5" } } };

export function sharedSuite(t) {
  t.test("the lab leaves a node bare only where it will address itself, and waits for that", async (t) => {
    const lab = await autoconfLab(t, PERKINS, ["a -- b"], { families: ["ipv4", "ipv6"] });
    t.same(addressesOf(lab, "a"), ["fd00::1"]);
    t.match(await lab.expect("converged", { within: "1s" }), { passed: false, message: "a has no IPv4 address" });
    t.match(await lab.expect("unique", { within: "0s" }), { passed: false, message: "b has no IPv4 address" });
    await passes(t, lab, { expect: { ping: ["a", "b"], family: "ipv4" }, within: "20s" });
    const bare = await simulate(t, { nodes: { a: { addresses: "none" } } });
    t.same(addressesOf(bare, "a"), []);
  });

  t.test("the expectations on addresses fail, and say why", async (t) => {
    const lab = await autoconfLab(t, PERKINS, ["a -- b -- c"], TWINS);
    await lab.cut("b -- c");
    await expectThat(t, lab, "converged");
    const fails = async (expectation, message) =>
      t.match(await lab.expect(expectation, { within: "0s" }), { passed: false, message });
    await fails("unique", "a and c have 10.7.0.5");
    await fails({ addressed: "10.8.0.0/16" }, "a has no address in 10.8.0.0/16");
    await fails({ addressed: "10.7.0.5", count: 1 }, "2 nodes, not 1, have one (a, c)");
    await fails({ addressed: "10.7.0.0/24", distinct: 32 }, "a and c share 10.7.0.5");
    await fails({ addressed: "10.7.0.0/24", shared: 32 }, /10\.7\.0\.5 has a, c/);
    await lab.restore("b -- c");
    await fails("converged", "a and c both have 10.7.0.5");
  });

  t.test("a flow follows its receiver to a new address", async (t) => {
    const lab = await autoconfLab(t, MAD, ["a -- b -- c"], {
      ...TWINS,
      manual: ["c"],
      nodes: { c: { addresses: ["10.7.0.5"] } },
    });
    await expectThat(t, lab, "converged");
    await lab.act({ flow: { name: "f", type: "udp", from: "b", to: "a", for: "20s" } });
    await lab.wait("2s");
    await lab.act({ start: "c" });
    await passes(t, lab, { expect: { flow: "f", outage: "6s" } });
    t.not(lab.addressOf("a"), "10.7.0.5");
  });

  for (const [method, settings] of Object.entries({ perkins: PERKINS, mad: MAD, yaap: { method: "yaap" } })) {
    t.test(`${method}: the identifier and the address outlive a restart and a crash`, async (t) => {
      const lab = await autoconfLab(t, settings, ["a -- b"]);
      await expectThat(t, lab, "converged", { within: "60s", for: "3s" });
      const [{ identifier, addresses }] = await lab.ask("a", "autoconf");
      await lab.act({ stop: "a" });
      t.same(addressesOf(lab, "a"), [], "a router that stops gives up its address");
      await lab.act({ start: "a" });
      await expectThat(t, lab, "converged");
      await lab.act({ kill: "a" });
      await lab.act({ start: "a" });
      await lab.wait("16s");
      t.match(await lab.ask("a", "autoconf"), [{ method, identifier }]);
      t.same(addressesOf(lab, "a"), addresses);
      t.equal(await counterOf(lab, "a", "autoconf.removed"), 0, "it is held all through the crash");
    });
  }

  for (const settings of [PERKINS, MAD]) {
    t.test(`${settings.method}: a request that a reload brings replaces the address`, async (t) => {
      const lab = await autoconfLab(t, settings, ["a -- b"], { own: { a: { request: "10.7.0.5" } } });
      await expectThat(t, lab, { addressed: "10.7.0.5", nodes: "a" }, { within: "5s", for: "3s" });
      await lab.act({ reload: "a", config: { autoconf: { request: "10.7.0.6" } } });
      await lab.wait("16s");
      t.same(addressesOf(lab, "a"), ["10.7.0.6"]);
    });
  }

  t.test("a lost address is put back, and one that we did not assign is never removed", async (t) => {
    const nodes = { a: { addresses: ["192.0.2.1"] }, b: { addresses: ["10.7.0.200"] } };
    const lab = await autoconfLab(t, PERKINS, ["a -- b"], { nodes, own: { a: { request: "10.7.0.5" } } });
    await expectThat(t, lab, { addressed: "10.7.0.5", nodes: "a" });
    await lab.act({ address: { node: "a", remove: "10.7.0.5" } });
    await lab.wait("1s");
    t.match(await lab.ask("a", "addresses"), [
      { address: "192.0.2.1/32", state: "static" },
      { address: "10.7.0.5/32", state: "preferred" },
    ]);
    t.match(await lab.ask("b", "autoconf"), [{ state: "static" }], "an address in the pool is enough");
    await lab.act({ reload: "a", config: { autoconf: { method: "mad", prefix: [], request: [] } } });
    await lab.act({ stop: "b" });
    await lab.wait("1s");
    t.same([addressesOf(lab, "a"), addressesOf(lab, "b")], [["192.0.2.1"], ["10.7.0.200"]]);
  });

  t.test("a router with two radios is reached over both", async (t) => {
    const lab = await autoconfLab(t, PERKINS, ["a -- b", "b:wlan -- c"]);
    await expectThat(t, lab, "converged");
    await passes(t, lab, { expect: { ping: ["a", "c"] } });
    await lab.act({ manetctl: { node: "b", command: "unset interfaces.wlan" } });
    await lab.wait("1s");
    const holding = lab.labState.testbed.node("b").kernel.interfaces.filter(({ addresses }) => addresses.length > 0);
    t.match(
      holding,
      { length: 1, 0: { name: "eth0" } },
      "an interface that is taken out of the config loses the address",
    );
  });

  for (const settings of [
    { method: "perkins", prefix: "10.7.0.0/30" },
    { method: "mad", prefix: "10.7.0.0/30", interval: "1s" },
    { method: "yaap", prefix: "fd07::/63" },
  ]) {
    t.test(
      `${settings.method}: a full pool is an error, and is tried ever less often until there is room`,
      async (t) => {
        const config = { nhdp: { helloInterval: "5s" } };
        const lab = await autoconfLab(t, settings, ["a -- b -- late"], { manual: ["late"], config });
        await expectThat(t, lab, "unique", { within: "60s", for: "4s" });
        const before = [addressesOf(lab, "a"), addressesOf(lab, "b")];
        await lab.act({ start: "late" });
        await lab.wait("40s");
        const errors = lab.log("late").matchAll(/error autoconf: the pool \S+ is full.*again in ([\d.]+)s/g);
        const waits = [...errors].map(([, seconds]) => Number(seconds));
        t.ok(waits.length >= 2 && waits.length <= 4 && waits.every((wait, at) => wait >= 5 * 2 ** at), waits.join());
        t.match(await lab.ask("late", "autoconf"), [{ state: "pool-full" }]);
        t.same([addressesOf(lab, "a"), addressesOf(lab, "b"), addressesOf(lab, "late")], [...before, []]);
        await lab.act({ stop: "a" });
        await expectThat(t, lab, "unique", { within: "200s", for: "4s" });
      },
    );
  }

  t.test("malformed ICMP and ND options are counted and dropped", async (t) => {
    const link = { source: "fe80::9", destination: "ff02::1", hopLimit: 255 };
    const advertisement = (...options) => [134, ...new Array(15).fill(0), ...options];
    const spoilt = icmpPacket(link, Uint8Array.from(advertisement())).fill(1, 50, 51);
    const common = [
      spoilt,
      ...[advertisement(253, 0), advertisement(253, 4, 0, 0, 0, 0, 0, 0)].map((bytes) =>
        icmpPacket(link, Uint8Array.from(bytes)),
      ),
    ];
    const short = (type) => icmpPacket(link, Uint8Array.from(advertisement(type, 1, 0, 0, 0, 0, 0, 0)));
    const request = { source: "169.254.0.9", destination: "255.255.255.255", hopLimit: 9 };
    for (const [settings, packets] of [
      [
        { method: "brdp" },
        [...common, short(253), icmpPacket({ ...link, hopLimit: 254 }, Uint8Array.from(advertisement()))],
      ],
      [{ method: "haa" }, [...common, short(254), icmpPacket(link, Uint8Array.of(200, 0, 0, 0, 0, 0, 0, 0))]],
      [PERKINS, [icmpPacket(request, Uint8Array.of(253, 1, 0, 0, 169, 254, 0, 9))]],
    ]) {
      const lab = await autoconfLab(t, settings, ["a -- b"]);
      for (const packet of packets) lab.labState.testbed.node("b").stack.sendFrame("eth0", readIpPacket(packet));
      await lab.wait("10ms");
      t.equal(await counterOf(lab, "a", "autoconf.malformed"), packets.length, settings.method);
    }
  });

  t.test("a ping is not answered by its own sender, who has the target's address too", async (t) => {
    const lab = await autoconfLab(t, MAD, ["a -- b -- c"], TWINS);
    await lab.cut("b -- c");
    const ping = { expect: { ping: ["a", "c"] }, within: "10s" };
    t.match(await lab.step(ping), { passed: false, message: "a has 10.7.0.5 too" });
    await lab.restore("b -- c");
    await passes(t, lab, { ...ping, within: "30s" });
    t.not(lab.addressOf("a"), lab.addressOf("c"));
  });

  for (const settings of [
    { ...PERKINS, request: "10.7.0.5" },
    { method: "yaap", prefix: "fd07::/48", request: "fd07:0:0:7::/64" },
  ]) {
    for (const links of [["a -- b -- n"], ["b -- a -- n"]]) {
      t.test(`${settings.method}: what was taken while the daemon was dead is given up (${links})`, async (t) => {
        const { request, ...common } = settings;
        const own = { a: { request }, n: { request } };
        const lab = await autoconfLab(t, common, links, { own, manual: ["n"] });
        await expectThat(t, lab, "converged", { within: "60s", for: "10s" });
        const held = addressesOf(lab, "a");
        await lab.act({ kill: "a" });
        await lab.act({ start: "n" });
        await lab.wait("20s");
        await lab.act({ start: "a" });
        await expectThat(t, lab, "converged");
        t.same(addressesOf(lab, "n"), held);
      });
    }
  }

  for (const [method, request, shared] of [
    ["yaap", "fd07:0:0:7::/64", "fd07:0:0:7::1"],
    ["haa", "::5", "fd6d:616e:6574::5"],
    ["brdp", "::5", "fd6d:616e:6574::5"],
  ]) {
    t.test(`${method}: under MAD's watch, exactly one of two twins renumbers after a merge`, async (t) => {
      const settings = { method, mad: { interval: "1s" }, ...(method === "yaap" && { prefix: "fd07::/48" }) };
      const lab = await autoconfLab(t, settings, ["a -- b -- c"], { own: { a: { request }, c: { request } } });
      await lab.cut("b -- c");
      await expectThat(t, lab, { addressed: shared, count: 2 }, { within: "20s", for: "10s" });
      await lab.restore("b -- c");
      await expectThat(t, lab, "converged");
      await expectThat(t, lab, { addressed: shared, count: 1 }, { for: "5s" });
      await passes(t, lab, { expect: { ping: ["a", "c"] } });
    });
  }
}

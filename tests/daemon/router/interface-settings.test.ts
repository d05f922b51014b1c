import t from "tap";
import { Source } from "#daemon/input/source.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { LoneRouter, TestHost } from "../../support/lone-router.js";
import { A, addressesIn, HELLO, hello, linked, US } from "../../support/messages.js";

const resolve = (settings) => resolveConfig(new Source("test", settings));
const fixed = (value) => ({ metric: { type: "fixed", value } });

t.test("a name beats a pattern, and a longer pattern a shorter one, in any order", (t) => {
  const entries = Object.entries({ "*": fixed(1), "wlan*": fixed(2), "wlan?.5": fixed(3), wlan9: fixed(4) });
  for (const order of [entries, entries.toReversed()]) {
    const { interfaces } = resolve({ interfaces: Object.fromEntries(order) });
    const names = ["eth0", "wlan", "wlan10", "wlan1.5", "wlan1x5", "wlan9", "lo", "manet0", "manetmp0", "aodv0"];
    t.strictSame(
      names.map((name) => interfaces.get(name)?.metric.value),
      [1, 2, 2, 3, 2, 4, undefined, undefined, undefined, undefined],
    );
  }
  t.end();
});

t.test("a name on the command line keeps the settings of the file's pattern", (t) => {
  const { interfaces } = resolveConfig(new Source("test", { interfaces: { "wlan*": fixed(2) } }), ["wlan0", "eth0"]);
  t.strictSame([interfaces.get("wlan0").metric.value, interfaces.get("eth0").metric.type], [2, "dat"]);
  t.end();
});

t.test("global IPv6 peers are a problem where a route could lead to one by way of another", (t) => {
  const kindsWith = (mac, peers) => {
    const host = new TestHost({ eth0: ["fe80::1", "fd00::1"] });
    host.present[0].mac = mac;
    return new LoneRouter({ interfaces: { eth0: { peers } } }, host).router.status().problems.map(({ kind }) => kind);
  };
  t.strictSame(kindsWith("02:00:00:00:00:01", ["fd00::2", "fd00::3"]), ["global-peers"]);
  t.strictSame(kindsWith("02:00:00:00:00:01", ["fe80::2", "fe80::3"]), []);
  t.strictSame(kindsWith(undefined, ["fd00::2", "fd00::3"]), []);
  t.end();
});

t.test("settings that could only do nothing are refused", (t) => {
  const cases = [
    [{ redistribute: [{ interface: "wan*" }] }, /not a pattern/],
    [{ dlep: { interfaces: { "eth*": {} } } }, /not a pattern/],
    [{ interfaces: ["eth*"], smf: true }, /so name each/],
    [{ interfaces: { eth0: {}, wg0: { manet: false, peers: [A] } } }, /no message is sent/],
    [{ interfaces: { wg0: { peers: ["224.0.0.109"] } } }, /a neighbour's address/],
    [{ accept: [{ prefix: "::/0", originator: A, deny: true }] }, /in that family/],
    [{ kernel: { rules: [{ table: 5, priority: 9, from: "10.0.0.0/8", to: "fd00::/8" }] } }, /family of "from"/],
    [
      { kernel: { defaultRouteTable: 101 }, topologies: { fast: { metricType: 1, dscp: 46, table: 101 } } },
      /belongs to/,
    ],
  ];
  for (const [settings, message] of cases) t.throws(() => resolve({ interfaces: ["eth0"], ...settings }), { message });
  t.end();
});

t.test("a pattern takes up an interface that comes later, with the pattern's metric", (t) => {
  const router = new LoneRouter({ interfaces: { "wlan*": fixed(7) } }, new TestHost({ eth0: ["10.9.0.1"] }));
  const shown = () => router.router.status().interfaces.map(({ name, running }) => [name, running]);
  t.strictSame(shown(), [["wlan*", false]]);
  router.host.present.push({ name: "wlan3", index: 9, up: true, mtu: 1500, addresses: [US] });
  router.host.interfacesChanged();
  t.strictSame(shown(), [["wlan3", true]]);
  router.hear(A, hello(A, { [US]: linked() }), { on: "wlan3" });
  t.strictSame(router.routes(), { [A]: A });
  t.strictSame(router.column("links", "inMetric"), [7]);
  router.host.present.pop();
  router.host.interfacesChanged();
  t.strictSame(router.routes(), {});
  t.end();
});

t.test("announce chooses among the addresses, and follows a reload", (t) => {
  const host = new TestHost({ eth0: ["192.168.1.1", US, "169.254.0.7"], lan: ["172.16.0.1", "10.7.0.1"] });
  const interfaces = { eth0: {}, lan: { manet: false, announce: ["172.16.0.0/12"] } };
  const router = new LoneRouter({ interfaces, announce: ["10.0.0.0/8"] }, host);
  t.strictSame(addressesIn(router.next(HELLO)), [US, "169.254.0.7", "172.16.0.1"]);
  const before = router.router;
  router.reload({ interfaces });
  t.equal(router.router, before, "without a restart");
  t.strictSame(addressesIn(router.next(HELLO)), [US, "169.254.0.7", "172.16.0.1", "192.168.1.1"]);
  t.end();
});

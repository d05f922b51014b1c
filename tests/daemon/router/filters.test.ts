import t from "tap";
import { Source } from "#daemon/input/source.js";
import { allowsPrefix } from "#daemon/protocols/common/prefix-filter.js";
import { selectNetworks } from "#daemon/protocols/redistribution/redistribution.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { RouteGate } from "#daemon/router/route-gate.js";
import { Statistics } from "#daemon/router/statistics.js";
import { LoneRouter } from "../../support/lone-router.js";
import { A, attached, complete, hello, linked, tc, US } from "../../support/messages.js";

const resolve = (settings) => resolveConfig(new Source("test", settings), ["eth0"]);

t.test("the first rule that matches decides, and a list that only denies allows the rest", async (t) => {
  const candidates = ["0.0.0.0/0", "10.0.0.0/8", "10.1.0.0/16", "10.1.0.1", "192.0.2.0/24", "fd00::1"];
  for (const [accept, allowed] of [
    [["10.0.0.0/8"], ["10.0.0.0/8", "10.1.0.0/16", "10.1.0.1"]],
    [["0.0.0.0/0"], ["0.0.0.0/0"]],
    [[{ prefix: "0.0.0.0/0", minLength: 16, maxLength: 24 }], ["10.1.0.0/16", "192.0.2.0/24"]],
    [[{ prefix: "10.1.0.0/16", deny: true }, "10.0.0.0/8"], ["10.0.0.0/8"]],
    [[{ prefix: "0.0.0.0/0", deny: true }], candidates.slice(1)],
    [[{ minLength: 32 }], ["10.1.0.1", "fd00::1"]],
  ]) {
    const rules = resolve({ accept }).accept;
    t.same(
      candidates.filter((prefix) => allowsPrefix(rules, prefix)),
      allowed,
      JSON.stringify(accept),
    );
  }
});

t.test("a rule that could match nothing is refused", async (t) => {
  t.throws(() => resolve({ accept: [{ prefix: "10.0.0.0/8", maxLength: 4 }] }), /from 8 to 32/);
  t.throws(() => resolve({ accept: [{ minLength: 24, maxLength: 16 }] }), /must not exceed maxLength/);
  t.throws(() => resolve({ accept: ["10.0.0.1/8"] }), /10\.0\.0\.0\/8/);
  t.throws(() => resolve({ olsrv2: false, redistribute: ["0.0.0.0/0"] }), /needs OLSRv2/);
});

t.test("a filtered route is counted once, and a new filter takes effect at once", async (t) => {
  const us = new LoneRouter({ accept: ["10.0.0.0/8"] });
  us.hear(A, hello(A, { [US]: linked() }));
  us.hear(A, tc(A, complete(1), { "192.0.2.0/24": attached() }));
  t.same(us.routes(), { [A]: A });
  us.hear(A, tc(A, complete(2), { "192.0.2.0/24": attached(5) }));
  t.same([us.routes(), us.counter("routes.filtered")], [{ [A]: A }, 1]);
  us.reload({ accept: ["192.0.2.0/24"] });
  t.same(us.routes(), { "192.0.2.0/24": A });
});

t.test("no protocol can give the kernel a route that is not the MANET's", async (t) => {
  const statistics = new Statistics();
  let installed;
  const gate = new RouteGate([], { setRoutes: (_, routes) => (installed = routes) }, statistics, () => {});
  const destinations = [
    "10.1.2.3/8",
    "127.0.0.1",
    "224.0.0.0/8",
    "169.254.1.1",
    "::1",
    "fe80::/64",
    "ff05::2",
    "fd00::1/64",
  ];
  const good = [
    { destination: "0.0.0.0/0", nextHop: A },
    { destination: "fd00::2", nextHop: "fe80::2" },
  ];
  gate.setRoutes("any", [
    ...destinations.map((destination) => ({ destination, nextHop: A })),
    ...["127.0.0.1", "224.0.0.1", "0.0.0.0"].map((nextHop, n) => ({ destination: `10.0.1.${n}`, nextHop })),
    ...good,
  ]);
  t.same(installed, good);
  t.same(statistics.snapshot(), { "routes.unroutable": 11 });
});

t.test("kernel routes are picked by prefix, table, type, protocol and interface", async (t) => {
  const route = (destination, more) => ({
    destination,
    table: 254,
    protocol: 3,
    type: "unicast",
    interfaces: ["wan"],
    ...more,
  });
  const routes = [
    route("0.0.0.0/0", { protocol: 16 }),
    route("192.0.2.0/24", { interfaces: ["lan"] }),
    route("192.0.2.128/25", { interfaces: [] }),
    route("198.51.100.0/24", { table: 7 }),
    route("203.0.113.0/24", { type: "blackhole", interfaces: [] }),
    route("169.254.0.0/16"),
  ];
  const select = (...redistribute) => selectNetworks(resolve({ redistribute }).redistribute, routes);
  const picked = (...rules) => select(...rules).map(({ prefix }) => prefix);
  t.same(picked({}), ["0.0.0.0/0", "192.0.2.0/24"], "none without a carrier, and none that is link-local");
  t.same(picked("0.0.0.0/0"), ["0.0.0.0/0"]);
  t.same(picked({ protocol: "dhcp", deny: true }, {}), ["192.0.2.0/24"]);
  t.same(picked({ table: 7 }, { type: "blackhole" }), ["198.51.100.0/24", "203.0.113.0/24"]);
  t.same(select({ interface: "lan", metric: 40, distance: 2 }), [{ prefix: "192.0.2.0/24", metric: 40, distance: 2 }]);
});

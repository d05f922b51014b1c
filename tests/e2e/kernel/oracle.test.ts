import t from "tap";
import { labFor, passes, QUICK } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { oracleSuite } from "../../orchestrator/oracle/oracle.suite.js";

oracleSuite(t, "netns", needsNamespaces);

async function ip(lab, node, words) {
  const { exitCode, output } = await lab.run(node, ["ip", ...words.split(" ")]);
  if (exitCode !== 0) throw new Error(output);
  return output;
}

async function routesByIp(lab, node) {
  const lines = [];
  for (const [flag, everything] of [
    ["-4", "0.0.0.0/0"],
    ["-6", "::/0"],
  ]) {
    for (const route of JSON.parse(await ip(lab, node, `-j -N -d ${flag} route`))) {
      const hops = route.type === "1" ? (route.nexthops ?? [route]) : [];
      const way = hops.map((hop) => `${hop.gateway ?? hop.via?.host} ${hop.dev}`);
      lines.push(
        [route.dst === "default" ? everything : route.dst, route.protocol, route.metric ?? 0, ...way].join(" "),
      );
    }
  }
  return lines.sort();
}

function routesByLab(lab, node) {
  const line = ({ destination, protocol, metric, nextHops }) =>
    [
      destination,
      protocol,
      metric,
      ...nextHops.map(({ gateway, interfaceName }) => `${gateway} ${interfaceName}`),
    ].join(" ");
  return lab.routes(node).map(line).sort();
}

const TRIANGLE = { defaults: { config: { ...QUICK, metric: "hop-count" } }, links: ["a -- b -- c -- a"] };

t.test("the oracle's tables agree with ip -j route through every kind of change", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", { defaults: { router: "none" }, links: ["a -- b"] });
  for (const change of [
    "route add 192.0.2.0/24 via 10.0.0.2 dev eth0 onlink metric 5",
    "route append 192.0.2.0/24 via 10.0.0.3 dev eth0 onlink metric 5",
    "route del 192.0.2.0/24 via 10.0.0.2",
    "route replace 192.0.2.0/24 via 10.0.0.9 dev eth0 onlink metric 5",
    "route add default nexthop via 10.0.0.2 dev eth0 onlink nexthop via 10.0.0.3 dev eth0 onlink",
    "route add 198.51.100.0/24 via inet6 fe80::2 dev eth0",
    "route add unreachable 203.0.113.7",
    "route add 203.0.113.8 dev eth0 table 77",
    "route add 2001:db8::/32 via fe80::2 dev eth0",
    "route append 2001:db8::/32 via fe80::3 dev eth0",
    "route del 2001:db8::/32 via fe80::2 dev eth0",
    "route add blackhole 2001:db8:5::/48",
    "address add 172.16.0.1/16 dev eth0",
    "link set eth0 down",
  ]) {
    await ip(lab, "a", change);
    t.same(routesByLab(lab, "a"), await routesByIp(lab, "a"), change);
  }
});

t.test("faults planted behind a real daemon's back are caught", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", TRIANGLE);
  await passes(t, lab, { expect: "optimal" });
  for (const node of ["a", "b", "c"]) t.same(routesByLab(lab, node), await routesByIp(lab, node));
  const plant = async (kind, ...changes) => {
    for (const [node, route] of changes) await ip(lab, node, `route add ${route}`);
    t.ok(
      lab.faults().some((fault) => fault.kind === kind),
      `${kind} by ${changes[0][1]}`,
    );
    for (const [node, route] of changes) await ip(lab, node, `route del ${route}`);
    await passes(t, lab, { expect: "converged" });
  };
  await plant("black-hole", ["a", "blackhole 10.0.0.3"]);
  await plant("black-hole", ["a", "fd00::3 via fe80::99 dev eth0 metric 1"]);
  await plant("loop", ["a", "10.0.0.3 via 10.0.0.2 dev eth0 onlink"], ["b", "10.0.0.3 via 10.0.0.1 dev eth0 onlink"]);
  await plant("stale-route", ["a", "10.9.9.9 via 10.0.0.2 dev eth0 onlink"]);
  await plant("black-hole", [
    "a",
    "10.0.0.3 nexthop via 10.0.0.3 dev eth0 onlink nexthop via 10.0.0.77 dev eth0 onlink",
  ]);
});

t.test("a relay that does not forward is a black hole", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", { ...TRIANGLE, links: ["a -- b -- c"] });
  await passes(t, lab, { expect: "converged" });
  await lab.run("b", ["sh", "-c", "echo 0 > /proc/sys/net/ipv6/conf/all/forwarding"]);
  t.match(await lab.expect("converged", { within: "0s" }), {
    passed: false,
    message: /IPv6.*black hole[^]*b has forwarding switched off/,
  });
});

t.test("a subnet that a router has from the start, and redistributes, is a destination", needsNamespaces, async (t) => {
  const lan = { manet: false, addresses: ["192.0.2.1/24", "2001:db8:5::1/64"] };
  const config = {
    redistribute: ["192.0.2.0/24", "2001:db8:5::/64"].map((prefix) => ({ prefix, protocol: "kernel" })),
  };
  const nodes = { a: { config, interfaces: { eth0: {}, lan } } };
  const lab = await labFor(t, "netns", { ...TRIANGLE, nodes, links: ["a -- b", "a:lan -- c:lan"] });
  for (const { prefix } of config.redistribute) await passes(t, lab, { expect: { reachable: ["b", prefix] } });
});

import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { daemonCase, problemsOf, writtenCase } from "../../support/daemon-cases.js";
import { labFor, passes, QUICK } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { needsOlsrd2 } from "../../support/olsrd2.js";
import { shell } from "../../support/verdicts.js";
import { until } from "../../support/waiting.js";

// Most of them only wait.
t.jobs = 5;

const withOlsrd2 = { skip: needsOlsrd2.skip || needsNamespaces.skip };
const start = (t, scenario) => labFor(t, "netns", { ...scenario, steps: undefined });
const converges = (t, lab) => passes(t, lab, { expect: "converged", within: "90s" });

/** Runs so many of a case's steps, or all. */
async function runCase(t, name, count = undefined) {
  const lab = await start(t, writtenCase(name));
  for (const step of writtenCase(name).steps.slice(0, count)) await passes(t, lab, step);
  return lab;
}

async function names(t, lab, nodes, pattern) {
  const isUp = (node) => lab.ask(node, "status").catch(() => false);
  for (const node of nodes) await until(`${node} answers`, () => isUp(node));
  const find = async () => {
    for (const node of nodes) if ((await problemsOf(lab, node)).some((problem) => pattern.test(problem))) return node;
  };
  const node = await until(`${nodes.join(" or ")} names ${pattern}`, find, 500);
  const { message } = (await lab.ask(node, "status")).problems[0];
  t.match(lab.log(node), `warn ${message}`, "and the log has it too");
}

const clears = (lab, node) =>
  until(`${node} has no problem`, async () => (await problemsOf(lab, node)).length === 0, 500);

t.test("shared-lan-address passes, and the log names the address", needsNamespaces, async (t) => {
  const lab = await runCase(t, "shared-lan-address");
  await names(t, lab, ["a", "b"], /^shared-address: .*192\.168\.1\.1/);
});

t.test("twin-routers: a daemon and the oracle name the duplicate", needsNamespaces, async (t) => {
  const lab = await runCase(t, "twin-routers", 2);
  await names(t, lab, ["a", "e"], /^duplicate-originator: .*10\.0\.0\.1/);
  t.match(await lab.expect("converged", { within: "0s" }), { passed: false, message: /a and e both have 10\.0\.0\.1/ });
});

for (const name of ["mtu-mismatch", "source-address", "same-address-declared"]) {
  t.test(`${name} passes`, needsNamespaces, async (t) => {
    t.match(await runScenario(daemonCase(name), { runtime: "netns" }), { passed: true });
  });
}

t.test("bridge-port: the bridge is named for as long as the interface is its port", needsNamespaces, async (t) => {
  const lab = await runCase(t, "bridge-port", 2);
  await names(t, lab, ["a"], /^bridge-port: eth0 is a port of the bridge br-lan/);
  t.match((await lab.ask("a", "status")).interfaces, [{ running: false, problem: "bridge-port" }]);
  t.notMatch(lab.log("a"), "is running on eth0");
  await lab.act(shell("a", "ip link set eth0 nomaster"));
  await clears(lab, "a");
  await converges(t, lab);
  await lab.act(shell("a", "ip link set eth0 master br-lan"));
  await names(t, lab, ["a"], /^bridge-port/);
});

t.test("no-link-local: the daemon says why it cannot forward, until it can", needsNamespaces, async (t) => {
  const lab = await runCase(t, "no-link-local", 3);
  await names(t, lab, ["b"], /^no-link-local: eth0 has no IPv6 link-local address/);
  t.match((await lab.ask("b", "status")).interfaces, [{ running: false, problem: "no-link-local" }]);
  await lab.act(shell("b", "ip addr add fe80::b/64 dev eth0 nodad"));
  await clears(lab, "b");
  await passes(t, lab, { expect: { ping: ["a", "c"] } });
  await lab.act(shell("a", "ip -6 addr flush dev eth0 scope link"));
  await names(t, lab, ["a"], /^no-link-local/);
});

t.test("neighbours whose first address is the same hear each other, and relay", needsNamespaces, async (t) => {
  const lab = await start(t, {
    families: ["ipv4"],
    defaults: { config: QUICK },
    nodes: { a: {}, b: { start: "manual" }, c: { start: "manual" } },
    links: ["a -- b -- c -- d -- e"],
  });
  for (const [node, own] of [
    ["b", "10.0.0.2"],
    ["c", "10.0.0.3"],
  ]) {
    await lab.act({ address: { node, add: "10.0.0.0/32", remove: own } });
    await lab.act({ address: { node, add: own } });
  }
  await lab.act({ start: ["b", "c"] });
  await passes(t, lab, { expect: { ping: ["a", "e"] } });
  await passes(t, lab, { expect: { ping: ["b", "10.0.0.5"] } });
});

t.test("twins that are neighbours are named", needsNamespaces, async (t) => {
  const lab = await start(t, { families: ["ipv4"], defaults: { config: QUICK }, links: ["a -- b"] });
  await lab.act({ address: { node: "b", add: "10.0.0.1/32", remove: "10.0.0.2/32" } });
  for (const node of ["a", "b"]) await names(t, lab, [node], /^duplicate-originator: a neighbour on eth0/);
});

const networksOf = (family) =>
  Array.from({ length: 300 }, (_, at) =>
    family === "ipv4" ? `${20 + (at % 97)}.${at % 251}.${at % 241}.0/24` : `2001:${(at * 97).toString(16)}:${at}::/48`,
  );

for (const transport of ["udp", "ip"]) {
  t.test(`a forwarded TC reaches a smaller MTU over ${transport}`, needsNamespaces, async (t) => {
    const nodes = { a: { networks: networksOf("ipv4") }, c: { mtu: 576 } };
    const defaults = { config: { ...QUICK, transport } };
    await converges(t, await start(t, { families: ["ipv4"], defaults, nodes, links: ["a -- b -- c"] }));
  });
}

t.test("an IPv6 message that cannot be split reaches a smaller MTU", needsNamespaces, async (t) => {
  // Every part of a HELLO has all of its sender's addresses.
  const addresses = Array.from({ length: 110 }, (_, at) => `fd${10 + (at % 89)}:${at}::${at + 1}:${at}`);
  const nodes = { a: { addresses, mtu: 9000 }, b: { mtu: 1280 } };
  await converges(t, await start(t, { families: ["ipv6"], defaults: { config: QUICK }, nodes, links: ["a -- b"] }));
});

t.test("routes take a source in an announced network, and another when that one goes", needsNamespaces, async (t) => {
  const nodes = { a: { networks: ["198.18.0.0/24", "fd18::/64"] } };
  const lab = await start(t, { defaults: { config: QUICK }, nodes, links: ["a -- b"] });
  const neighbor = ["10.0.0.2", "fd00::2"];
  const sources = () => neighbor.map((to) => lab.routes("a").find(({ destination }) => destination === to)?.source);
  const sendsFrom = async (...expected) => {
    await until(`the sources are ${expected.join(" and ")}`, () => String(sources()) === String(expected));
    for (const to of neighbor) await passes(t, lab, shell("a", `until ping -c1 -W1 ${to}; do sleep 0.2; done`));
  };
  await converges(t, lab);
  t.same(sources(), [undefined, undefined], "the kernel chooses while the interface has an address");
  const script = [
    "ip link add wan type bridge; ip link set wan up",
    "ip addr add 192.0.2.9/32 dev wan; ip addr add fd00::3/128 dev wan nodad",
    "ip addr add 198.18.0.9/32 dev wan; ip addr add fd18::9/128 dev wan nodad",
    "ip addr add 169.254.0.1/32 dev eth0; ip addr del 10.0.0.1/32 dev eth0; ip addr del fd00::1/128 dev eth0",
  ];
  await lab.act(shell("a", script.join("\n")));
  await sendsFrom("198.18.0.1", "fd18::1");
  await lab.act(shell("a", "ip addr flush dev lo scope global"));
  await sendsFrom("198.18.0.9", "fd18::9");
});

for (const [where, holders] of [
  ["an olsrd2 neighbour", "ba"],
  ["a router beyond olsrd2", "ca"],
]) {
  t.test(`an address of ${where} ends no link`, withOlsrd2, async (t) => {
    const lab = await start(t, { nodes: { b: { router: "olsrd2" } }, links: ["a -- b -- c"] });
    await converges(t, lab);
    for (const node of holders) {
      await lab.act({ address: { node, add: ["192.168.1.1/24", "fd99::1/64"] } });
      await until(
        "a has heard of it",
        () =>
          node === "a" ||
          ["192.168.1.1", "fd99::1"].every((to) => lab.routes("a").some(({ destination }) => destination === to)),
      );
    }
    await names(t, lab, ["a"], /^shared-address: .*192\.168\.1\.1/);
    await passes(t, lab, { expect: { reachable: ["a", "10.0.0.3"] }, for: "25s" });
    for (const to of ["10.0.0.3", "fd00::3"]) await passes(t, lab, { expect: { ping: ["a", to] } });
  });
}

t.test("an olsrd2 that gets an address of ours keeps its links", withOlsrd2, async (t) => {
  const lab = await start(t, { nodes: { b: { router: "olsrd2" } }, links: ["a -- b -- c"] });
  await converges(t, lab);
  for (const node of "ab") await lab.act({ address: { node, add: ["192.168.1.1/24", "fd99::1/64"] } });
  await names(t, lab, ["a"], /^shared-address: /);
  await passes(t, lab, { expect: { reachable: ["a", "10.0.0.3"] }, for: "25s" });
  for (const to of ["10.0.0.3", "fd00::3"]) await passes(t, lab, { expect: { ping: ["a", to] } });
});

t.test("two olsrd2 neighbours that share an address keep their links to us", withOlsrd2, async (t) => {
  const lab = await start(t, {
    nodes: { a: { router: "olsrd2" }, b: {}, c: { router: "olsrd2" } },
    links: ["a -- b -- c"],
  });
  await converges(t, lab);
  for (const node of "ac") await lab.act({ address: { node, add: ["192.168.1.1/32", "fd99::1/128"] } });
  await names(t, lab, ["b"], /^shared-address: the neighbours .* both have/);
  for (const ends of [
    ["a", "10.0.0.3"],
    ["c", "10.0.0.1"],
    ["a", "fd00::3"],
  ])
    await passes(t, lab, { expect: { reachable: ends }, for: "8s" });
});

t.test("olsrd2 takes the MTU TLV, and reassembles what is forwarded beside a smaller MTU", withOlsrd2, async (t) => {
  const nodes = {
    a: { router: "olsrd2", networks: networksOf("ipv4").slice(0, 200) },
    c: { mtu: 576 },
    d: { router: "olsrd2" },
    e: { router: "olsrd2" },
  };
  await converges(t, await start(t, { families: ["ipv4"], nodes, links: ["a -- b -- c", "b -- d", "c -- e"] }));
});

t.test("mixed-metric-scales: manetd names its olsrd2 neighbour", withOlsrd2, async (t) => {
  const lab = await runCase(t, "mixed-metric-scales", 1);
  await names(t, lab, ["m1"], /^metric-scale: the neighbour 10\.0\.0\.3 /);
});

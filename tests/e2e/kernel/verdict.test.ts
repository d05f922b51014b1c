import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { labFor, passes, QUICK } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { failedStep, plantedChain, shell, verdictCase } from "../../support/verdicts.js";
import { until } from "../../support/waiting.js";

// Most of them only wait.
t.jobs = 5;

const run = (scenario) => runScenario(scenario, { runtime: "netns" });
const now = (lab, expectation = "converged") => lab.expect(expectation, { within: "0s" });

/** Each fails in its last step, with this first fault and this message. */
const FAILING = {
  "sleep-on-poor-links": [
    { kind: "no-route" },
    /poor links.* 0 are delivered\n.*0 of 72 pairs delivered \(0 required, 72/,
  ],
  "daemon-flushes-addresses": [{ kind: "no-address", node: "n1" }, /10\.0\.0\.1 is gone from eth0[^]*\(72 required/],
  "nobody-starts": [undefined, /no router is running/],
  "duplicate-address": [{ kind: "duplicate-address", node: "a", destination: "d" }, /^a and d both have 10\.0\.0\.1/],
  "loop-blame": [{ kind: "loop", node: "c" }, /c has 10\.0\.0\.1\/32 via d, installed [\d.]+ s after "route 10/],
  "nexthop-deleted": [{ kind: "no-route", node: "a" }, /a has nothing that matches/],
  "rule-blackhole": [{ kind: "black-hole", node: "b" }, /b has the rule "\d+: from all to 10\.0\.0\.3\/32 blackhole"/],
  firewall: [{ kind: "dropped", node: "b" }, /b gets it, and does not pass it on: look at its firewall/],
  "reverse-path-filter": [{ kind: "dropped" }, /[ab] does not answer the ARP request .*rp_filter is on/],
  "unroutable-source": [{ kind: "unroutable-source", node: "a" }, /a sends from 169\.254\.9\.9, and an answer/],
};

for (const [name, [fault, message]] of Object.entries(FAILING)) {
  t.test(`${name} fails, and says why`, needsNamespaces, async (t) => {
    const result = await run(verdictCase(name));
    t.equal(failedStep(result), result.steps.at(-1), "in the last step", { failure: result.failure });
    t.match(result.failure, message);
    t.hasStrict(result.steps.at(-1).faults.slice(0, 1), fault ? [fault] : []);
  });
}

t.test("policy-table passes", needsNamespaces, async (t) => {
  const { passed, metrics } = await run(verdictCase("policy-table"));
  t.equal(passed, true);
  t.same(metrics.pairs, { required: 6, optional: 0, delivered: 6, parts: [3] });
  t.ok(metrics.nodes.a.routeChanges >= 2, "and its route changes count");
});

t.test(
  "a daemon that dies at its start fails the run, though static routes deliver all",
  needsNamespaces,
  async (t) => {
    t.match(await run(verdictCase("crash-at-start")), { passed: false, failure: /\(command\) exited with 1/ });
    const scenario = plantedChain(2);
    scenario.nodes.a.router = { command: ["sh", "-c", "sleep 0.5; exit 1"] };
    t.match(await run(scenario), { passed: false, failure: /the router of a \(command\) exited with 1/ });
  },
);

t.test("a daemon that does nothing does not pass where the oracle asks for nothing", needsNamespaces, async (t) => {
  const defaults = { router: { command: ["sleep", "999"] } };
  for (const more of [
    { links: ["a -> b"] },
    { links: [{ link: "a -- b", block: "multicast" }], nodes: { z: { router: "manetd" } } },
    {
      links: [{ link: "a -- b", block: "multicast" }],
      nodes: { a: { router: { command: ["sh", "-c", "ip route add blackhole 192.0.2.0/24; exec sleep 999"] } } },
    },
    { links: [{ link: "a -- b", block: "multicast" }] },
    { links: [{ link: "a -- b", loss: "90%" }], oracle: { optionalShare: "0%" } },
  ]) {
    const { failure } = await run({ defaults, ...more, steps: [{ expect: "converged", within: "1s" }] });
    t.match(failure, /no daemon in the part of the network that has [ab] has sent a packet/);
  }
});

t.test(
  "a daemon that takes its interface down has a fault, and a step that does has none",
  needsNamespaces,
  async (t) => {
    const lab = await labFor(t, "netns", {
      defaults: { config: QUICK },
      nodes: { d: { router: { command: ["sh", "-c", "ip link set eth0 down; exec sleep 999"] }, start: "manual" } },
      links: ["a -- b -- c", "b -- d"],
    });
    await passes(t, lab, { expect: "converged" });
    await lab.act(shell("a", "ip address del 10.0.0.2/32 dev eth0; ip address add 10.9.0.1/32 dev eth0"));
    await lab.act(shell("c", "ip link set eth0 down"));
    t.match(await passes(t, lab, { expect: "converged" }), { measured: { requiredPairs: 2, parts: 2 } });
    await lab.act({ start: "d" });
    await until("the interface is down", () => lab.faults().some(({ kind }) => kind === "interface-down"));
    t.match(await now(lab), { message: /^d has lost an interface.*\n {2}eth0 is down, and no step did that/ });
  },
);

const table = (family, hook, rule) =>
  `nft 'add table ${family} f; add chain ${family} f c { type filter hook ${hook} priority 0; }; add rule ${family} f c ${rule}'`;

/** The node, what is done to it, and what is then said of it. */
const DROPPING = {
  "a firewall on the way in": ["d", table("ip", "input", "drop"), /d gets it, and does not take it in/],
  "a firewall on the way out": ["a", table("ip", "output", "drop"), /a cannot send: operation not permitted/],
  "a firewall for one pair": [
    "c",
    table("ip6", "forward", "ip6 saddr fd00::1 ip6 daddr fd00::4 drop"),
    /^a -> d \(IPv6\) is dropped.*: a -> b -> c\n {2}c gets it/,
  ],
  "a wrong neighbour entry": [
    "b",
    "ip neigh replace 10.0.0.3 lladdr 02:11:22:33:44:55 dev eth0 nud permanent",
    /b sends it to 02:11:22:33:44:55, which no neighbour on eth0 has/,
  ],
};

for (const [what, [node, script, message]] of Object.entries(DROPPING)) {
  t.test(`${what} fails converged, reachable and path, and its node is named`, needsNamespaces, async (t) => {
    const lab = await labFor(t, "netns", plantedChain(4));
    await lab.act(shell(node, script));
    t.same(lab.faults(), [], "the routes are sound");
    for (const expectation of ["converged", { reachable: ["a", "d"] }, { path: ["a", "b", "c", "d"] }]) {
      const result = await now(lab, expectation);
      t.match(result, { passed: false, faults: [{ kind: "dropped" }] });
      if (expectation !== "converged") t.match(result, { message, faults: [{ node }] });
      else t.match(result.message, new RegExp(`\\n {2}${node} `));
    }
  });
}

const nft = (node, hook, ...rules) => {
  const type = /routing/.test(hook) ? "nat" : "filter";
  const chain = `add table ip f; add chain ip f c { type ${type} hook ${hook} priority 0; }`;
  return { run: { node, command: ["nft", [chain, ...rules.map((rule) => `add rule ip f c ${rule}`)].join("; ")] } };
};

t.test(
  "earlier probes leave nothing in a stateful firewall that lets later ones through",
  needsNamespaces,
  async (t) => {
    const lab = await labFor(t, "netns", plantedChain(3));
    await lab.act(nft("c", "input", "ct state established accept"));
    await passes(t, lab, { expect: "converged", within: "0s" });
    await lab.act(nft("c", "input", "drop"));
    t.match(await now(lab, { reachable: ["a", "c"] }), { passed: false, faults: [{ kind: "dropped", node: "c" }] });
  },
);

t.test("an answer that is lost fails, and the node that loses it is named", needsNamespaces, async (t) => {
  for (const [step, message] of [
    [nft("b", "forward", "ct state new accept", "drop"), /its answer goes c -> b\n {2}b gets it, and does not pass/],
    [nft("a", "input", "icmp type echo-reply drop"), /its answer goes c -> b -> a\n {2}a gets it, and does not take/],
    [nft("c", "output", "icmp type echo-reply drop"), /c takes it in, and sends no answer to 10\.0\.0\.1/],
    [nft("b", "postrouting", "snat to 192.168.7.1"), /b gives it the source 192\.168\.7\.1, to which c sends no/],
  ]) {
    const lab = await labFor(t, "netns", plantedChain(3));
    await lab.act(step);
    t.match(await now(lab, { reachable: ["a", "c"] }), { message, faults: [{ kind: "dropped", node: step.run.node }] });
    t.equal((await now(lab)).passed, false);
  }
});

t.test(
  "masquerading passes, as do a node that ignores pings and a pair with no way back",
  needsNamespaces,
  async (t) => {
    const lab = await labFor(t, "netns", plantedChain(3));
    await lab.act(nft("b", "postrouting", "masquerade"));
    await lab.act(shell("a", "echo 1 >/proc/sys/net/ipv4/icmp_echo_ignore_all"));
    await passes(t, lab, { expect: "converged", within: "0s" });
    await lab.act({ route: { node: "c", to: "fd00::1", remove: true } });
    await passes(t, lab, { expect: { reachable: ["a", "c"] }, within: "0s" });
  },
);

t.test("each of several next hops is probed, whichever the kernel's hash picks", needsNamespaces, async (t) => {
  const via = (ways) => ({ routes: Object.entries(ways).map(([to, via]) => ({ to: `10.0.0.${to}`, via })) });
  const nodes = {
    a: via({ 2: "b", 3: "c" }),
    b: via({ 1: "a", 3: "c", 4: "d" }),
    c: via({ 1: "a", 2: "b", 4: "d" }),
    d: via({ 1: "b", 2: "b", 3: "c" }),
  };
  const links = ["a -- b -- d", "a -- c -- d", "b -- c"];
  const lab = await labFor(t, "netns", { families: ["ipv4"], defaults: { router: "none" }, nodes, links });
  const hop = (number, weight) => `nexthop via 10.0.0.${number} dev eth0 onlink weight ${weight}`;
  await lab.act(shell("a", `ip route add 10.0.0.4 ${hop(2, 250)} ${hop(3, 1)}`));
  await passes(t, lab, { expect: "converged", within: "0s" });
  await lab.act(nft("c", "forward", "drop"));
  for (const expectation of ["converged", { reachable: ["a", "d"] }])
    t.match(await now(lab, expectation), { passed: false, faults: [{ kind: "dropped", node: "c" }] });
});

t.test("a daemon's harm is not put down to a ping that runs meanwhile", needsNamespaces, async (t) => {
  const scenario = plantedChain(2);
  const waitForPing = "until ss -Hwa | grep -q .; do sleep 0.05; done";
  scenario.nodes.b.router = {
    command: ["sh", "-c", `${waitForPing}; ip -6 address del fd00::2/128 dev eth0; exec sleep 999`],
  };
  const lab = await labFor(t, "netns", scenario);
  lab.run("b", ["ping", "10.0.0.1"]).catch(() => undefined);
  await until("it is a fault", () => lab.faults().some(({ kind, node }) => kind === "no-address" && node === "b"));
  t.match(await now(lab), { message: /fd00::2 is gone from eth0/ });
});

t.test("an address that a step gave a lifetime may expire", needsNamespaces, async (t) => {
  const scenario = plantedChain(2);
  scenario.nodes.b.router = { command: ["sleep", "999"] };
  const lab = await labFor(t, "netns", scenario);
  await lab.act(shell("b", "ip address add 10.9.9.9/32 dev eth0 valid_lft 4 preferred_lft 4"));
  await passes(t, lab, { expect: "converged" });
});

t.test("optimal does not pass for nothing either", needsNamespaces, async (t) => {
  const defaults = { router: { command: ["sleep", "999"] }, link: { loss: "60%" } };
  t.match(await run({ defaults, links: ["a -- b -- c"], steps: [{ expect: "optimal", within: "1s" }] }), {
    failure: /has no route/,
  });
});

t.test("a node that does not answer ARP is named, and not the one that asks", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", plantedChain(3));
  await lab.act(shell("c", "echo 8 >/proc/sys/net/ipv4/conf/all/arp_ignore"));
  t.match(await now(lab, { reachable: ["a", "c"] }), {
    message: /c does not answer the ARP request for 10\.0\.0\.3 from b/,
    faults: [{ kind: "dropped", node: "c" }],
  });
});

t.test("probes cover every node of a network that is too large for all pairs", needsNamespaces, async (t) => {
  const size = 60;
  const routesOf = (at) => [
    ...(at > 1 ? [{ to: "10.0.0.0/24", via: `n${at - 1}` }] : []),
    ...Array.from({ length: size - at }, (_, more) => ({ to: `10.0.0.${at + 1 + more}`, via: `n${at + 1}` })),
  ];
  const nodes = Object.fromEntries(
    Array.from({ length: size }, (_, at) => [`n${at + 1}`, { routes: routesOf(at + 1) }]),
  );
  const lab = await labFor(t, "netns", {
    families: ["ipv4"],
    defaults: { router: "none" },
    generate: { chain: size },
    nodes,
  });
  await passes(t, lab, { expect: "converged", within: "0s" });
  for (const [node, hook] of [
    ["n1", "input"],
    ["n17", "output"],
    ["n59", "forward"],
  ]) {
    await lab.act(shell(node, table("ip", hook, "drop")));
    t.match(await now(lab), { passed: false, faults: [{ kind: "dropped", node }] });
    await lab.act(shell(node, "nft flush ruleset"));
  }
});

t.test("probes are not lost on poor links, and are no control traffic", needsNamespaces, async (t) => {
  const link = { loss: "97%", delay: "2s", rate: "8kbit", queue: 1 };
  const { passed, failure, metrics } = await run(
    plantedChain(5, { link, steps: [{ expect: "converged", within: "0s" }] }),
  );
  t.ok(passed, failure);
  t.same(metrics.pairs, { required: 0, optional: 20, delivered: 20, parts: [5] });
  t.same(
    Object.values(metrics.nodes).map(({ controlPackets }) => controlPackets),
    [0, 0, 0, 0, 0],
  );
});

t.test("a step waits for a firewall to go, and one that comes during a hold breaks it", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", plantedChain(3));
  await lab.act(shell("b", table("inet", "forward", "drop")));
  let held = false;
  const waiting = lab.expect("converged").finally(() => (held = true));
  t.equal((await now(lab)).passed, false);
  t.equal(held, false);
  await lab.act(shell("b", "nft flush ruleset"));
  t.match(await waiting, { passed: true });
  const holding = lab.expect({ reachable: ["a", "c"] }, { within: "0s", for: "10min" });
  await lab.act(shell("b", table("inet", "forward", "drop")));
  t.match(await holding, { passed: false, faults: [{ kind: "dropped", node: "b" }] });
});

t.test("a hop limit that a node or a route sets is named", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", plantedChain(4));
  await lab.act(shell("a", "echo 3 >/proc/sys/net/ipv4/ip_default_ttl"));
  await passes(t, lab, { expect: "converged", within: "0s" });
  await lab.act(shell("a", "echo 2 >/proc/sys/net/ipv4/ip_default_ttl"));
  await lab.act(shell("d", "ip route add fd00::1 via fe80::ff:fe00:3 dev eth0 metric 1 hoplimit 2"));
  t.same(
    lab.faults().map(({ kind, node, prefix }) => [kind, node, prefix]),
    [
      ["hop-limit", "a", "10.0.0.4"],
      ["hop-limit", "d", "fd00::1"],
    ],
  );
  t.match(await lab.expect({ ping: ["a", "d"], family: "ipv4" }, { within: "1s" }), {
    message: /the path has 3 hops, and a sends with a hop limit \(TTL\) of 2/,
  });
});

t.test("a source-specific route that a user plants is followed", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", plantedChain(4));
  await lab.act(shell("c", "ip route add fd00::4 from fd00::/125 via fe80::ff:fe00:4 dev eth0"));
  await passes(t, lab, { expect: "converged", within: "0s" });
  await lab.act(shell("c", "ip route add blackhole fd00::4 from fd00::1"));
  t.match(await now(lab), {
    message: /^a -> d \(IPv6\) ends in a black hole.*\n {2}c has fd00::4\/128 from fd00::1\/128 of/,
  });
  t.equal(lab.faults().length, 1);
});

t.test("a loop that a rule makes is blamed on that rule", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", plantedChain(4));
  await lab.act(shell("b", "ip route add 10.0.0.4 via 10.0.0.1 dev eth0 onlink table 7"));
  await lab.act({ route: { node: "a", to: "10.0.0.4", remove: true } });
  await lab.act({ route: { node: "a", to: "10.0.0.4", via: "b" } });
  await lab.act(shell("b", "ip rule add priority 9 lookup 7"));
  t.match(await now(lab), {
    message:
      /b has 10.0.0.4\/32 via a in table 7, in use since the rule "9: from all lookup 7" was added [\d.]+ s after "run sh -ec "ip rule/,
    faults: [{ kind: "loop", node: "b" }],
  });
});

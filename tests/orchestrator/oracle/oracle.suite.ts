// The oracle's verdicts on routes that are planted by hand. The same tests run on the simulator and on real kernels.
import { labFor, passes } from "../../support/labs.js";

const ADDRESS = { a: "10.0.0.1", b: "10.0.0.2", c: "10.0.0.3", d: "10.0.0.4" };

/** a -- b -- c -- d with the right static routes, and no daemon to mend what is planted. */
function chain(extra = {}) {
  const names = Object.keys(ADDRESS);
  const routesOf = (index) =>
    names.flatMap((other, at) =>
      at === index ? [] : [{ to: ADDRESS[other], via: names[index + Math.sign(at - index)], metric: 10 }],
    );
  const nodes = Object.fromEntries(names.map((name, index) => [name, { ...extra[name], routes: routesOf(index) }]));
  return { families: ["ipv4"], defaults: { router: "none" }, nodes, links: ["a -- b -- c -- d"] };
}

const verdictOf = (lab) => lab.expect("converged", { within: "0s" });
const kindsOf = (lab) => [...new Set(lab.faults().map(({ kind }) => kind))];

export function oracleSuite(t, runtime, options = {}) {
  t.test("right routes have no fault, whoever installed them", options, async (t) => {
    const lab = await labFor(t, runtime, chain());
    t.same(lab.faults(), []);
    await passes(t, lab, { expect: { path: ["a", "b", "c", "d"] }, within: "0s" });
    await passes(t, lab, { expect: "optimal", within: "0s" });
  });

  t.test("a black hole is named, with the walk that ends in it", options, async (t) => {
    const lab = await labFor(t, runtime, chain());
    await lab.act({ route: { node: "c", to: ADDRESS.d, blackhole: true } });
    t.match(await verdictOf(lab), {
      passed: false,
      message: /^a -> d \(IPv4\) ends in a black hole.*: a -> b -> c\n {2}c has 10.0.0.4\/32 of type blackhole/,
    });
    t.same(
      lab.faults().map(({ source }) => source),
      ["a", "b", "c"],
    );
    await lab.act({ route: { node: "c", to: ADDRESS.d, remove: true } });
    t.same(lab.faults(), [], "the route that it hid counts again");
  });

  t.test("a missing route is no route at the source, and a black hole further on", options, async (t) => {
    const lab = await labFor(t, runtime, chain());
    await lab.act({ route: { node: "b", to: ADDRESS.d, remove: true } });
    t.same(
      lab.faults().map(({ kind, source, node }) => [kind, source, node]),
      [
        ["black-hole", "a", "b"],
        ["no-route", "b", "b"],
      ],
    );
  });

  t.test("a loop is named, with the route that closes it and what came before", options, async (t) => {
    const lab = await labFor(t, runtime, chain());
    await lab.act({ route: { node: "c", to: ADDRESS.d, via: "b" } });
    const { passed, message } = await verdictOf(lab);
    t.notOk(passed);
    t.match(message, /^a -> d \(IPv4\) loops after [\d.]+ s: a -> b -> c -> b\n/);
    t.match(message, /c has 10.0.0.4\/32 via b, installed [\d.]+ s after "route 10.0.0.4\/32 on c via b"/);
  });

  t.test("a route to what nobody has is stale", options, async (t) => {
    const lab = await labFor(t, runtime, chain());
    await lab.act({ route: { node: "a", to: "203.0.113.0/24", via: "b" } });
    t.match(await verdictOf(lab), { passed: false, message: /^a -> 203.0.113.0\/24 \(IPv4\) has a stale route/ });
  });

  t.test("a route to a node that is cut off is stale, unless the scenario gave it", options, async (t) => {
    const scenario = chain();
    scenario.nodes.a.routes.pop();
    const lab = await labFor(t, runtime, scenario);
    await lab.act({ route: { node: "a", to: ADDRESS.d, via: "b" } });
    await lab.cut("c -- d");
    t.same(
      lab.faults().map(({ kind, source, destination }) => [kind, source, destination]),
      [["stale-route", "a", "d"]],
    );
    t.match(await lab.expect({ unreachable: ["a", "d"] }, { within: "0s" }), { passed: false, message: /stale route/ });
    await lab.act({ route: { node: "a", to: ADDRESS.d, remove: true } });
    await passes(t, lab, { expect: { unreachable: ["a", "d"] }, within: "0s" });
  });

  t.test("a next hop over a dead or a one-way link is a fault while there is a way round", options, async (t) => {
    const lab = await labFor(t, runtime, { ...chain(), links: ["a -- b -- c -- d -- a"] });
    await lab.cut("b -> c");
    t.same(kindsOf(lab), ["one-way-link"]);
    t.same([...new Set(lab.faults().map(({ node }) => node))].sort(), ["b", "c"], "at both ends");
    await lab.cut("c -> b");
    t.same(kindsOf(lab), ["dead-link"]);
    await lab.restore("b -- c");
    t.same(kindsOf(lab), []);
  });

  t.test("a link that is too lossy may be used, but need not be", options, async (t) => {
    const lab = await labFor(t, runtime, chain());
    await lab.set("c -> d", { loss: "60%" });
    t.same(lab.faults(), [], "used");
    await lab.act({ route: { node: "a", to: ADDRESS.d, remove: true } });
    t.same(lab.faults(), [], "not used");
    await lab.set("c -> d", { loss: "20%" });
    t.same(kindsOf(lab), ["no-route"]);
  });

  t.test("attached networks are followed by longest-prefix match", options, async (t) => {
    const lab = await labFor(t, runtime, chain({ d: { networks: ["192.0.2.0/24"] } }));
    t.same(
      lab.faults().map(({ destination }) => destination),
      Array(3).fill("192.0.2.0/24"),
    );
    for (const [node, via] of ["ab", "bc", "cd"]) await lab.act({ route: { node, to: "192.0.0.0/16", via } });
    t.same(lab.faults(), [], "a covering route will do");
    await lab.act({ route: { node: "b", to: "192.0.2.128/25", via: "a" } });
    t.match(
      lab.faults()[0],
      { kind: "loop", destination: "192.0.2.128/25" },
      "a fault in a part of the network is found",
    );
  });

  t.test(
    "an address in an attached network is reached at its gateway, unless a node has had it",
    options,
    async (t) => {
      const lab = await labFor(t, runtime, chain({ b: { networks: ["192.0.2.0/24"] } }));
      const verdicts = async (to) => [
        (await lab.expect({ reachable: ["a", to] }, { within: "0s" })).passed,
        (await lab.expect({ unreachable: ["a", to] }, { within: "0s" })).passed,
      ];
      t.same(await verdicts("192.0.2.9"), [false, true]);
      await lab.act({ route: { node: "a", to: "192.0.2.0/24", via: "b" } });
      t.same(await verdicts("192.0.2.9"), [true, false]);
      await lab.act({ route: { node: "a", to: "192.0.2.9", blackhole: true } });
      t.same(await verdicts("192.0.2.9"), [false, true], "it is that very address that is followed");
      for (const change of ["add", "remove"]) {
        await lab.act({ address: { node: "d", [change]: "192.0.2.77/32" } });
        t.same(await verdicts("192.0.2.77"), [false, true], `the gateway does not stand in for d (${change})`);
      }
    },
  );

  t.test("no route is blamed for a network that longer prefixes cover whole", options, async (t) => {
    const halves = { networks: ["192.0.2.0/25", "192.0.2.128/25"] };
    const lab = await labFor(t, runtime, chain({ a: { networks: ["192.0.2.0/24"] }, c: halves }));
    t.match(await lab.expect({ reachable: ["b", "192.0.2.0/24"] }, { within: "0s" }), {
      passed: false,
      message: /longer prefixes cover all of it/,
    });
  });

  t.test("a path through a node that lacks the family is a wrong path", options, async (t) => {
    const nodes = { a: { routes: [{ to: "10.0.0.2", via: "b" }] }, b: {}, c: { families: ["ipv6"] } };
    const lab = await labFor(t, runtime, { defaults: { router: "none" }, nodes, links: ["a -- b -- c -- a"] });
    t.match(await lab.expect({ path: ["a", "c", "b"], family: "ipv4" }, { within: "0s" }), {
      message: /goes a -> b.*not a -> c -> b/,
      faults: [{ kind: "wrong-path", unfounded: true }],
    });
  });

  t.test("a dearer path converges, but is not optimal", options, async (t) => {
    const lab = await labFor(t, runtime, { ...chain(), links: ["a -- b -- c -- d -- a"] });
    t.same(lab.faults(), []);
    t.match(await lab.expect("optimal", { within: "0s" }), {
      passed: false,
      message: /costs 3.*d -> c -> b -> a\n {2}d -> a costs 1/,
    });
    await passes(t, lab, { expect: { optimal: "200%" }, within: "0s" });
    t.match(await lab.expect({ path: ["a", "d"] }, { within: "0s" }), {
      passed: false,
      message: /goes a -> b -> c -> d.*not a -> d\n {2}a has 10.0.0.4\/32 via b/,
    });
  });
}

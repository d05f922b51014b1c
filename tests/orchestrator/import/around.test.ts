import { deepStrictEqual, ok } from "node:assert";
import fc from "fast-check";
import t from "tap";
import { corpusPath, needsCorpus } from "../../support/corpus.js";
import { importChecked, importer, meshviewer } from "./imports.js";

const imported = importer(t);

const chain = (names, tq = 1) => [...names].slice(1).map((name, index) => `${names[index]} ${name} ${tq}`);
const namesIn = ({ plan }) => [...plan.nodes.keys()].sort().join("");
const admitted = ({ summary }) =>
  summary.notes.flatMap(({ what, examples }) => (what.startsWith("single points") ? examples : [])).sort();

/** By node, over two-way links. A gateway has the neighbour "". */
function neighborsOf({ plan }) {
  const heard = new Set(plan.links.map(({ from, to }) => `${from.node} ${to.node}`));
  const neighbors = new Map([...plan.nodes].map(([name, { networks }]) => [name, networks.length > 0 ? [""] : []]));
  for (const { from, to } of plan.links)
    if (heard.has(`${to.node} ${from.node}`)) neighbors.get(from.node).push(to.node);
  return neighbors;
}

/** Found by taking each node and link away in turn. */
function invented(whole, part) {
  const [all, kept] = [whole, part].map(neighborsOf);
  const reach = (neighbors, start, lost) => {
    const seen = new Set([start]);
    for (const from of seen)
      for (const to of neighbors.get(from) ?? [])
        if (to !== lost && [from, to].sort().join(" -- ") !== lost) seen.add(to);
    return [...seen].filter((name) => name === "" || kept.has(name));
  };
  const standIn = part.told.includes("act as gateways");
  const links = [...kept].flatMap(([from, others]) => others.flatMap((to) => (from < to ? `${from} -- ${to}` : [])));
  return [...kept.keys(), ...links].filter((lost) =>
    (kept.get(lost) ?? lost.split(" -- ")).filter(Boolean).some((start) => {
      const [before, after] = [reach(kept, start), reach(kept, start, lost)];
      const gone = before.filter((name) => name !== lost && !after.includes(name) && !(standIn && name === ""));
      return gone.length > 0 && reach(all, start, lost).some((name) => gone.includes(name));
    }),
  );
}

const inOrder = (places) => places.map((place) => place.split(" -- ").sort().join(" -- ")).sort();

t.test("a ring is not cut open, unless the budget or --no-detours says so", async (t) => {
  const ring = meshviewer([...chain("abcdefa"), ...chain("dxy")]);
  const around = (options) => imported(ring, { around: "a", ...options });
  t.equal(namesIn(await around({ hops: 1 })), "abcdef");
  t.equal(namesIn(await around({ maxNodes: 7 })), "abcdefx");
  for (const options of [{ maxNodes: 3 }, { hops: 1, detours: false }]) {
    const part = await around(options);
    t.strictSame([namesIn(part), inOrder(admitted(part))], ["abf", ["a", "a -- b", "a -- f"]]);
  }
});

t.test("a pair keeps its best path, and then the one that routing would fall back to", async (t) => {
  const map = meshviewer([...chain("apz", 0.3), ...chain("abcz"), ...chain("adez", 0.9), ...chain("akl"), "m n"]);
  const pair = (maxNodes, around = "a,z") => imported(map, { around, maxNodes });
  t.equal(namesIn(await pair(6)), "abcdez");
  t.equal(namesIn(await pair(5, ["a", "z"])), "abcpz", "a poor alternative is better than none");
  t.strictSame(inOrder(admitted(await pair(4))), ["a -- b", "b", "b -- c", "c", "c -- z"]);
  await t.rejects(pair(3), { message: /best path.*has 4 nodes/ });
  await t.rejects(pair(9, "a,m"), { message: /no path/ });
  await t.rejects(pair(9, "a,b,c"), { message: /one node, or two/ });
});

t.test("the ways to the gateways are kept, or a node stands in", async (t) => {
  const map = meshviewer([...chain("gbacdh"), ...chain("axy")], { g: { is_gateway: true }, h: { is_gateway: true } });
  t.equal(namesIn(await imported(map, { around: "a", hops: 1 })), "abcdghx");
  t.strictSame(inOrder(admitted(await imported(map, { around: "a", maxNodes: 3 }))), ["a -- b", "b", "b -- g", "g"]);
  const { nodes } = await imported(map, { around: "y", maxNodes: 2 });
  t.strictSame(nodes, { x: { networks: ["0.0.0.0/0", "::/0"] } });
});

t.test("any part has just the new single points of failure that its summary names", async () => {
  const name = fc.constantFrom("constructor", "internet", ..."abcdefghijkl");
  const links = fc.array(fc.tuple(name, name, fc.constantFrom("1", "1", "0.5", "1 0")), {
    minLength: 8,
    maxLength: 24,
  });
  const limit = fc.oneof(fc.record({ maxNodes: fc.integer({ min: 1, max: 12 }) }), fc.record({ hops: fc.nat(2) }));
  const property = fc.asyncProperty(
    links,
    fc.array(name, { maxLength: 2 }),
    limit,
    async (pairs, gateways, options) => {
      const roles = Object.fromEntries(gateways.map((id) => [id, { is_gateway: true }]));
      const map = meshviewer(
        pairs.map((link) => link.join(" ")),
        roles,
      );
      const part = await imported(map, { around: pairs[0][0], ...options });
      const found = invented(await imported(map), part);
      ok(part.size[0] <= (options.maxNodes ?? Infinity));
      deepStrictEqual(inOrder(admitted(part)), inOrder(found));
      if (!options.maxNodes) deepStrictEqual(found, []);
    },
  );
  await fc.assert(property, { numRuns: 200 });
});

t.test("parts of real towns gain no cut node", needsCorpus, async (t) => {
  for (const file of [
    "meshnet-lab/freifunk-berlin.json",
    "meshviewer/freifunk-leipzig-meshviewer.json",
    "meshviewer/freifunk-ulm-meshviewer.json",
    "netjson/ninux-roma-olsr.json",
  ]) {
    const town = (options) => importChecked([corpusPath("topologies", file)], options);
    const whole = await town();
    const busy = [...neighborsOf(whole)].filter(([, others]) => others.length >= 3).map(([name]) => name);
    for (const around of busy.filter((_, index) => index % Math.ceil(busy.length / 4) === 0)) {
      t.strictSame(invented(whole, await town({ around, hops: 1 })), [], `${file} around ${around}`);
      const part = await town({ around, maxNodes: 40 });
      t.ok(part.size[0] <= 40);
      t.strictSame(inOrder(invented(whole, part)), inOrder(admitted(part)));
      t.notMatch(part.told, /failure between nodes/);
    }
  }
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { runScenario } from "#orchestrator/api/index.js";
import { brokenConstraints } from "../../support/constraints.js";
import { daemonCase, problemsOf, writtenCase } from "../../support/daemon-cases.js";
import { labFor, passes, ROOT } from "../../support/labs.js";

const SEEDS = [1, 2, 3];

/** The lab's own addresses are lower than the LAN's, so that the LAN's is not the originator address. */
const FAMILIES = {
  ipv4: { lan: "192.168.1.1", low: "1.1.1.1", own: (number) => `10.0.0.${number}` },
  ipv6: { lan: "fd99::1", low: "2001:db8::1", own: (number) => `fd00::${number}` },
};

function onEachSeed(title, scenario, check) {
  t.test(title, async (t) => {
    for (const seed of SEEDS) {
      await t.test(`seed ${seed}`, async (t) => {
        const lab = await labFor(t, "sim", { ...scenario, steps: undefined, seed });
        await check(t, lab);
      });
    }
  });
}

const add = (lab, node, address) => lab.act({ address: { node, add: address } });
const remove = (lab, node, address) => lab.act({ address: { node, remove: address } });
const converges = (t, lab, keys = {}) => passes(t, lab, { expect: "converged", within: "60s", ...keys });
const allProblems = async (lab, nodes) => (await Promise.all([...nodes].map((node) => problemsOf(lab, node)))).flat();
const logs = (lab, nodes) => [...nodes].map((node) => lab.log(node)).join("");

async function linksLost(lab, nodes) {
  const histories = await Promise.all([...nodes].map((node) => lab.ask(node, "history")));
  return histories.flat().filter(({ kind, previous }) => kind === "link.status" && previous === "symmetric");
}

function checkBases(t, lab, nodes, family) {
  for (const node of nodes)
    t.same(brokenConstraints(lab.labState.testbed.node(node).daemon.router.stack(family)), [], `the bases of ${node}`);
}

for (const name of ["shared-lan-address", "mtu-mismatch", "same-address-declared"]) {
  t.test(`${name} passes`, async (t) => {
    for (const seed of SEEDS) t.match(await runScenario(daemonCase(name), { runtime: "sim", seed }), { passed: true });
  });
}

for (const [family, { lan, low, own }] of Object.entries(FAMILIES)) {
  const chain = { families: [family], links: ["a -- b -- c -- d -- e -- f"] };
  const NODES = "abcdef";

  for (const [where, holders, gap] of [
    ["neighbours that get it together", "bc", "0s"],
    ["neighbours that get it in turn", "bc", "10s"],
    ["2-hop neighbours", "bd", "0s"],
    ["three routers in a row", "bcd", "1s"],
    ["distant routers", "af", "0s"],
  ]) {
    onEachSeed(`${family}: an address of ${where} ends no link, and is named while it lasts`, chain, async (t, lab) => {
      await converges(t, lab, { for: "10s" });
      for (const node of holders) {
        await add(lab, node, lan);
        await lab.wait(gap);
      }
      await passes(t, lab, { expect: { reachable: ["a", own(6)] }, within: "0s", for: "200s" });
      await passes(t, lab, { expect: { ping: [holders[0], own(5)] } });
      t.same(await linksLost(lab, NODES), []);
      t.match(logs(lab, holders), `has ${lan} too`);
      t.match(await allProblems(lab, holders), [/^shared-address: /]);
      checkBases(t, lab, NODES, family);

      for (const node of holders.slice(1)) await remove(lab, node, lan);
      await lab.wait("300s");
      t.same(await allProblems(lab, NODES), []);
      await converges(t, lab, { within: "0s" });
    });
  }

  for (const [where, holders] of [
    ["neighbours", "bc"],
    ["2-hop neighbours", "bd"],
    ["distant routers", "af"],
  ]) {
    const scenario = { ...chain, nodes: Object.fromEntries([...NODES].map((node) => [node, { start: "manual" }])) };
    onEachSeed(`${family}: ${where} that start with one originator address take another`, scenario, async (t, lab) => {
      for (const node of holders) await add(lab, node, low);
      await lab.act({ start: [...NODES] });
      await lab.wait("100s");
      for (const [from, to] of [
        ["a", 6],
        ["f", 1],
        ["a", 4],
        ["e", 2],
        ["b", 4],
      ])
        await passes(t, lab, { expect: { ping: [from, own(to)] }, within: "0s" });
      await passes(t, lab, { expect: { reachable: ["a", own(6)] }, within: "0s", for: "200s" });
      t.match(logs(lab, holders), `has ${low} too`);
      checkBases(t, lab, NODES, family);
    });
  }

  for (const [where, twin] of [
    ["neighbours", 2],
    ["2-hop neighbours", 3],
    ["three hops apart", 4],
    ["far apart", 6],
  ]) {
    onEachSeed(`${family}: twins that are ${where} are named while it lasts`, chain, async (t, lab) => {
      const node = NODES[twin - 1];
      await converges(t, lab, { for: "200s" });
      await lab.act({ address: { node, add: own(1), remove: own(twin) } });
      await lab.wait("150s");
      const named = new RegExp(`^duplicate-originator: .*originator address ${own(1)}\\b`);
      for (let look = 0; look < 5; look++) {
        t.ok((await allProblems(lab, NODES)).some((problem) => named.test(problem)));
        await lab.wait("60s");
      }
      await lab.act({ address: { node, add: own(twin), remove: own(1) } });
      await lab.wait("300s");
      t.same(await allProblems(lab, NODES), []);
      await converges(t, lab);
    });
  }

  const networks = Array.from({ length: 600 }, (_, at) =>
    family === "ipv4" ? `${20 + (at % 97)}.${at % 251}.${at % 241}.0/24` : `2001:${(at * 97).toString(16)}:${at}::/48`,
  );
  const [wide, narrow] = family === "ipv4" ? [1500, 576] : [9000, 1280];
  const sizes = { families: [family], defaults: { mtu: wide } };

  onEachSeed(
    `${family}: TCs that are forwarded reach a smaller MTU, and pass beyond it`,
    { ...sizes, nodes: { a: { networks }, d: { mtu: narrow } }, links: ["a -- b -- c -- d -- e"] },
    (t, lab) => converges(t, lab),
  );

  onEachSeed(
    `${family}: a route has a source that is announced, and another when that one goes`,
    {
      families: [family],
      nodes: {
        a: {
          interfaces: {
            eth0: { addresses: [family === "ipv4" ? "169.254.0.1" : "fe80::1"] },
            lan: { manet: false, addresses: [own(7), own(8)] },
          },
        },
      },
      links: ["a -- b"],
    },
    async (t, lab) => {
      const sources = () =>
        lab.routes("a").flatMap(({ destination, source }) => (destination === own(2) ? [source] : []));
      await converges(t, lab);
      t.same(sources(), [family === "ipv4" ? own(1) : undefined], "only IPv4 might choose the link-local address");
      for (const [node, gone, source] of [
        ["a:eth0", 1, 7],
        ["a:lan", 7, 8],
      ]) {
        await remove(lab, node, own(gone));
        await lab.wait("1ms");
        t.same(sources(), [own(source)]);
        await passes(t, lab, { expect: { ping: ["a", "b"] } });
      }
    },
  );
}

onEachSeed(
  "a link-local address that neighbours share is no next hop",
  { families: ["ipv6"], links: ["a -- b -- c -- d -- e"] },
  async (t, lab) => {
    await converges(t, lab);
    for (const node of "abd") await add(lab, node, "fe80::1/64");
    await lab.wait("10s");
    await converges(t, lab, { within: "0s", for: "100s" });
    t.same(await linksLost(lab, "abcde"), []);
    t.match(logs(lab, "ab"), "has fe80::1 too");
  },
);

t.test("a long HELLO reaches a smaller MTU", async (t) => {
  const leaves = Array.from({ length: 60 }, (_, at) => `l${at}`);
  const nodes = Object.fromEntries(
    leaves.map((name, at) => [name, { addresses: [`${20 + at}.${at}.${2 * at}.${at + 1}`] }]),
  );
  nodes.l0.mtu = 256;
  const lab = await labFor(t, "sim", { families: ["ipv4"], nodes, links: leaves.map((name) => `hub -- ${name}`) });
  await converges(t, lab, { for: "30s" });
});

onEachSeed(
  "twin-routers: the daemons and the oracle name the duplicate",
  writtenCase("twin-routers"),
  async (t, lab) => {
    const { steps } = writtenCase("twin-routers");
    for (const step of steps.slice(0, -1)) await passes(t, lab, step);
    t.match(await lab.step(steps.at(-1)), { passed: false, message: /a and e both have 10\.0\.0\.1/ });
    t.match(await allProblems(lab, "ae"), [/^duplicate-originator: .*originator address 10\.0\.0\.1 too/]);
    t.match(logs(lab, "ae"), /originator address 10\.0\.0\.1 too/);
  },
);

onEachSeed(
  "restarts, stalls, loss and moves are not taken for twins, nor is a neighbour that is heard on two interfaces",
  {
    defaults: { link: { loss: "15%" } },
    nodes: { c: { addresses: ["10.0.0.30", "10.0.0.31", "fd00::30", "fd00::31"] } },
    links: ["a -- b -- c -- d -- e -- a", "c:eth1 -- b"],
  },
  async (t, lab) => {
    for (let round = 0; round < 4; round++) {
      for (const step of [{ restart: "b" }, { cut: "c -- d" }, { freeze: "a" }, { restore: "c -- d" }, { thaw: "a" }]) {
        await lab.wait("40s");
        await lab.act(step);
      }
    }
    t.notMatch(logs(lab, "abcde"), / too\b|both have|two neighbours|another scale/);
  },
);

// With manetd in the place of olsrd2, which has the same scale where no speed is given.
const scales = { ...writtenCase("mixed-metric-scales"), defaults: {} };

onEachSeed("mixed-metric-scales: both ends name a neighbour on another scale", scales, async (t, lab) => {
  await lab.wait("70s");
  t.match(await problemsOf(lab, "a"), [/^metric-scale: the neighbour 10\.0\.0\.1 /]);
  t.match(await problemsOf(lab, "m1"), [/^metric-scale: the neighbour 10\.0\.0\.3 /]);
  t.equal((await allProblems(lab, ["a", "b", "d", "m1", "m2"])).length, 4, "and the lossy link is not named");
  for (const node of ["m1", "m2"]) await lab.act({ manetctl: { node, command: "unset metric" } });
  await lab.wait("20s");
  t.same(await allProblems(lab, ["a", "b", "d", "m1", "m2"]), []);
});

const { wlan0 } = parse(readFileSync(join(ROOT, "packaging/manetd.yaml"), "utf8")).interfaces;

onEachSeed(
  "mixed-metric-scales: the example config draws no traffic",
  { ...scales, nodes: { m1: { config: wlan0 }, m2: { config: wlan0 } } },
  async (t, lab) => {
    await lab.wait("70s");
    await passes(t, lab, scales.steps.at(-1));
    t.same(await allProblems(lab, ["a", "b", "d", "m1", "m2"]), []);
  },
);

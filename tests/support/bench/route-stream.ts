// What the agents of a large lab would send: a launch, a cut and its repair, encoded beforehand into a directory.
// Run as a program, so that none of this work or memory counts as the controller's.
import { closeSync, openSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { addressOf } from "#daemon/wire/address.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { importFiles } from "#orchestrator/import/import.js";
import { linkLocalOf } from "#orchestrator/model/addressing.js";
import { meanLoss } from "#orchestrator/model/link-settings.js";
import { pick, randomStream } from "#orchestrator/model/random.js";
import { liveFib } from "#orchestrator/oracle/fib.js";
import { installed } from "#orchestrator/oracle/route-table.js";
import { Channel } from "#orchestrator/runtimes/kubernetes/channel.js";
import { KernelFeed } from "#orchestrator/runtimes/kubernetes/kernel-feed.js";
import { placeNodes } from "#orchestrator/runtimes/kubernetes/placement.js";
import { berlinPath } from "../corpus.js";
import { ownCpuSeconds } from "../processor-time.js";

const NODES_PER_AGENT = 250;

/** In milliseconds: between an agent's batches, and between a daemon's bursts of changes. */
const [TICK, ROUND] = [20, 500];

/** A cut is noticed when the link times out. */
const REPAIR = { after: 6000, lasts: 5000 };

/** A real lab of 250 dual-stack nodes made 272,000 changes for its 124,500 routes. */
const CHANGES_PER_ROUTE = 272_000 / 124_500;

const NONE = -1;

const [directory, mesh, familyCount, launchSeconds] = process.argv.slice(2);
const families = ["ipv4", "ipv6"].slice(0, Number(familyCount));
const random = randomStream(1, "route stream");

/** Like Berlin, it has hubs, many leaves and 1.45 links for each node. */
function communityMesh(size) {
  const [ends, links] = [[1], new Set()];
  for (let node = 2; node <= size; node++) {
    const others = [pick(random, ends), ...(random() < 0.45 ? [1 + Math.floor(random() * (node - 1))] : [])];
    for (const other of others) links.add(`n${other} -- n${node}`);
    ends.push(node, ...others);
  }
  return { links: [...links] };
}

const network =
  mesh === "berlin"
    ? (await importFiles([berlinPath()], { largestComponent: true })).scenario
    : communityMesh(Number(mesh));
const plan = await loadPlan({ ...network, families });
const nodes = [...plan.nodes.values()];
const size = nodes.length;
const indexes = new Map(nodes.map(({ name }, index) => [name, index]));
const heard = nodes.map(() => []);
for (const { from, to, settings } of plan.links)
  if (meanLoss(settings.loss) < 1) heard[indexes.get(from.node)].push(indexes.get(to.node));
const neighbors = heard.map((own, node) => own.filter((other) => heard[other].includes(node)));

/** At `source * size + target`, the next hop on a shortest path. */
function nextHops(without = []) {
  const hops = new Int16Array(size * size).fill(NONE);
  for (let target = 0; target < size; target++) {
    const queue = [target];
    for (const near of queue) {
      for (const far of neighbors[near]) {
        if (far === target || hops[far * size + target] !== NONE) continue;
        if (without.includes(near) && without.includes(far)) continue;
        hops[far * size + target] = near;
        queue.push(far);
      }
    }
  }
  return hops;
}

/** Of the links that have a way round them, the one by which most routes leave a node that is no leaf. */
function busiestLink(hops) {
  const lost = (table) => table.reduce((count, hop) => count + (hop === NONE), 0);
  const uses = neighbors.flatMap((own, node) => {
    const row = hops.subarray(node * size, (node + 1) * size);
    return own.map((other) => ({ ends: [node, other], out: row.reduce((count, hop) => count + (hop === other), 0) }));
  });
  const out = new Map(uses.map((use) => [use.ends.join(), use.out]));
  const paths = ({ ends, out: own }) => own * out.get(ends.toReversed().join());
  return uses.sort((a, b) => paths(b) - paths(a)).find(({ ends }) => lost(nextHops(ends)) === lost(hops)).ends;
}

/** The next hops that a route has in turn. A wrong one is any other neighbour, and a leaf can only lose the route. */
function course(node, right) {
  const others = neighbors[node];
  if (right === NONE) return [right];
  if (others.length === 1) return random() < (CHANGES_PER_ROUTE - 1) / 2 ? [right, NONE, right] : [right];
  let wrong = right;
  while (wrong === right) wrong = pick(random, others);
  return random() < CHANGES_PER_ROUTE - 2 ? [right, wrong, right] : [wrong, right];
}

/** For each round, the node's changes as target, family and next hop. They are spread evenly over the rounds. */
function changesOf(node, before, after, length) {
  const rounds = Array.from({ length }, () => []);
  for (let target = 0; target < size; target++) {
    const right = after[node * size + target];
    if (right === before[node * size + target]) continue;
    for (const family of families.keys()) {
      const hops = course(node, right).filter((hop, index) => index > 0 || hop !== before[node * size + target]);
      const times = hops.map(() => Math.floor(random() * length)).sort((a, b) => a - b);
      for (const [index, hop] of hops.entries()) rounds[times[index]].push(target, family, hop);
    }
  }
  return rounds.map((changes) => Int16Array.from(changes));
}

const addresses = nodes.map(({ interfaces }) => interfaces[0].addresses.map(addressOf));
const gateways = nodes.map(({ interfaces }, node) => [addresses[node][0], linkLocalOf(interfaces[0].mac)]);
const place = {};

function routesVia(destination, gateway) {
  const route = { type: "unicast", protocol: 100, metric: 2048, nextHops: [{ gateway, interfaceName: "eth0" }] };
  return [installed(destination, route, place, 0)];
}

const machines = placeNodes(plan, Array(Math.ceil(size / NODES_PER_AGENT)).fill(1));
const file = openSync(join(directory, "stream"), "w");
const summary = { agents: new Set(machines.values()).size, phases: [], changes: 0, bytes: 0, feedSeconds: 0 };
let now = 0;
let frames;
const agents = Array.from({ length: summary.agents }, (_, agent) => {
  const write = (bytes) => {
    frames.push([now, agent, summary.bytes, writeSync(file, bytes)]);
    summary.bytes += bytes.length;
  };
  const channel = new Channel(new PassThrough(), { write }, {}, { seconds: Infinity });
  return { feed: new KernelFeed(() => now), channel };
});
const feedOf = (node) => agents[machines.get(nodes[node].name)].feed;

/** An event is posted a microtask after its call. */
async function flush() {
  for (const { feed, channel } of agents) if (!feed.isEmpty) await channel.remote.kernels.asEvent(feed.take());
}

async function writePhase(before, after, start, lasts) {
  summary.phases.push((frames = []));
  const [rounds, ticks] = [Math.ceil(lasts / ROUND), ROUND / TICK];
  const changes = nodes.map((_, node) => changesOf(node, before, after, rounds));
  const began = ownCpuSeconds();
  for (let tick = 0; tick < rounds * ticks; tick++) {
    for (let node = tick % ticks; node < size; node += ticks) {
      now = start + TICK * (tick + node / size);
      const [own, feed, { number }] = [changes[node][Math.floor(tick / ticks)], feedOf(node), nodes[node]];
      for (let at = 0; at < own.length; at += 3, summary.changes++) {
        const [destination, hop] = [addresses[own[at]][own[at + 1]], own[at + 2]];
        feed.noteRoutes(
          number,
          place,
          destination,
          hop === NONE ? [] : routesVia(destination, gateways[hop][own[at + 1]]),
        );
      }
    }
    now = start + TICK * (tick + 1);
    await flush();
  }
  summary.feedSeconds += ownCpuSeconds() - began;
}

summary.phases.push((frames = []));
for (const [node, { number }] of nodes.entries()) {
  const linkLocal = families.includes("ipv6") ? [gateways[node][1]] : [];
  const own = {
    name: "eth0",
    up: true,
    addresses: [...addresses[node], ...linkLocal],
    forwards: { ipv4: true, ipv6: true },
  };
  feedOf(node).noteWhole(number, { interfaces: [own], fib: liveFib() });
}
await flush();

const whole = nextHops();
const ends = busiestLink(whole);
const parted = nextHops(ends);
await writePhase(new Int16Array(size * size).fill(NONE), whole, 0, 1000 * launchSeconds);
summary.launchChanges = summary.changes;
await writePhase(whole, parted, REPAIR.after, REPAIR.lasts);
await writePhase(parted, whole, REPAIR.after, REPAIR.lasts);
for (const { channel } of agents) channel.close(new Error("the stream is over"));
closeSync(file);

const link = ends.map((end) => nodes[end].name).join(" -- ");
const converged = { expect: "converged", within: "10m" };
// The old routes are sound over a restored link, so only time shows the last changes.
const restored = [{ restore: link }, { wait: `${REPAIR.after + REPAIR.lasts}ms` }];
const scenario = { ...network, families, steps: [converged, { cut: link }, converged, ...restored, converged] };
const routes = families.length * whole.reduce((count, hop) => count + (hop !== NONE), 0);
writeFileSync(join(directory, "summary.json"), JSON.stringify({ ...summary, scenario, routes }));

// Floods over graphs, with relays chosen by the daemon's own functions from what each router would know.
import { isEcdsRelay, isMprCdsRelay, selectRelays } from "#daemon/protocols/smf/relay-sets.js";

export const ALGORITHMS = ["cf", "s-mpr", "e-cds", "mpr-cds"];

const addresses = Array.from({ length: 250 }, (_, node) => `10.0.0.${node + 1}`);

/** A graph is a list of each node's neighbours. */
function graphOf(size, joined) {
  const graph = Array.from({ length: size }, () => []);
  for (let a = 0, pair = 0; a < size; a++) {
    for (let b = a + 1; b < size; b++) {
      if (!joined(a, b, pair++)) continue;
      graph[a].push(b);
      graph[b].push(a);
    }
  }
  return graph;
}

const isConnected = (graph) => flood(graph, 0, () => true).reached === graph.length;

/** Every labelling of every connected graph of this size. */
export function* connectedGraphs(size) {
  for (let edges = 0; edges < 2 ** ((size * (size - 1)) / 2); edges++) {
    const graph = graphOf(size, (a, b, pair) => edges & (1 << pair));
    if (isConnected(graph)) yield graph;
  }
}

/** Nodes in a unit square, joined when within range. */
export function scatteredGraph(random, size, range) {
  for (;;) {
    const places = Array.from({ length: size }, () => [random(), random()]);
    const graph = graphOf(size, (a, b) => Math.hypot(places[a][0] - places[b][0], places[a][1] - places[b][1]) < range);
    if (isConnected(graph)) return graph;
  }
}

/** Each pair is joined by chance, which gives shapes that no plane has. */
export function tangledGraph(random, size, chance) {
  for (;;) {
    const graph = graphOf(size, () => random() < chance);
    if (isConnected(graph)) return graph;
  }
}

/** By algorithm, whether a node relays a packet that it first hears from a sender. */
export function relayRules(graph, priorityOf = () => 64, isPoor = () => false) {
  const rankOf = (node) => ({ id: addresses[node], priority: priorityOf(node) });
  const views = graph.map((neighbors, own) =>
    neighbors.map((node) => {
      const twoHops = new Map();
      for (const far of graph[node]) if (far !== own) twoHops.set(addresses[far], priorityOf(far));
      return {
        node,
        id: addresses[node],
        priority: priorityOf(node),
        addresses: [addresses[node]],
        twoHops,
        selectsUs: false,
        poor: isPoor(own, node),
        poorTwoHops: new Set(
          graph[node].filter((far) => far !== own && isPoor(node, far)).map((far) => addresses[far]),
        ),
      };
    }),
  );
  const mprs = views.map((view) => selectRelays(view).map(({ node }) => node));
  for (const [own, view] of views.entries()) for (const one of view) one.selectsUs = mprs[one.node].includes(own);
  const ecds = views.map((view, own) => isEcdsRelay(rankOf(own), view));
  const mprCds = views.map((view, own) => isMprCdsRelay(rankOf(own), view));
  return {
    cf: () => true,
    "s-mpr": (node, sender) => mprs[sender].includes(node),
    "e-cds": (node) => ecds[node],
    "mpr-cds": (node) => mprCds[node],
  };
}

/** Relays send in the order in which they heard, or in any order that `random` picks. */
export function flood(graph, source, relays, random) {
  const heard = new Uint8Array(graph.length);
  const waiting = [source];
  let [reached, transmissions] = [1, 0];
  heard[source] = 1;
  while (waiting.length > 0) {
    const sender = random ? waiting.splice(Math.floor(random() * waiting.length), 1)[0] : waiting.shift();
    transmissions++;
    for (const node of graph[sender]) {
      if (heard[node]) continue;
      heard[node] = 1;
      reached++;
      if (relays(node, sender)) waiting.push(node);
    }
  }
  return { reached, transmissions };
}

/** The first flood that misses a node, in words. */
export function missIn(graph, priorityOf, random) {
  for (const [algorithm, relays] of Object.entries(relayRules(graph, priorityOf))) {
    for (let source = 0; source < graph.length; source++) {
      if (flood(graph, source, relays, random).reached < graph.length)
        return `${algorithm} from ${source} in ${JSON.stringify(graph)}`;
    }
  }
  return undefined;
}

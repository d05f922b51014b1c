// --around: the part of a network about a node or a pair, with the paths that it depends on.
import { InputError } from "../../../daemon/input/errors.js";
import { suggestion } from "../../../daemon/input/suggest.js";
import { isGateway, withStandIns } from "../gateways.js";
import { readableName } from "../identities.js";
import type { SettledNetwork } from "../merge-links.js";
import type { ImportOptions } from "../reading/options.js";
import { canonicalId, type Network, type Notes, quoted, type SurveyedNode } from "../reading/survey.js";
import { dropNodes, neighborsIn, within } from "../select.js";
import { Excerpt } from "./excerpt.js";
import { bestPath, fallbackPaths, idOf, INTERNET, type MeshGraph, meshGraph, vertexOf } from "./mesh-graph.js";
import { weakPoints } from "./weak-points.js";

const DEFAULT_HOPS = 2;

export function keepAround<N extends SettledNetwork>(network: N, options: ImportOptions, notes: Notes): N {
  const { maxNodes = Infinity, hops = maxNodes === Infinity ? DEFAULT_HOPS : Infinity, detours = true } = options;
  const centers = findCenters(network, [options.around!].flat());
  const graph = meshGraph(network);
  const neighbors = neighborsIn(network);
  const near = new Set([...within(hops, centers, neighbors)].map(vertexOf));
  const excerpt = new Excerpt(graph, maxNodes, maxNodes === Infinity ? near : new Set(), detours);
  const { kept } = excerpt;

  const ends = centers.map(vertexOf);
  const path = bestPath(graph, ends[0]!, ends.at(-1)!);
  if (!path) throw new InputError("--around: no path of two-way links joins the two nodes");
  if (path.length > maxNodes)
    throw new InputError(`--max-nodes: the best path between the two nodes alone has ${path.length} nodes`);
  const fallbacks = detours ? fallbackPaths(graph, path) : [];
  if (!excerpt.tryToKeep([path, ...fallbacks].flat())) excerpt.insistOn(path);
  const uplinks = ends.map((end) => bestPath(graph, end, INTERNET)).filter((uplink) => uplink !== undefined);
  if (detours) {
    const spareUplinks = uplinks.flatMap((uplink) => (uplink.length > maxNodes ? [] : fallbackPaths(graph, uplink)));
    for (const other of [...fallbacks, ...uplinks, ...spareUplinks]) excerpt.tryToKeep(other);
  }

  // A node behind a one-way link comes last, so that it never stands in for a way back.
  const twoWay = neighborsIn({ links: network.links.filter(({ backward }) => backward) });
  const routable = within(Infinity, path.map(idOf), twoWay);
  const candidates = [...new Set([...[...routable].map(vertexOf), ...near])].filter((vertex) => near.has(vertex));
  const touches = (vertex: string): boolean =>
    (routable.has(idOf(vertex)) ? twoWay : neighbors).get(idOf(vertex))?.some((id) => kept.has(vertexOf(id))) ?? false;
  for (const vertex of candidates)
    if (excerpt.room > 0 && (maxNodes === Infinity || touches(vertex))) excerpt.tryToKeep([vertex]);
  // On a ring that is longer than the budget no ear fits, and one node alone shows nothing.
  if (kept.size === 1) excerpt.insistOn(candidates.slice(0, maxNodes));
  if (detours) addMissingDetours(graph, excerpt);

  for (const id of [...kept].filter((vertex) => !near.has(vertex)).map(idOf))
    notes.count("kept", `nodes beyond --hops ${hops}, for the paths through them`, nameOf(network, id));
  noteWeakPoints(graph, kept, network, notes);
  const why = maxNodes === Infinity ? `nodes beyond --hops ${hops}` : `nodes beyond --max-nodes ${maxNodes}`;
  const part = dropNodes(network, ({ id }) => (kept.has(vertexOf(id)) ? undefined : why), notes);
  if ([...part.nodes.values()].some(isGateway)) return part;
  const exits = uplinks.map((uplink) => idOf(uplink.findLast((vertex) => kept.has(vertex))!));
  return withStandIns(part, exits, "nodes that act as gateways, since the path to one is cut there", notes);
}

/** Ears know nothing of gateways, nor of nodes that only a one-way link brought in. */
function addMissingDetours(graph: MeshGraph, excerpt: Excerpt): void {
  for (let size = 0; size < excerpt.kept.size && excerpt.room > 0;) {
    size = excerpt.kept.size;
    for (const internet of [false, true]) {
      for (const { sides, lost } of weakPoints(graph, excerpt.kept, internet)) {
        for (const side of sides.filter((other) => other !== INTERNET))
          excerpt.tryToKeep(bestPath(graph, side, internet ? INTERNET : sides[0]!, lost) ?? []);
      }
    }
  }
}

function noteWeakPoints(graph: MeshGraph, kept: Set<string>, network: Network, notes: Notes): void {
  const name = (vertex: string): string => nameOf(network, idOf(vertex));
  const named = new Set<string>();
  for (const internet of [false, true]) {
    const what = internet ? "on the way to the gateways" : "between nodes";
    for (const { place } of weakPoints(graph, kept, internet)) {
      if (named.has(JSON.stringify(place))) continue;
      named.add(JSON.stringify(place));
      const example = place.map(name).join(" -- ");
      notes.name("assumed", `single points of failure ${what} that the whole network does not have`, example);
    }
  }
}

const nameOf = ({ nodes }: Network, id: string): string => nodes.get(id)!.label || id;

/** A name may have a comma of its own. */
function findCenters(network: Network, written: string[]): string[] {
  const names = written.flatMap((text) => (nodesNamed(network, text).length > 0 ? text : text.split(",")));
  if (names.length > 2) throw new InputError("--around: give one node, or two");
  return names.map((name) => {
    const found = nodesNamed(network, name);
    if (found.length === 1) return found[0]!.id;
    if (found.length > 1)
      throw new InputError(
        `--around: ${quoted(name)} names ${found.length} nodes; give an id, such as ${quoted(found[0]!.id)}`,
      );
    const hint = suggestion(canonicalId(name), [...network.nodes.values()].map(readableName));
    throw new InputError(`--around: no node ${quoted(name)} among those that are kept${hint}`);
  });
}

function nodesNamed({ nodes }: Network, written: string): SurveyedNode[] {
  const wanted = canonicalId(written);
  if (nodes.has(wanted)) return [nodes.get(wanted)!];
  return [...nodes.values()].filter((node) =>
    [node.label ?? node.id, readableName(node), ...(node.aliases ?? [])].includes(wanted),
  );
}

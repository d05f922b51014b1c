// A network's weak points, from its plan alone.
import { InputError } from "../../../daemon/input/errors.js";
import { FAMILIES, type Family, FAMILY_NAME } from "../../../daemon/wire/address.js";
import { byName } from "../../model/wording.js";
import { buildGraph, type Graph, mayRelay, Reach, type Vertex } from "../../oracle/graph.js";
import type { Observation, ObservedNode } from "../../oracle/observation.js";
import type { Plan } from "../../scenario/plan.js";
import { noSuchNode } from "../../scenario/references.js";
import { connectivityOf, type Mesh, type Stranding } from "./connectivity.js";
import { type Analysis, ANALYSIS_VERSION, type Impact, type PairPaths } from "./format.js";
import { sortLinks, type TwoWayLink } from "./links.js";
import { bestPaths } from "./paths.js";
import { announcesDefault, plannedNetwork } from "./planned-network.js";
import { segmentsOf } from "./segments.js";

export interface AnalyzeOptions {
  family?: Family;
  /** In place of the nodes that announce a default route. */
  gateway?: readonly string[];
  without?: readonly string[];
  maxLoss?: number;
  from?: string;
  to?: string;
}

/** The one that most nodes have, and of two such the one with more gateways. */
function mainFamily({ nodes }: Observation): Family {
  const lead = (has: (node: ObservedNode, family: Family) => boolean, a: Family, b: Family): number =>
    nodes.reduce((sum, node) => sum + Number(has(node, b)) - Number(has(node, a)), 0);
  const speaks = ({ plan }: ObservedNode, family: Family): boolean => plan.families.includes(family);
  return FAMILIES.toSorted((a, b) => lead(speaks, a, b) || lead(announcesDefault, a, b))[0]!;
}

function vertexNamed(plan: Plan, { byName: vertices, family }: Graph, flag: string, name: string): Vertex {
  const vertex = vertices.get(name);
  if (vertex) return vertex;
  const node = plan.nodes.get(name);
  if (!node) throw new InputError(`${flag}: ${noSuchNode(name, plan)}`);
  const reason = node.families.includes(family)
    ? "is left out by --without"
    : `has no ${FAMILY_NAME[family]}; see --family`;
  throw new InputError(`${flag}: "${name}" ${reason}`);
}

function impactOf({ splitsOff, withoutGateway }: Stranding): Impact {
  return { strands: Math.max(splitsOff, withoutGateway), splitsOff, withoutGateway };
}

function worstFirst<T extends Impact>(all: T[], nameOf: (one: T) => string): T[] {
  return all
    .filter(({ strands }) => strands > 0)
    .sort((a, b) => b.strands - a.strands || b.withoutGateway - a.withoutGateway || byName(nameOf(a), nameOf(b)));
}

const endsOf = ({ edges }: TwoWayLink): number[] => edges.map(({ from }) => from.index);

function cutSegments(plan: Plan, links: readonly TwoWayLink[], mesh: Mesh): Analysis["cutSegments"] {
  const segments = segmentsOf(plan, links, mesh.relays);
  if (segments.length === 0) return [];
  const shared = new Set(segments.flatMap((segment) => segment.links));
  const { media } = connectivityOf({
    ...mesh,
    media: [
      ...segments.map(({ members }) => members.map(({ index }) => index)),
      ...links.filter((link) => !shared.has(link)).map(endsOf),
    ],
  });
  const all = segments.map(({ ends }, index) => ({ segment: ends, ...impactOf(media[index]!) }));
  return worstFirst(all, ({ segment }) => segment[0]!);
}

export function analyze(plan: Plan, options: AnalyzeOptions = {}): Analysis {
  const { from, to } = options;
  if (to !== undefined && from === undefined) throw new InputError("--to needs --from NODE");
  const network = plannedNetwork(plan, options.without ?? []);
  const { family = mainFamily(network) } = options;
  const graph = buildGraph(network, family);
  const { vertices } = graph;
  if (vertices.length === 0) throw new InputError(`${plan.name}: no node with ${FAMILY_NAME[family]} is left`);
  const gateways = new Set(
    options.gateway
      ?.filter((name) => !plan.nodes.has(name) || !options.without?.includes(name))
      .map((name) => vertexNamed(plan, graph, "--gateway", name)) ??
      vertices.filter(({ node }) => announcesDefault(node, family)),
  );
  const { usable, oneWay, ignored } = sortLinks(graph, network.links, options.maxLoss ?? 1);

  const pathFrom = (source: string): PairPaths => {
    if (to === source) throw new InputError(`"${source}" is at both ends; name another node`);
    if (to === undefined && gateways.size === 0)
      throw new InputError("--from: the network has no gateway; give --to NODE, or --gateway NODE");
    const targets = to === undefined ? [...gateways] : [vertexNamed(plan, graph, "--to", to)];
    const paths = bestPaths(graph, usable, vertexNamed(plan, graph, "--from", source), targets);
    return { from: source, to: to ?? null, ...paths };
  };
  const path = from === undefined ? undefined : pathFrom(from);

  const mesh: Mesh = {
    relays: vertices.map((vertex) => mayRelay(vertex, Reach.LOSSY)),
    gateways: [...gateways].map(({ index }) => index),
    media: usable.map(endsOf),
  };
  const { nodes, media, parts, offline } = connectivityOf(mesh);
  const namesOf = (indices: readonly number[]): string[] => indices.map((index) => vertices[index]!.name);
  return {
    version: ANALYSIS_VERSION,
    name: plan.name,
    family,
    nodes: vertices.length,
    links: usable.length,
    leftOut: network.nodes.flatMap(({ plan: { name } }) => (graph.byName.has(name) ? [] : name)),
    gateways: namesOf(mesh.gateways),
    parts: parts.map(namesOf),
    withoutGateway: gateways.size > 0 ? namesOf(offline) : [],
    cutNodes: worstFirst(
      vertices.map((at) => ({ node: at.name, gateway: gateways.has(at), ...impactOf(nodes[at.index]!) })),
      ({ node }) => node,
    ),
    cutLinks: worstFirst(
      usable.map(({ named }, index) => ({ ...named, ...impactOf(media[index]!) })),
      ({ link }) => link,
    ),
    cutSegments: cutSegments(plan, usable, mesh),
    oneWayLinks: oneWay.sort((a, b) => a.loss - b.loss),
    worstLinks: usable
      .map(({ named, loss }, index) => {
        const etx = 1 / ((1 - loss[0]) * (1 - loss[1]));
        return { ...named, loss, etx, strands: impactOf(media[index]!).strands };
      })
      .filter(({ etx }) => etx > 1)
      .sort((a, b) => b.etx - a.etx),
    ignoredLinks: ignored,
    path,
  };
}

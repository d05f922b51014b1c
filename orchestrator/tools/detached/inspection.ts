// What `status` and `path` say of a detached lab. Keys are only ever added within a version.
import { InputError } from "../../../daemon/input/errors.js";
import { FAMILIES, type Family, parsePrefix, withLength } from "../../../daemon/wire/address.js";
import type { LabState } from "../../engine/state/lab-state.js";
import type { RouterState } from "../../engine/state/routers.js";
import { findUndelivered, journeys, type Pair } from "../../oracle/pairs.js";
import { formatRoute, tellFaults } from "../../oracle/story.js";
import type { RealTestbed } from "../../runtimes/common/testbed.js";
import { noSuchNode } from "../../scenario/references.js";

export interface NodeStatus {
  node: string;
  router: string;
  /** A "dead" one ended unasked. */
  state?: RouterState | "dead";
  /** Of the daemon's first process, as the host numbers it. */
  pid?: number;
  /** On a cluster, in place of that. */
  machine?: string;
  image?: string;
  addresses: string[];
  log: string;
}

export interface NetworkStatus {
  nodes: NodeStatus[];
  /** What the oracle finds wrong, if anything. */
  faults?: string;
}

export interface Hop {
  node: string;
  router: string;
  /** The one that it forwards by. */
  route?: string;
}

export interface PathReport {
  family: Family;
  title: string;
  hops: Hop[];
  /** Why packets do not arrive, if they do not. */
  fault?: string;
}

export function networkStatus(labState: LabState, dead: ReadonlySet<string>): NetworkStatus {
  const { plan, routers } = labState;
  const oracle = labState.oracle();
  const nodes = [...plan.nodes.keys()].map((node): NodeStatus => {
    const { daemonPid, machine, logFile } = (labState.testbed as RealTestbed).node(node);
    return {
      node,
      router: routers.of(node)?.kind ?? "none",
      state: dead.has(node) ? "dead" : routers.stateOf(node),
      pid: daemonPid,
      machine,
      image: routers.of(node)?.image,
      addresses: oracle.families.flatMap((family) => family.addressOfNode(node)?.prefix ?? []),
      log: logFile,
    };
  });
  const [first] = oracle.faults();
  return { nodes, faults: first && tellFaults(oracle.faults(), labState.narrator(undefined)) };
}

/** `to` is a node, an address or an announced network. */
export function pathsBetween(labState: LabState, from: string, to: string): PathReport[] {
  const { plan, routers } = labState;
  const prefix = plan.nodes.has(to) ? undefined : parsePrefix(to);
  for (const name of [from, ...(prefix ? [] : [to])])
    if (!plan.nodes.has(name)) throw new InputError(noSuchNode(name, plan));
  const inBoth = (family: Family): boolean =>
    [from, to].every((name) => plan.nodes.get(name)?.families.includes(family) ?? true);
  const pair: Pair = { source: from, target: prefix ? { prefix } : { node: to }, families: FAMILIES.filter(inBoth) };
  const whole = labState.oracle();
  const found = journeys(whole, pair);
  if (found.length === 0)
    throw new InputError(`"${from}" and ${prefix ? withLength(prefix) : `"${to}"`} share no address family`);
  return found.map(({ oracle, source, destination, title }) => {
    const { family } = oracle;
    const visits = destination ? oracle.walksTo(destination).visitsFrom(source) : [];
    const hops = visits.map(({ at: { name }, route }) => {
      return { node: name, router: routers.of(name)?.kind ?? "none", route: route && formatRoute(route) };
    });
    const fault = findUndelivered(whole, { ...pair, families: [family] }, undefined, labState.narrator(undefined));
    return { family, title, hops, fault: fault?.message };
  });
}

// Counts the pairs that a verdict rests on, so that none is passed for nothing. A pair is a node and another node or
// an attached network, in that order. It is delivered if every address is, in every family that joins the two.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { Destination } from "./destinations.js";
import type { FamilyOracle } from "./family-oracle.js";
import type { Fault } from "./fault.js";
import { Reach } from "./graph.js";
import type { TrafficOracle } from "./traffic-oracle.js";

export interface Census {
  required: number;
  optional: number;
  /** Of both kinds. */
  delivered: number;
  /** Of the optional ones, those that only loss keeps from being required. */
  lossy: number;
  lossyDelivered: number;
  /** How many nodes each part of the network has, the largest first. Stopped routers are in none. */
  parts: number[];
  /** The names of those nodes. */
  members: string[][];
}

export function takeCensus(oracle: TrafficOracle): Census {
  const numbers = new Map(oracle.observation.nodes.map(({ plan }, index) => [plan.name, index]));
  const targets = new Map<string, { family: FamilyOracle; destination: Destination; sources: number[] }[]>();
  for (const family of oracle.families) {
    const sources = family.graph.vertices.map(({ name }) => numbers.get(name)!);
    for (const destination of family.judged)
      entryOf(targets, destination.target, () => []).push({ family, destination, sources });
  }
  // By Reach.
  const [all, delivered] = [new Array<number>(4).fill(0), new Array<number>(4).fill(0)];
  for (const addresses of targets.values()) {
    const [levels, failed] = [new Uint8Array(numbers.size), new Uint8Array(numbers.size)];
    for (const { family, destination, sources } of addresses) {
      const [reach, arrives] = [destination.reach(), family.arrivals(destination)];
      const ends = [...destination.owners, ...destination.insiders].map(({ index }) => index);
      for (let index = 0; index < sources.length; index++) {
        const source = sources[index]!;
        if (reach[index]! < levels[source]! || ends.includes(index)) continue;
        if (reach[index]! > levels[source]!) failed[source] = 0;
        levels[source] = reach[index]!;
        if (!arrives[index]) failed[source] = 1;
      }
    }
    levels.forEach((level, source) => {
      all[level]!++;
      if (!failed[source]) delivered[level]!++;
    });
  }
  const members = partsOf(oracle);
  return {
    required: all[Reach.REQUIRED]!,
    optional: all[Reach.LOSSY]! + all[Reach.POSSIBLE]!,
    delivered: delivered[Reach.REQUIRED]! + delivered[Reach.LOSSY]! + delivered[Reach.POSSIBLE]!,
    lossy: all[Reach.LOSSY]!,
    lossyDelivered: delivered[Reach.LOSSY]!,
    parts: members.map(({ length }) => length),
    members,
  };
}

/** Joined by links that work both ways, in any family. */
function partsOf({ families, observation }: TrafficOracle): string[][] {
  const left = new Set(observation.nodes.flatMap(({ plan, router }) => (router === "stopped" ? [] : plan.name)));
  const parts: string[][] = [];
  for (const first of left) {
    const part = [first];
    left.delete(first);
    for (const name of part) {
      for (const { graph } of families)
        for (const { to, reach } of graph.byName.get(name)?.out ?? [])
          if (reach && left.delete(to.name)) part.push(to.name);
    }
    parts.push(part);
  }
  return parts.sort((a, b) => b.length - a.length);
}

/** How many of the lossy pairs must be delivered. None, where they are no more than the required ones. */
export function lossyQuota({ required, lossy }: Census, share: number): number {
  return lossy > required ? Math.ceil(share * lossy - 1e-9) : 0;
}

/** The lossy pairs that are not delivered, if they are too many. */
export function* shortfall(oracle: TrafficOracle): Iterable<Fault> {
  if (!oracle.families.some(({ graph }) => graph.levels.includes(Reach.LOSSY))) return;
  const census = takeCensus(oracle);
  if (census.lossyDelivered >= lossyQuota(census, oracle.observation.settings.optionalShare)) return;
  for (const family of oracle.families) {
    for (const destination of family.judged) {
      const [reach, arrives, walks] = [destination.reach(), family.arrivals(destination), family.walksTo(destination)];
      for (const source of family.graph.vertices) {
        if (reach[source.index] === Reach.LOSSY && !arrives[source.index])
          yield { ...family.faultOn(walks, source, destination), optional: true };
      }
    }
  }
}

const MAX_PARTS_LISTED = 8;

/** As in "72 of 72 pairs delivered (60 required, 12 optional)". */
export function tellCensus({
  required,
  optional,
  delivered,
  parts,
}: Pick<Census, "required" | "optional" | "delivered" | "parts">): string {
  const pairs =
    required + optional === 0
      ? "no pair is connected"
      : `${delivered} of ${required + optional} pairs delivered (${required} required, ${optional} optional)`;
  const sizes = `${parts.slice(0, MAX_PARTS_LISTED).join(", ")}${parts.length > MAX_PARTS_LISTED ? ", ..." : ""}`;
  return parts.length > 1 ? `${pairs}; the network is in ${parts.length} parts, of ${sizes} nodes` : pairs;
}

// What `analyze --json` prints. Keys are only ever added within a version.
import type { Family } from "../../../daemon/wire/address.js";
import type { Stranding } from "./connectivity.js";

export const ANALYSIS_VERSION = 1;

export interface Impact extends Stranding {
  /** The greater of the two. */
  strands: number;
}

export interface NamedLink {
  /** As a scenario writes it. */
  link: string;
  nodes: [string, string];
}

export interface LossyLink extends NamedLink {
  /** Of frames, before retries: from the first node, and back. */
  loss: [number, number];
  etx: number;
  strands: number;
}

export interface IgnoredLink extends NamedLink {
  reason: "down" | "not routed" | "too lossy";
}

export interface Hop {
  link: string;
  cost: number;
  /** Of unicast packets, after retries. */
  delivery: number;
}

export interface Route {
  nodes: string[];
  cost: number;
  delivery: number;
  hops: Hop[];
}

export interface PairPaths {
  from: string;
  /** Null asks for any gateway. */
  to: string | null;
  /** Both are null where there is no way. */
  cheapest: Route | null;
  mostReliable: Route | null;
}

export interface Analysis {
  version: typeof ANALYSIS_VERSION;
  name: string;
  family: Family;
  nodes: number;
  /** Those that routing can use. */
  links: number;
  /** Nodes that lack the family, and so appear nowhere else. */
  leftOut: string[];
  gateways: string[];
  parts: string[][];
  /** Empty in a network with no gateway. */
  withoutGateway: string[];
  cutNodes: ({ node: string; gateway: boolean } & Impact)[];
  cutLinks: (NamedLink & Impact)[];
  cutSegments: ({ segment: string[] } & Impact)[];
  oneWayLinks: (NamedLink & { loss: number })[];
  worstLinks: LossyLink[];
  ignoredLinks: IgnoredLink[];
  path?: PairPaths;
}

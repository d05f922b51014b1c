// The tuples of the Interface and Neighbor Information Bases (RFC 6130 §7 and §8). Where the RFC relates tuples
// by their addresses, these hold references.
import type { Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import type { LinkHistory } from "./link-history.js";

export type LinkStatus = "pending" | "heard" | "symmetric" | "lost";

export interface Link {
  readonly interfaceName: string;
  addresses: Prefix[];
  /** What its packets come from, where that may be a shared address, which `addresses` leaves out. */
  alias?: Prefix;
  /** When its last HELLO came. */
  heardAt: Millis;
  heardUntil: Millis;
  symmetricUntil: Millis;
  expiresAt: Millis;
  quality: number;
  pending: boolean;
  lost: boolean;
  /** A radio says so. It counts as `lost` does, but link quality cannot undo it. */
  unreachable: boolean;
  /** When the next HELLO counts as missed, for link quality. */
  helloOverdueAt: Millis;
  helloInterval: Millis;
  /** From its first HELLO on. */
  history: LinkHistory | undefined;
  loss: number;
  /** The status whose consequences (§13) have been applied. */
  status: LinkStatus;
  /** A link outlives its neighbour, to be advertised as lost. */
  neighbor: Neighbor | undefined;
  /** Kept while only link quality keeps the link from being symmetric (RFC 7466), but then not to be used. */
  readonly twoHops: Map<Prefix, TwoHop>;
}

export interface TwoHop {
  expiresAt: Millis;
}

export interface Neighbor {
  addresses: Prefix[];
  symmetric: boolean;
  readonly links: Set<Link>;
}

/** HELLOs neither make such a link usable nor keep it from expiring. */
export function isRejected(link: Link): boolean {
  return link.lost || link.unreachable;
}

/** A link is usable both ways until its symmetric time passes (§7.1). */
export function linkStatus(link: Link, now: Millis): LinkStatus {
  if (link.pending) return "pending";
  if (isRejected(link)) return "lost";
  if (link.symmetricUntil > now) return "symmetric";
  return link.heardUntil > now ? "heard" : "lost";
}

export function symmetricLinks(neighbor: Neighbor): Link[] {
  return [...neighbor.links].filter((link) => link.status === "symmetric");
}

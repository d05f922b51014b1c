/** What the oracle can find wrong with the way from a node to a destination. */
export type FaultKind =
  | "no-route"
  | "black-hole"
  | "loop"
  | "dead-link"
  | "one-way-link"
  | "stale-route"
  | "hop-limit"
  | "unroutable-source"
  | "interface-down"
  | "no-address"
  | "duplicate-address";

/** The oracle's kinds, those of `path`, `optimal` and `unreachable`, and a packet that a node dropped despite its routes. */
export type StepFaultKind = FaultKind | "wrong-path" | "costly-path" | "delivered" | "dropped";

/** A fault as a result records it. */
export interface StepFault {
  kind: StepFaultKind;
  family: "ipv4" | "ipv6";
  source: string;
  /** A node's name, or a network. */
  destination: string;
  /** The address or network that was followed. */
  prefix?: string;
  /** The node whose table is at fault. */
  node: string;
  /** The nodes that a packet visits. */
  walk: string[];
  /** The topology itself does not call for what the step expected, so the daemons may well be right. */
  unfounded?: true;
}

// One copy of a probe, as plain data. It goes with its frame from machine to machine.
import { type Address, formatAddress } from "../../../../daemon/wire/address.js";
import type { Probe } from "../../../model/probe.js";

/** What was seen of one copy of a probe, or of its answer. */
export interface LastSeen {
  address: Address;
  arrived?: boolean;
  /** The last node that gave it another source address. */
  rewrittenBy?: string;
  trail: string[];
  /** Of the source's kernel. */
  refusal?: string;
  /** How it came to the last node of the trail. */
  ingress?: { interfaceName: string; source: Buffer };
  /** How it left that node, for nobody. */
  misaddressed?: { interfaceName: string; mac: string };
}

export interface Attempt extends LastSeen {
  probe: Probe;
  /** Of the probe, among those of its confirmation. */
  index: number;
  serial: number;
  answer?: LastSeen;
  done?: boolean;
}

/** As it was seen, or else as it should have begun. */
export function answerTo({ answer, trail, ingress, address }: Attempt): LastSeen {
  return answer ?? { address: ingress ? formatAddress(ingress.source) : address, trail: trail.slice(-1) };
}

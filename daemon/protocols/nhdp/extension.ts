// How other protocols join in NHDP (RFC 6130 §16), and how management watches it.
import type { Prefix } from "../../wire/address.js";
import type { Reception } from "../host/context.js";
import type { HelloSender } from "./hello-processing.js";
import type { Hello, HelloDraft } from "./messages.js";
import type { Link } from "./tuples.js";

/** The ways in which another protocol may use HELLOs. It attaches with `Nhdp.extend`. */
export interface HelloExtension {
  /**
   * Sees a HELLO before anything is changed, and may discard it by throwing InvalidMessageError. What it returns
   * is run after NHDP's own processing.
   */
  inspect?(hello: Hello, reception: Reception): ((sender: HelloSender) => void) | undefined;
  decorate?(draft: HelloDraft): void;
  /** Whether a prefix covers something that the protocol holds as this router's (RFC 7181 Appendix A). */
  claims?(prefix: Prefix): boolean;
  /** A HELLO has been discarded because its sender claims an address of this router. */
  addressClaimed?(): void;
  /** Called in the middle of a change: note it, and check later. */
  neighborhoodChanged?(ownLinks: boolean): void;
  /** Whether there is a better way to the neighbour than this link, which may be `doubted`. */
  hasDetour?(link: Link, doubted: boolean): boolean;
  /** Whether the link that the other family has to the same neighbour is in doubt. */
  isPartnerInDoubt?(link: Link): boolean;
  doubtChanged?(link: Link): void;
  /** The share of this router's packets that the neighbour misses, if the protocol can tell. */
  outgoingLoss?(link: Link): number | undefined;
  /** A neighbour has lost what it knew, though its link never lapsed. */
  neighborRestarted?(): void;
}

/** For the performance objects of RFC 7939. NHDP keeps none of them itself, so that they cost nothing unless wanted. */
export interface NhdpObserver {
  /** `sizes` has the octets of each message that the draft became. */
  helloSent(draft: HelloDraft, sizes: readonly number[], triggered: boolean): void;
  helloProcessed(sender: HelloSender, size: number): void;
  packetReceived(reception: Reception): void;
  /** Called in the middle of a change to any information base: note it, and check later. */
  changed(): void;
}

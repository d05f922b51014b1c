// A flood crosses each link once, and over a few lossy hops most floods die. So a flooded message goes out again
// while a neighbour that depends on a lossy link from us may lack it. Copies ride in the packets of HELLOs, and to a
// receiver they are duplicates like any other (RFC 7181 §14).
import type { Address } from "../../wire/address.js";
import { MAXIMUM_METRIC } from "../../wire/link-metric.js";
import type { Millis } from "../../wire/time-value.js";
import { isNewer } from "../common/sequence.js";
import { Alarm } from "../common/timers.js";
import type { Clock, Reception } from "../host/context.js";
import type { Link } from "../nhdp/tuples.js";
import type { DualStack } from "./dual-stack.js";
import { type Advertisement, keyOf } from "./messages.js";
import type { NeighborStates, Peer } from "./neighbor-state.js";

/** How likely it may be that one link loses every copy. */
const LOSS_OF_ALL = { calm: 0.01, churning: 0.03 } as const;

const HIDDEN_LOSS = 0.2;

const MOST_COPIES = 8;

/** Among routers that move, a link in doubt is soon gone or good. It gets these only while no likely way leads round it. */
const MOST_COPIES_IN_DOUBT = 3;

/** Well within the time for which receivers know a duplicate. */
const LONGEST_KEPT: Millis = 12_000;

/** Messages of one originator that are closer than this are parts of one TC. A later one makes them needless. */
const ONE_TC: Millis = 500;

/** So that a flood of forgeries takes bounded memory, and is not made much worse. */
const MOST_OCTETS = 16_384;

/** As a factor on the number of copies. A refresh repeats what is valid for long yet. */
export const Urgency = { REFRESH: 0.5, NEWS: 1, WITHDRAWAL: 2 } as const;
export type Urgency = (typeof Urgency)[keyof typeof Urgency];

/** Copies of a withdrawal wait no longer than this for a HELLO. */
const HASTE: Millis = 300;

export function urgencyOfChange(before: readonly Advertisement[], after: readonly Advertisement[]): Urgency {
  const kept = new Set(after.map(keyOf));
  return before.every((one) => kept.has(keyOf(one))) ? Urgency.NEWS : Urgency.WITHDRAWAL;
}

export interface Flooded {
  originator: Address;
  sequenceNumber: number;
  bytes: Uint8Array;
  hopLimit: number;
  urgency: Urgency;
}

interface Pending extends Flooded {
  /** When the first copy has surely left. */
  leftAt: Millis;
  /** For each link whose far end may lack it, how many copies have gone. */
  copies: Map<Link, number>;
}

const NONE: readonly Pending[] = [];

function bestLink(peer: Peer): Peer["links"][number] {
  return peer.links.find(({ outMetric }) => outMetric === peer.outMetric)!;
}

/** Every flooded message that is heard is looked up here, and a large network has hundreds that wait. */
class PendingMessages {
  /** The oldest first. */
  readonly all = new Set<Pending>();
  octets = 0;
  private readonly byOriginator = new Map<Address, Pending[]>();

  of(originator: Address): readonly Pending[] {
    return this.byOriginator.get(originator) ?? NONE;
  }

  add(message: Pending): void {
    this.all.add(message);
    this.octets += message.bytes.length;
    this.byOriginator.set(message.originator, [...this.of(message.originator), message]);
  }

  remove(message: Pending): void {
    this.all.delete(message);
    this.octets -= message.bytes.length;
    const others = this.of(message.originator).filter((one) => one !== message);
    if (others.length > 0) this.byOriginator.set(message.originator, others);
    else this.byOriginator.delete(message.originator);
  }
}

export class Retransmission {
  isChurning = false;
  private readonly alarm: Alarm;
  private readonly pending = new PendingMessages();
  /** How many copies each link needs, if more than one. */
  private wanted = new Map<Link, number>();

  constructor(
    private readonly clock: Clock,
    private readonly states: NeighborStates,
    private readonly dualStack: Pick<DualStack, "send" | "symmetricLinksFrom">,
  ) {
    this.alarm = new Alarm(clock, () => this.hasten());
  }

  get isIdle(): boolean {
    return this.pending.all.size === 0;
  }

  update(peers: readonly Peer[], churning: boolean): void {
    this.isChurning = churning;
    const allowed = churning ? LOSS_OF_ALL.churning : LOSS_OF_ALL.calm;
    this.wanted = new Map();
    for (const peer of peers) {
      const { link, outMetric } = bestLink(peer);
      const loss = this.lossTo(link);
      if (loss <= allowed) continue;
      const missed = this.missedByMprs(peer, peers);
      const most = !churning || outMetric < MAXIMUM_METRIC ? MOST_COPIES : missed > 0.5 ? MOST_COPIES_IN_DOUBT : 1;
      const copies = Math.min(most, Math.ceil(Math.log(allowed / missed) / Math.log(loss)));
      if (copies > 1) this.wanted.set(link, copies);
    }
  }

  /** A metric hides small losses, and the way back may show them. */
  private lossTo(link: Link): number {
    return Math.max(this.states.outgoingLoss(link) ?? link.loss, Math.min(HIDDEN_LOSS, link.loss));
  }

  /** The chance that a neighbour has none of the copies that our flooding MPRs relay. */
  private missedByMprs({ neighbor, outMetric }: Peer, peers: readonly Peer[]): number {
    let chance = 1;
    for (const mpr of peers) {
      if (!mpr.state.floodingMpr) continue;
      const { link } = bestLink(mpr);
      const twoHop = neighbor.addresses.map((address) => link.twoHops.get(address)).find(Boolean);
      const metric = twoHop && this.states.ofTwoHop(twoHop).outMetric;
      if (metric === undefined) continue;
      const loss = this.states.outgoingLoss(link, metric) ?? link.loss;
      // One that has the better way was chosen for it, and repeats for itself.
      chance *= mpr.outMetric + metric < outMetric ? 0 : 1 - (1 - this.lossTo(link)) * (1 - loss);
    }
    return chance;
  }

  /** The message leaves within `delay`. `holders` lead to routers that have it. */
  noteSent(message: Flooded, delay: Millis, holders: readonly Link[] = []): void {
    if (this.wanted.size === 0 && this.isIdle) return;
    const now = this.clock.now();
    // Among routers that move, nearly every TC withdraws something.
    let urgency = this.isChurning ? Urgency.NEWS : message.urgency;
    for (const older of this.pending.of(message.originator)) {
      if (now - older.leftAt < ONE_TC || !isNewer(message.sequenceNumber, older.sequenceNumber)) continue;
      if (older.urgency > urgency) urgency = older.urgency;
      this.pending.remove(older);
    }
    if (this.pending.octets > MOST_OCTETS) return;
    const copies = new Map<Link, number>();
    for (const link of this.wanted.keys()) if (!holders.includes(link)) copies.set(link, 1);
    if (copies.size === 0) return;
    const { originator, sequenceNumber, bytes, hopLimit } = message;
    this.pending.add({ originator, sequenceNumber, bytes, hopLimit, urgency, leftAt: now + delay, copies });
    if (urgency === Urgency.WITHDRAWAL) this.alarm.noLaterThan(now + delay + HASTE);
  }

  /** Whoever is heard to relay a message has it. */
  noteHeard(originator: Address, sequenceNumber: number, reception: Reception): void {
    for (const message of this.pending.of(originator)) {
      if (message.sequenceNumber !== sequenceNumber) continue;
      for (const link of this.dualStack.symmetricLinksFrom(reception)) message.copies.delete(link);
      return;
    }
  }

  /** A HELLO is about to leave there. */
  accompany(interfaceName: string): void {
    for (const message of this.pending.all) if (!this.repeat(message, interfaceName)) this.pending.remove(message);
  }

  private hasten(): void {
    for (const message of this.pending.all) {
      if (message.urgency !== Urgency.WITHDRAWAL) continue;
      if (this.repeat(message)) this.alarm.noLaterThan(this.clock.now() + HASTE);
      else this.pending.remove(message);
    }
  }

  /** On one interface, or on all. Returns whether more copies may be needed. */
  private repeat({ bytes, hopLimit, urgency, leftAt, copies }: Pending, only?: string): boolean {
    const now = this.clock.now();
    if (now - leftAt > LONGEST_KEPT) return false;
    const interfaceNames = new Set<string>();
    for (const [link, sent] of copies) {
      if (sent >= urgency * (this.wanted.get(link) ?? 0)) copies.delete(link);
      else if ((only ?? link.interfaceName) === link.interfaceName && now > leftAt) {
        copies.set(link, sent + 1);
        interfaceNames.add(link.interfaceName);
      }
    }
    for (const name of interfaceNames) this.dualStack.send(name, bytes, hopLimit, 0);
    return copies.size > 0;
  }
}

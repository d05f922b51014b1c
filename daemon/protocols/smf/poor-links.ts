// Which links lose so much that a flood must not rest on them. Only the receiver can tell, so HELLOs pass it on.
import type { Address, Prefix } from "../../wire/address.js";
import type { Tlv } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import { ExpiringMap } from "../common/expiring.js";
import { LONGEST_GAP, sequenceDistance } from "../common/sequence.js";
import type { NeighborEntry } from "../nhdp/messages.js";
import type { Neighborhood } from "../nhdp/neighborhood.js";
import { type Link, symmetricLinks, type TwoHop } from "../nhdp/tuples.js";
import { PoorBit, poorBitsOf, poorTlv } from "./messages.js";

/** Well below a half, since a false alarm costs only relays. They are far apart, so that chance seldom moves a link. */
const POOR_ABOVE = 0.35;
const CLEAN_BELOW = 0.2;

const PACKETS_REMEMBERED = 32;

/** A new link counts as having carried so many, or its first lost packet would condemn it. */
const PACKETS_ASSUMED = 4;

/** A longer run is an outage. */
const LONGEST_COUNTED_RUN = 8;

const HISTORY_TIME: Millis = 120_000;

/** Unlike `Link.loss`, it goes on while the link lapses, as the worst links often do, and judges a new one quickly. */
class LossMeter {
  poor = false;
  private loss = 0;
  private packets = PACKETS_ASSUMED;

  constructor(private last: number) {}

  note(sequenceNumber: number): void {
    if (sequenceDistance(this.last, sequenceNumber) <= LONGEST_GAP) return;
    const ahead = sequenceDistance(sequenceNumber, this.last);
    this.last = sequenceNumber;
    if (ahead > LONGEST_GAP) return;
    for (let lost = Math.min(ahead - 1, LONGEST_COUNTED_RUN); lost > 0; lost--) this.sample(1);
    this.sample(0);
    this.poor = this.loss > (this.poor ? CLEAN_BELOW : POOR_ABOVE);
  }

  private sample(lost: 0 | 1): void {
    this.packets = Math.min(this.packets + 1, PACKETS_REMEMBERED);
    this.loss += (lost - this.loss) / this.packets;
  }
}

export class PoorLinks {
  private readonly meters = new WeakMap<Link, LossMeter>();
  /** The links over which the neighbour says that it loses our packets. */
  private readonly outgoing = new WeakSet<Link>();
  private readonly twoHops = new WeakMap<TwoHop, number>();
  /** By interface and source. A very poor link expires often, and must not come back with a clean record. */
  private readonly history: ExpiringMap<LossMeter>;

  constructor({ clock, limits }: Neighborhood) {
    this.history = new ExpiringMap(clock, limits.links);
  }

  /** Gives whether the link has become poor, or has ceased to be. */
  notePacket(link: Link, source: Address, sequenceNumber: number): boolean {
    const before = this.isPoorIn(link);
    const key = `${link.interfaceName} ${source}`;
    const meter = entryOf(this.meters, link, () => this.history.get(key) ?? new LossMeter(sequenceNumber));
    this.history.set(key, meter, HISTORY_TIME);
    meter.note(sequenceNumber);
    return meter.poor !== before;
  }

  /** `ofUs` has the attributes of our addresses. Gives whether that changes the link. */
  noteReport(link: Link, ofUs: readonly Tlv[]): boolean {
    const poor = (poorBitsOf(ofUs) & PoorBit.LINK_IN) !== 0;
    if (poor === this.outgoing.has(link)) return false;
    this.outgoing[poor ? "add" : "delete"](link);
    return true;
  }

  /** Gives whether anything has changed. */
  noteTwoHops(link: Link, attributes: ReadonlyMap<Prefix, readonly Tlv[]>): boolean {
    let changed = false;
    for (const [address, twoHop] of link.twoHops) {
      const tlvs = attributes.get(address);
      const bits = tlvs && poorBitsOf(tlvs) & (PoorBit.IN | PoorBit.OUT);
      if (bits === undefined || bits === this.ofTwoHop(twoHop)) continue;
      this.twoHops.set(twoHop, bits);
      changed = true;
    }
    return changed;
  }

  isPoorIn(link: Link): boolean {
    return this.meters.get(link)?.poor ?? false;
  }

  /** The directions in which all these links to one neighbour are poor. */
  of(links: readonly Link[]): number {
    const incoming = links.every((link) => this.isPoorIn(link)) ? PoorBit.IN : 0;
    return incoming | (links.every((link) => this.outgoing.has(link)) ? PoorBit.OUT : 0);
  }

  /** As the neighbour between sees it. */
  ofTwoHop(twoHop: TwoHop): number {
    return this.twoHops.get(twoHop) ?? 0;
  }

  decorate({ link, symmetricNeighbor, tlvs }: NeighborEntry): void {
    const ofLink = link && this.isPoorIn(link) ? PoorBit.LINK_IN : 0;
    const bits = ofLink | (symmetricNeighbor ? this.of(symmetricLinks(symmetricNeighbor)) : 0);
    if (bits !== 0) tlvs.push(poorTlv(bits));
  }
}

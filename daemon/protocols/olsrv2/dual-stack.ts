// The dual-stack optimisation (draft-rogge-manet-nhdp-dualstack-optimization-01): where every neighbour can take it,
// the flooded messages of both families share the packets of one. Each family's instance has one of these.
import { type Address, addressAt, familyOf, prefixParts } from "../../wire/address.js";
import { type Message, type Tlv, tlvsOfType } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import { EXPIRED } from "../common/timers.js";
import type { ProtocolContext, Reception } from "../host/context.js";
import type { Hello } from "../nhdp/messages.js";
import type { Link } from "../nhdp/tuples.js";
import type { LocalRouter } from "./local-router.js";
import type { NeighborStates } from "./neighbor-state.js";

/** The draft's ADDRESS TLV has no number from IANA. This is olsrd2's. */
const ADDRESS_TLV = 226;

/** How much more a link may cost than its partner, and still carry the partner's messages. */
const METRIC_MARGIN = 1.5;

/** After this many of its intervals without a HELLO, a link is no longer trusted with its partner's messages. */
const OVERDUE = 1.25;

function ipv4OriginatorOf({ tlvs, addressLength }: Message): Address | undefined {
  const tlv = addressLength === 16 && tlvsOfType(tlvs, ADDRESS_TLV).find(({ value }) => value.length === 4);
  return tlv ? addressAt(tlv.value, 0, 4) : undefined;
}

type LinksByRouter = Map<Address | undefined, Link[]>;

export class DualStack {
  /** Every flooded message asks for these, so they are kept until the neighbours change. By interface. */
  private readonly pairings = new Map<string, LinksByRouter>();
  private readonly crossesUntil = new Map<string, Millis>();
  /** The IPv4 originator that the last IPv6 HELLO on each interface gave. */
  private readonly named = new Map<string, Address | undefined>();
  private latest: { reception: Reception; links: Link[] } | undefined;

  /** `other` gives nothing if the other family does not run, or the optimisation is off. */
  constructor(
    private readonly context: ProtocolContext,
    private readonly router: LocalRouter,
    private readonly states: NeighborStates,
    private readonly other: () => DualStack | undefined,
  ) {}

  /** §7.3. */
  helloTlvs(interfaceName: string): Tlv[] {
    const ipv4 = this.context.family === "ipv6" ? this.other() : undefined;
    const runs = ipv4 && ipv4.states.neighborhood.local.addressesOf(interfaceName).length > 0;
    const originator = runs ? ipv4.router.originator : undefined;
    if (originator !== this.named.get(interfaceName)) {
      this.named.set(interfaceName, originator);
      this.neighborsChanged();
    }
    return originator ? [{ type: ADDRESS_TLV, extension: 0, value: prefixParts(originator).bytes }] : [];
  }

  /** §7.4. */
  noteHello(link: Link, { message, interval, validity }: Hello): void {
    const state = this.states.ofLink(link);
    const now = this.context.clock.now();
    const originator = ipv4OriginatorOf(message);
    const dueAt = now + OVERDUE * (interval ?? validity);
    const { helloDueAt: wasDueAt = EXPIRED } = state;
    if (originator !== state.ipv4Originator || wasDueAt < now || dueAt < wasDueAt) this.neighborsChanged();
    state.ipv4Originator = originator;
    state.helloDueAt = dueAt;
  }

  /** Their links, metrics or MPR status, in either family. */
  neighborsChanged(): void {
    this.forget();
    this.other()?.forget();
  }

  /** This family's, to the neighbour that sent a packet, whichever family the packet is of. */
  symmetricLinksFrom(reception: Reception): readonly Link[] {
    if (this.latest?.reception !== reception)
      this.latest = { reception, links: this.linksFrom(reception).filter(({ status }) => status === "symmetric") };
    return this.latest.links;
  }

  /** The other family's link to the same neighbour, whatever its status. */
  partnerOf(link: Link): Link | undefined {
    const [other, router] = [this.other(), this.routerAt(link)];
    if (!other || router === undefined) return undefined;
    for (const partner of other.states.neighborhood.linksOn(link.interfaceName))
      if (other.routerAt(partner) === router) return partner;
    return undefined;
  }

  private forget(): void {
    if (this.pairings.size > 0) this.pairings.clear();
    if (this.crossesUntil.size > 0) this.crossesUntil.clear();
    this.latest = undefined;
  }

  private linksFrom({ interfaceName, source }: Reception): Link[] {
    const carrier = familyOf(source) === this.context.family ? this : this.other();
    const link = carrier?.states.neighborhood.linkFrom(interfaceName, source);
    if (!carrier || !link) return [];
    return carrier === this ? [link] : (this.linksByRouter(interfaceName).get(carrier.routerAt(link) ?? "") ?? []);
  }

  /** §7.5. IPv4 is preferred, for its shorter header. */
  send(interfaceName: string, message: Uint8Array, hopLimit: number, delay: Millis): void {
    const other = this.other();
    const crosses =
      other &&
      hopLimit > 1 &&
      this.mayCross(interfaceName, other) &&
      (this.context.family === "ipv6" || !other.mayCross(interfaceName, this)) &&
      message.length <= other.context.maximumMessageSize(interfaceName);
    (crosses ? other : this).context.send(interfaceName, message, delay);
    if (crosses) this.context.count("flooding.crossed");
  }

  /** The IPv4 originator of the far end, by which the two families' links are paired. */
  private routerAt(link: Link): Address | undefined {
    if (this.context.family === "ipv6") return this.states.ofLink(link).ipv4Originator;
    return link.neighbor && this.states.ofNeighbor(link.neighbor).originator;
  }

  private linksByRouter(interfaceName: string): LinksByRouter {
    const known = this.pairings.get(interfaceName);
    if (known) return known;
    const links: LinksByRouter = new Map();
    this.pairings.set(interfaceName, links);
    for (const link of this.states.neighborhood.linksOn(interfaceName)) {
      if (link.status === "heard" || link.status === "symmetric")
        entryOf(links, this.routerAt(link), () => []).push(link);
    }
    return links;
  }

  private mayCross(interfaceName: string, other: DualStack): boolean {
    const now = this.context.clock.now();
    let until = this.crossesUntil.get(interfaceName);
    // HELLOs may have come since, and put the time off.
    if (until === undefined || (until < now && until !== EXPIRED)) {
      until = this.servedUntil(interfaceName, other);
      this.crossesUntil.set(interfaceName, until < now ? EXPIRED : until);
    }
    return now <= until;
  }

  /** For how long the other family's packets serve all of this one's neighbours here. Pairs must be one to one (§9). */
  private servedUntil(interfaceName: string, other: DualStack): Millis {
    const own = this.linksByRouter(interfaceName);
    if (own.size === 0 || own.has(undefined) || !this.isIntroduced(interfaceName, other)) return EXPIRED;
    const theirs = other.linksByRouter(interfaceName);
    let until = Infinity;
    for (const [router, links] of own) {
      const partners = theirs.get(router);
      if (links.length > 1 || partners?.length !== 1 || !this.servedBy(links[0]!, partners[0]!, other)) return EXPIRED;
      until = Math.min(until, other.states.ofLink(partners[0]!).helloDueAt ?? EXPIRED);
    }
    return until;
  }

  /** A neighbour that cannot pair our links would not relay what comes from us in the other family's packet. */
  private isIntroduced(interfaceName: string, other: DualStack): boolean {
    const [ipv4, ipv6] = this.context.family === "ipv4" ? [this, other] : [other, this];
    const named = ipv6.named.get(interfaceName);
    return named !== undefined && named === ipv4.router.originator;
  }

  /** The draft takes a link that exists to be as good as its partner. It need not be: one family can fail alone. */
  private servedBy(link: Link, partner: Link, other: DualStack): boolean {
    const { outMetric, olsrd2 } = this.states.ofLink(link);
    const { outMetric: partnerMetric = Infinity } = other.states.ofLink(partner);
    return (
      partner.status === "symmetric" &&
      partnerMetric <= METRIC_MARGIN * (outMetric ?? Infinity) &&
      // olsrd2 relays a message only if it is an MPR in the family of the packet.
      (!olsrd2 || !this.isMpr(link) || other.isMpr(partner))
    );
  }

  private isMpr({ neighbor }: Link): boolean {
    return neighbor !== undefined && this.states.ofNeighbor(neighbor).floodingMpr;
  }
}

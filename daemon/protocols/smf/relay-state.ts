// What SMF adds to NHDP's tuples, and the relay set that follows from them (RFC 6621 §7.2 and §8).
import type { Prefix } from "../../wire/address.js";
import { AddressTlvType, SmfTlvType } from "../../wire/code-points.js";
import { readIpPacket } from "../../wire/ip-packet.js";
import { bitsOf, type Tlv } from "../../wire/rfc5444/model.js";
import { entryOf } from "../common/collections.js";
import { readOrCount } from "../common/malformed.js";
import { PerDevice } from "../common/per-device.js";
import type { Closable } from "../host/closable.js";
import type { ProtocolContext } from "../host/context.js";
import type { Device } from "../host/device.js";
import type { Mac } from "../host/packets.js";
import { MALFORMED } from "../multicast/engine.js";
import type { Hello, HelloDraft } from "../nhdp/messages.js";
import type { Neighborhood } from "../nhdp/neighborhood.js";
import { type Link, type Neighbor, symmetricLinks, type TwoHop } from "../nhdp/tuples.js";
import { MprBit } from "../olsrv2/messages.js";
import { type SmfSettings, usesMprs } from "./config.js";
import { isSelected, neighborTlv, PoorBit, priorityOf, readClaim, type RelayClaim, typeTlv } from "./messages.js";
import { PoorLinks } from "./poor-links.js";
import {
  hasPoorLinks,
  isEcdsRelay,
  isMprCdsRelay,
  Priority,
  type RelayNeighbor,
  routerId,
  selectRelays,
} from "./relay-sets.js";

export interface Election {
  priority: number;
  /** With no symmetric neighbour to go by, a router floods classically (§7.1). */
  uninformed: boolean;
  /** Whether it relays whoever the previous hop is. */
  relays: boolean;
  mprs: ReadonlySet<Neighbor>;
  /** Those of `mprs` that SMF itself has selected. */
  ownMprs: ReadonlySet<Neighbor>;
}

export class RelayState {
  readonly claims = new WeakMap<Neighbor, RelayClaim | undefined>();
  readonly selectors = new WeakSet<Link>();
  readonly poorLinks: PoorLinks;
  private readonly twoHopPriorities = new WeakMap<TwoHop, number>();
  private readonly olsrv2Mprs = new WeakSet<Neighbor>();

  constructor(
    private readonly neighborhood: Neighborhood,
    private settings: SmfSettings,
  ) {
    this.poorLinks = new PoorLinks(neighborhood);
  }

  reconfigure(settings: SmfSettings): void {
    this.settings = settings;
  }

  /** Gives whether anything has changed. */
  noteHello(link: Link, neighbor: Neighbor, { message, attributes }: Hello): boolean {
    const { relay } = this.settings;
    const [before, claim] = [this.claims.get(neighbor), readClaim(message.tlvs, SmfTlvType.SMF_TYPE, relay)];
    let changed = before?.algorithm !== claim?.algorithm || before?.priority !== claim?.priority;
    this.claims.set(neighbor, claim);

    // Only the part of a split HELLO that names us says whether we are selected.
    const ours = this.neighborhood.local.addressesOf(link.interfaceName).filter((own) => attributes.has(own));
    const selects = ours.some((own) => this.saysSelected(attributes.get(own)!));
    if (ours.length > 0 && selects !== this.selectors.has(link)) {
      this.selectors[selects ? "add" : "delete"](link);
      changed = true;
    }
    const ofUs = ours.flatMap((own) => attributes.get(own)!);
    if (ours.length > 0 && this.poorLinks.noteReport(link, ofUs)) changed = true;
    if (this.poorLinks.noteTwoHops(link, attributes)) changed = true;
    if (relay !== "e-cds") return changed;
    for (const [address, twoHop] of link.twoHops) {
      const tlvs = attributes.get(address);
      if (!tlvs) continue;
      const priority = priorityOf(readClaim(tlvs, SmfTlvType.SMF_NBR_TYPE, relay), relay);
      changed ||= priority !== this.twoHopPriorities.get(twoHop);
      this.twoHopPriorities.set(twoHop, priority);
    }
    return changed;
  }

  elect(): Election {
    const { relay, mprs: chooser } = this.settings;
    const symmetric = [...this.neighborhood.neighbors].filter((neighbor) => neighbor.symmetric);
    const { priority: wanted = relay === "e-cds" ? "degree" : Priority.DEFAULT } = this.settings;
    const degree = symmetric.filter((neighbor) => this.poorLinks.of(symmetricLinks(neighbor)) === 0).length;
    const priority = wanted === "degree" ? Math.min(degree, Priority.ALWAYS - 1) : wanted;
    const id = routerId(this.neighborhood.local.addresses);
    const uninformed = symmetric.length === 0 || id === undefined;
    const withoutMprs = { priority, uninformed, mprs: new Set<Neighbor>(), ownMprs: new Set<Neighbor>() };
    if (uninformed || relay === "cf") return { ...withoutMprs, relays: true };

    const neighbors = symmetric.map((neighbor) => this.describe(neighbor, symmetricLinks(neighbor)));
    if (relay === "e-cds") return { ...withoutMprs, relays: isEcdsRelay({ id, priority }, neighbors) };
    const relays = relay === "mpr-cds" && isMprCdsRelay({ id, priority }, neighbors);
    // OLSRv2's metric may know nothing of loss, so its selection is added to where a link is poor.
    const ownMprs = chooser === "smf" || hasPoorLinks(neighbors) ? this.selectMprs() : new Set<Neighbor>();
    const given = chooser === "olsrv2" ? symmetric.filter((one) => this.olsrv2Mprs.has(one)) : [];
    return { priority, uninformed, relays, mprs: new Set([...ownMprs, ...given]), ownMprs };
  }

  /**
   * A router that floods classically selects all its neighbours, since those that go by MPRs would otherwise relay
   * nothing that it sends. OLSRv2 has put its own selection into the draft by now.
   */
  decorate(draft: HelloDraft, { priority, ownMprs }: Election): void {
    const { relay, mprs: chooser } = this.settings;
    draft.tlvs.push(typeTlv({ algorithm: relay, priority }));
    for (const entry of draft.neighbors) {
      const { symmetricNeighbor: neighbor, link, tlvs } = entry;
      this.poorLinks.decorate(entry);
      const claim = neighbor && this.claims.get(neighbor);
      if (!claim) continue;
      const here = link?.status === "symmetric";
      if (here && chooser === "olsrv2") this.olsrv2Mprs[floodingMpr(tlvs) ? "add" : "delete"](neighbor);
      const selected = relay === "cf" || ownMprs.has(neighbor) || (chooser === "olsrv2" && floodingMpr(tlvs));
      tlvs.push(neighborTlv(claim, here && selected));
    }
  }

  private saysSelected(tlvs: readonly Tlv[]): boolean {
    const { relay, mprs } = this.settings;
    return usesMprs(relay) && (isSelected(tlvs) || (mprs === "olsrv2" && floodingMpr(tlvs)));
  }

  /** Each interface in turn, starting from the MPRs of those before it (B.4). */
  private selectMprs(): Set<Neighbor> {
    const mprs = new Set<Neighbor>();
    for (const { name } of this.neighborhood.local.interfaces) {
      const links = new Map<Neighbor, Link[]>();
      for (const link of this.neighborhood.linksOn(name))
        if (link.status === "symmetric" && link.neighbor) entryOf(links, link.neighbor, () => []).push(link);
      const neighbors = [...links].map(([neighbor, own]) => ({ ...this.describe(neighbor, own), neighbor }));
      for (const { neighbor } of selectRelays(neighbors, (one) => mprs.has(one.neighbor))) mprs.add(neighbor);
    }
    return mprs;
  }

  private describe(neighbor: Neighbor, links: readonly Link[]): RelayNeighbor {
    // One set of relays for all sources uses each link both ways.
    const directions = this.settings.relay === "s-mpr" ? PoorBit.OUT : PoorBit.IN | PoorBit.OUT;
    const twoHops = new Map<Prefix, number>();
    const poorTwoHops = new Set<Prefix>();
    for (const link of links) {
      for (const [address, twoHop] of link.twoHops) {
        twoHops.set(address, this.twoHopPriorities.get(twoHop) ?? Priority.ABSENT);
        if (this.poorLinks.ofTwoHop(twoHop) & directions) poorTwoHops.add(address);
      }
    }
    return {
      id: routerId(neighbor.addresses)!,
      priority: priorityOf(this.claims.get(neighbor), this.settings.relay),
      addresses: neighbor.addresses,
      twoHops,
      selectsUs: links.some((link) => this.selectors.has(link)),
      poor: (this.poorLinks.of(links) & directions) !== 0,
      poorTwoHops,
    };
  }
}

function floodingMpr(tlvs: readonly Tlv[]): boolean {
  return (bitsOf(tlvs, AddressTlvType.MPR) & MprBit.FLOODING) !== 0;
}

// Which neighbour a data frame came from (RFC 6621 B.2). Its IP source is the far application's, so only its MAC can
// tell; and a UDP socket never sees a HELLO's MAC, so the routers' packets are overheard for theirs.

interface Listener extends Closable {
  /** One MAC for each link, so no more than NHDP allows. */
  links: Map<Mac, Link>;
}

export class PreviousHops {
  private readonly listeners: PerDevice<Listener>;
  private wanted: readonly Device[] = [];

  constructor(
    private readonly context: ProtocolContext,
    private readonly neighborhood: Neighborhood,
  ) {
    this.listeners = new PerDevice(context, {
      open: ({ name }) => this.listen(name),
      subject: (name) => `S-MPR cannot tell its neighbours apart on ${name}`,
      retry: () => this.follow(this.wanted),
    });
  }

  linkFrom(interfaceName: string, sender: Mac): Link | undefined {
    return this.listeners.open.get(interfaceName)?.links.get(sender);
  }

  follow(wanted: readonly Device[]): void {
    this.wanted = wanted;
    this.listeners.follow(wanted);
  }

  private listen(interfaceName: string): Listener {
    const { context } = this;
    const links: Listener["links"] = new Map();
    const options = { interfaceName, family: context.family, hears: "routers" as const };
    const socket = context.facility("packets").openLink(options, (bytes, sender) => {
      const packet = readOrCount(context, MALFORMED, readIpPacket, bytes);
      const link = packet && this.neighborhood.linkFrom(interfaceName, packet.source);
      if (!link || links.get(sender) === link) return;
      const living = this.neighborhood.linksOn(interfaceName);
      for (const [mac, known] of links) if (known === link || !living.has(known)) links.delete(mac);
      links.set(sender, link);
    });
    return { links, close: () => socket.close() };
  }
}

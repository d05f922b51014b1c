// The Link, 2-Hop, Neighbor and Lost Neighbor Sets, and the rules that keep them consistent (RFC 6130 §9 and §13).
// Whoever changes a link's times or flags calls `settle`, which draws all consequences.
import { type Address, contains, isLinkLocal, type Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import { ExpiringSet } from "../common/expiring.js";
import { type Limit, resizeLimits } from "../common/limit.js";
import { EXPIRED, Sweep } from "../common/timers.js";
import type { Clock, LocalInterface } from "../host/context.js";
import type { NhdpInterfaceSettings, NhdpLimits, NhdpSettings } from "./config.js";
import { judgeQuality, noteHellosMissed } from "./link-quality.js";
import { LocalBase } from "./local-base.js";
import { isRejected, type Link, linkStatus, type LinkStatus, type Neighbor } from "./tuples.js";

export interface NeighborhoodEvents {
  linkStatusChanged(link: Link, previous: LinkStatus): void;
  /** The symmetric neighbours, or their addresses, have changed. */
  symmetryChanged(): void;
  twoHopsChanged(): void;
}

/** Settling a link takes about as long as looking at this many 2-Hop Tuples. */
const WORK_PER_LINK = 16;

export class Neighborhood {
  readonly local: LocalBase;
  readonly neighbors = new Set<Neighbor>();
  readonly lostAddresses: ExpiringSet<Prefix>;
  private readonly linkSets = new Map<string, Set<Link>>();
  private readonly expiry: Sweep;

  constructor(
    readonly clock: Clock,
    settings: NhdpSettings,
    readonly limits: Record<keyof NhdpLimits, Limit>,
    readonly settingsOf: (interfaceName: string) => NhdpInterfaceSettings,
    readonly events: NeighborhoodEvents,
    /** Whether a prefix covers something that another protocol holds as this router's. */
    readonly isClaimed: (prefix: Prefix) => boolean,
  ) {
    this.local = new LocalBase(clock, settings.addressHoldTime);
    this.lostAddresses = new ExpiringSet(clock, settings.neighborHoldTime, limits.lostAddresses);
    const work = (): number => WORK_PER_LINK * this.linkCount() + this.twoHopCount();
    this.expiry = new Sweep(clock, work, () => this.expire());
  }

  linksOn(interfaceName: string): Set<Link> {
    return this.linkSets.get(interfaceName) ?? entryOf(this.linkSets, interfaceName, () => new Set());
  }

  links(): Link[] {
    const all: Link[] = [];
    for (const links of this.linkSets.values()) all.push(...links);
    return all;
  }

  has(link: Link): boolean {
    return this.linksOn(link.interfaceName).has(link);
  }

  linkCount(): number {
    let count = 0;
    for (const links of this.linkSets.values()) count += links.size;
    return count;
  }

  twoHopCount(): number {
    return this.links().reduce((count, link) => count + link.twoHops.size, 0);
  }

  /** The link that a packet from this address came over. */
  linkFrom(interfaceName: string, source: Address): Link | undefined {
    for (const link of this.linksOn(interfaceName)) {
      if (link.alias === source) return link;
      const { addresses } = link;
      for (let at = 0; at < addresses.length; at++) if (contains(addresses[at]!, source)) return link;
    }
    return undefined;
  }

  /** §5.5. `settingsOf` already gives the new settings, and `formerOf` the old. */
  reconfigure(settings: NhdpSettings, formerOf: (interfaceName: string) => NhdpInterfaceSettings): void {
    resizeLimits(this.limits, settings.limits);
    this.local.removed.setHoldTime(settings.addressHoldTime);
    this.lostAddresses.setHoldTime(settings.neighborHoldTime);
    for (const link of this.links()) {
      const own = this.settingsOf(link.interfaceName);
      if (!link.pending) link.expiresAt += own.linkHoldTime - formerOf(link.interfaceName).linkHoldTime;
      if (!isRejected(link)) link.expiresAt = Math.max(link.expiresAt, link.heardUntil);
      judgeQuality(link, own, this.clock.now());
      this.settle(link);
    }
  }

  /** §9. */
  setInterfaces(interfaces: readonly LocalInterface[]): void {
    const added = this.local.update(interfaces);
    const remaining = new Set(interfaces.filter(({ manet }) => manet).map(({ name }) => name));
    for (const link of this.links()) if (!remaining.has(link.interfaceName)) this.removeLink(link);

    const nowOurs = (prefix: Prefix): boolean => added.some((address) => contains(prefix, address));
    for (const link of this.links()) {
      const own = this.local.addressesOf(link.interfaceName);
      const clashes =
        link.addresses.some((prefix) => own.some((address) => contains(prefix, address))) ||
        (link.neighbor ?? link).addresses.some((prefix) => !isLinkLocal(prefix) && nowOurs(prefix));
      if (clashes) this.removeLink(link);
      for (const address of link.twoHops.keys()) if (nowOurs(address)) this.removeTwoHop(link, address);
    }
    for (const address of this.lostAddresses.members()) if (nowOurs(address)) this.lostAddresses.delete(address);
  }

  /** For when `isClaimed` has grown. */
  dropClaimed(): void {
    for (const link of this.links()) {
      if ((link.neighbor ?? link).addresses.some(this.isClaimed)) this.removeLink(link);
      for (const address of link.twoHops.keys()) if (this.isClaimed(address)) this.removeTwoHop(link, address);
    }
    for (const address of this.lostAddresses.members()) if (this.isClaimed(address)) this.lostAddresses.delete(address);
  }

  /** Another protocol cannot use the link (RFC 7181 §17.2). The caller settles it. */
  denySymmetry(link: Link): void {
    link.symmetricUntil = EXPIRED;
  }

  /** A radio says that the neighbour is out of reach, or is back. The caller settles the link. */
  setUnreachable(link: Link, unreachable: boolean): void {
    const { linkHoldTime } = this.settingsOf(link.interfaceName);
    link.unreachable = unreachable;
    if (unreachable) link.heardUntil = link.symmetricUntil = EXPIRED;
    link.expiresAt = unreachable
      ? this.clock.now() + linkHoldTime
      : Math.max(link.expiresAt, link.heardUntil + linkHoldTime);
  }

  /**
   * Link quality (§14) refuses a link, or admits it again. One that has never been used stays pending, and is in no
   * HELLO. The caller settles it.
   */
  shun(link: Link, shunned: boolean): void {
    const { linkHoldTime } = this.settingsOf(link.interfaceName);
    if (shunned === (link.pending || link.lost)) return;
    link.quality = shunned ? 0 : 1;
    link.pending = shunned && link.status === "pending";
    link.lost = shunned && !link.pending;
    if (link.lost) link.expiresAt = Math.min(link.expiresAt, this.clock.now() + linkHoldTime);
    else if (!shunned && !link.unreachable) link.expiresAt = Math.max(link.expiresAt, link.heardUntil + linkHoldTime);
  }

  /** As if its last HELLO's validity had run out. */
  giveUp(link: Link): void {
    link.heardUntil = link.symmetricUntil = EXPIRED;
    link.expiresAt = Math.min(link.expiresAt, this.clock.now() + this.settingsOf(link.interfaceName).linkHoldTime);
    this.settle(link);
  }

  settle(link: Link): void {
    const now = this.clock.now();
    if (link.expiresAt <= now) return this.removeLink(link);
    if (link.symmetricUntil <= now && link.twoHops.size > 0) link.twoHops.clear();
    this.setStatus(link, linkStatus(link, now));
    if (link.neighbor) this.settleNeighbor(link.neighbor);
    const ahead = (time: Millis): Millis => (time > now ? time : Infinity);
    const { symmetricUntil, heardUntil, expiresAt, helloOverdueAt } = link;
    this.expiry.around(Math.min(ahead(symmetricUntil), ahead(heardUntil), expiresAt, ahead(helloOverdueAt)));
  }

  anticipate(time: Millis): void {
    this.expiry.ringEarly(time);
  }

  expireBy(time: Millis): void {
    this.expiry.around(time);
  }

  /** A neighbour that has restarted will not report as lost those that it has forgotten. It has time to name the rest. */
  doubtTwoHops(link: Link): void {
    const deadline = this.clock.now() + this.settingsOf(link.interfaceName).helloHoldTime;
    for (const twoHop of link.twoHops.values()) twoHop.expiresAt = Math.min(twoHop.expiresAt, deadline);
    this.expireBy(deadline);
  }

  removeTwoHop(link: Link, address: Prefix): void {
    if (link.twoHops.delete(address)) this.events.twoHopsChanged();
  }

  removeLink(link: Link): void {
    this.linksOn(link.interfaceName).delete(link);
    link.twoHops.clear();
    if (link.status !== "pending") this.setStatus(link, "lost");
    this.assign(link, undefined);
  }

  removeNeighbor(neighbor: Neighbor): void {
    for (const link of [...neighbor.links]) this.removeLink(link);
  }

  assign(link: Link, neighbor: Neighbor | undefined): void {
    const previous = link.neighbor;
    if (previous === neighbor) return;
    link.neighbor = neighbor;
    neighbor?.links.add(link);
    previous?.links.delete(link);
    if (previous) this.settleNeighbor(previous);
  }

  /** §13.1 to §13.3. */
  private settleNeighbor(neighbor: Neighbor): void {
    const now = this.clock.now();
    const links = [...neighbor.links];
    const symmetric = links.some((link) => link.status === "symmetric");
    if (symmetric !== neighbor.symmetric) {
      neighbor.symmetric = symmetric;
      if (!symmetric) for (const address of neighbor.addresses) this.lostAddresses.add(address);
      this.events.symmetryChanged();
    }
    if (symmetric) {
      for (const address of neighbor.addresses) this.lostAddresses.delete(address);
    } else if (!links.some((link) => link.heardUntil > now)) {
      this.neighbors.delete(neighbor);
      for (const link of links) link.neighbor = undefined;
    }
  }

  private setStatus(link: Link, status: LinkStatus): void {
    const previous = link.status;
    link.status = status;
    if (status === previous) return;
    this.events.linkStatusChanged(link, previous);
  }

  private expire(): void {
    const now = this.clock.now();
    for (const link of this.links()) {
      noteHellosMissed(link, this.settingsOf(link.interfaceName), now);
      this.settle(link);
      link.twoHops.forEach(({ expiresAt }, address) => {
        if (expiresAt <= now) this.removeTwoHop(link, address);
        else this.expiry.around(expiresAt);
      });
    }
  }
}

// ODMRP's information bases (ODMRP §9 and ODMRP-ASYM §8).
import { type Address, isLinkLocal, isRoutable } from "../../wire/address.js";
import type { Message } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import { ExpiringMap } from "../common/expiring.js";
import type { Limit } from "../common/limit.js";
import { isNewer } from "../common/sequence.js";
import { Alarm, EXPIRED } from "../common/timers.js";
import { TokenBucket } from "../common/rate-limiter.js";
import type { LocalInterface, ProtocolContext, Row } from "../host/context.js";
import type { Multicast } from "../multicast/multicast.js";
import type { OdmrpSettings } from "./config.js";
import { type JoinQuery, queryMessage, type SessionId } from "./messages.js";

// The tuples of ODMRP §9.3 to §9.6 and ODMRP-ASYM §8.1, gathered by source and group. The drafts keep routes by the
// source alone, so that one group's query would make the replies for another look old.

const SWEEP_INTERVAL: Millis = 1000;

export interface Upstream {
  interfaceName: string;
  nextHop: Address;
}

/** What holds for the round that one Join Query began. */
export interface Round {
  sequence: number;
  expiresAt: Millis;
}

export interface ReverseRoute extends Round {
  /** None at the source's own router. */
  upstream: Upstream | undefined;
  /** In hops, if the query counted them. */
  distance: number | undefined;
  /** No copy of the query has yet settled whether it is passed on. */
  undecided?: boolean;
}

export interface PendingReply extends Upstream {
  sequence: number;
  attempts: number;
  acknowledged: boolean;
}

export interface Session extends SessionId {
  route?: ReverseRoute;
  forwarding?: Round;
  /** Kept once acknowledged, so that further replies of the round wait for nothing. */
  pending?: PendingReply;
  /** The upstream router's own reply, heard before ours was sent. */
  overheard?: Round;
}

export class Sessions {
  /** By group and then by source, so that finding a packet's session builds no key. */
  private readonly groups = new Map<Address, Map<Address, Session>>();
  private readonly sweeper: Alarm;
  private size = 0;

  constructor(
    private readonly context: Pick<ProtocolContext, "clock">,
    private readonly settings: OdmrpSettings,
    private readonly limit: Limit,
  ) {
    this.sweeper = new Alarm(context.clock, () => this.sweep());
  }

  find(source: Address, group: Address): Session | undefined {
    return this.groups.get(group)?.get(source);
  }

  /** Nothing, if there are too many. */
  open({ source, group }: SessionId): Session | undefined {
    const known = this.find(source, group);
    if (known) return known;
    if (!this.limit.allows(this.size + 1)) return undefined;
    const session = { source, group };
    entryOf(this.groups, group, () => new Map<Address, Session>()).set(source, session);
    this.size++;
    this.sweeper.noLaterThan(this.context.clock.now() + SWEEP_INTERVAL);
    return session;
  }

  of(group: Address): Session[] {
    return [...(this.groups.get(group)?.values() ?? [])];
  }

  all(): Session[] {
    return [...this.groups.keys()].flatMap((group) => this.of(group));
  }

  /** The tuple, unless it has expired. */
  live<Tuple extends Round>(tuple: Tuple | undefined): Tuple | undefined {
    return (tuple?.expiresAt ?? EXPIRED) > this.context.clock.now() ? tuple : undefined;
  }

  /** Joins the forwarding group, or stays in it. An older round changes nothing. */
  forward(session: Session, sequence: number): "new" | "refreshed" | "old" {
    const known = this.live(session.forwarding);
    if (known && isNewer(known.sequence, sequence)) return "old";
    session.forwarding = { sequence, expiresAt: this.context.clock.now() + this.settings.forwardingTimeout };
    return known?.sequence === sequence ? "refreshed" : "new";
  }

  private sweep(): void {
    for (const [group, sessions] of this.groups) {
      for (const [source, { route, forwarding }] of sessions)
        if (!this.live(route) && !this.live(forwarding) && sessions.delete(source)) this.size--;
      if (sessions.size === 0) this.groups.delete(group);
    }
    if (this.size > 0) this.sweeper.setAt(this.context.clock.now() + SWEEP_INTERVAL);
  }
}

// The Neighbor Interface Set and the Blacklist (ODMRP §9.2 and §9.7).

/** Shared by all the addresses of one interface of a neighbour. */
interface NeighborInterface {
  blacklistedUntil: Millis;
}

interface KnownAddress {
  interfaceName: string;
  address: Address;
  owner: NeighborInterface;
}

export class Neighbors {
  private readonly known: ExpiringMap<KnownAddress>;

  /** `aliasesOf` gives the other addresses that NHDP knows for a neighbour's interface. */
  constructor(
    private readonly context: Pick<ProtocolContext, "clock" | "count" | "log" | "event">,
    private readonly settings: OdmrpSettings,
    limit: Limit,
    private readonly aliasesOf: (interfaceName: string, address: Address) => readonly Address[],
  ) {
    this.known = new ExpiringMap(context.clock, limit, ({ owner }) => owner.blacklistedUntil);
  }

  /** A query's LastAddress is an earlier address of the same interface, so a change of address escapes no blacklist. */
  heard(interfaceName: string, address: Address, lastAddress: Address | undefined): void {
    const addresses = lastAddress === undefined ? [address] : [address, lastAddress];
    const owners = addresses.flatMap((one) => this.find(interfaceName, one)?.owner ?? []);
    const owner = owners.at(-1) ?? { blacklistedUntil: EXPIRED };
    for (const other of owners) owner.blacklistedUntil = Math.max(owner.blacklistedUntil, other.blacklistedUntil);
    for (const one of addresses) this.record(interfaceName, one, owner);
  }

  isBlacklisted(interfaceName: string, address: Address): boolean {
    return (this.find(interfaceName, address)?.owner.blacklistedUntil ?? EXPIRED) > this.context.clock.now();
  }

  /** §11. */
  blacklist({ interfaceName, nextHop }: Upstream): void {
    const { context } = this;
    const owner = this.find(interfaceName, nextHop)?.owner ?? { blacklistedUntil: EXPIRED };
    owner.blacklistedUntil = context.clock.now() + this.settings.blacklistTimeout;
    for (const one of [nextHop, ...this.aliasesOf(interfaceName, nextHop)]) this.record(interfaceName, one, owner);
    context.count("odmrp.blacklisted");
    context.event("neighbor.blacklisted", { address: nextHop, interface: interfaceName });
    context.log("info", `${nextHop} on ${interfaceName} does not hear our Join Replies, and is blacklisted`);
  }

  unblacklist({ interfaceName, nextHop }: Upstream): void {
    const known = this.find(interfaceName, nextHop);
    if (known) known.owner.blacklistedUntil = EXPIRED;
  }

  blacklistRows(): Row[] {
    const now = this.context.clock.now();
    return this.known
      .entries()
      .map(([, known]) => known)
      .filter(({ owner }) => owner.blacklistedUntil > now)
      .map(({ address, interfaceName, owner }) => {
        return { address, interface: interfaceName, secondsLeft: Math.ceil((owner.blacklistedUntil - now) / 1000) };
      });
  }

  private find(interfaceName: string, address: Address): KnownAddress | undefined {
    return this.known.get(`${interfaceName} ${address}`);
  }

  private record(interfaceName: string, address: Address, owner: NeighborInterface): void {
    this.known.set(`${interfaceName} ${address}`, { interfaceName, address, owner }, this.settings.addressTimeout);
  }
}

// The router's ODMRP interfaces (ODMRP §9.1 and §9.8), and sending on all of them. Each hop rewrites every message,
// and so signs it anew.

const FLOOD_BURST: Millis = 1000;

export class Interfaces {
  private local: readonly LocalInterface[] = [];
  /** The Sent JQ Set, by interface. */
  private readonly lastSent = new Map<string, { address: Address; expiresAt: Millis }>();
  private readonly floods: TokenBucket;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: OdmrpSettings,
    private readonly floodRate: Limit,
    private readonly multicast: Pick<Multicast, "carries">,
  ) {
    this.floods = new TokenBucket(context.clock, floodRate.max, FLOOD_BURST);
  }

  set(interfaces: readonly LocalInterface[]): void {
    this.local = interfaces;
  }

  /** A link-local address is ours only on its own link. */
  owns(address: Address, heardOn: string): boolean {
    return this.local.some(
      ({ name, addresses }) => addresses.includes(address) && (name === heardOn || !isLinkLocal(address)),
    );
  }

  /** What stands for this router in a loop. */
  ownAddress(): Address | undefined {
    const addresses = this.local.filter(({ manet }) => manet).flatMap((local) => local.addresses);
    return addresses.find(isRoutable) ?? addresses[0];
  }

  /** §15.3. */
  mayFlood(): boolean {
    const allowed = this.floods.take();
    if (!allowed) this.floodRate.hit();
    return allowed;
  }

  /** §10.1.4. */
  sendQuery(query: JoinQuery): void {
    const now = this.context.clock.now();
    this.broadcast("odmrp.jq.sent", query, ({ name, addresses }) => {
      const address = (this.context.family === "ipv6" ? addresses.find(isLinkLocal) : undefined) ?? addresses[0]!;
      const last = this.lastSent.get(name);
      this.lastSent.set(name, { address, expiresAt: now + this.settings.addressTimeout });
      const changed = last !== undefined && last.expiresAt > now && last.address !== address;
      return queryMessage({ ...query, lastAddress: changed ? last.address : undefined });
    });
  }

  /** With the jitter of §10.4. No way is offered that the group's packets could not take. */
  broadcast(counter: string, { group }: SessionId, messageFor: (local: LocalInterface) => Message): void {
    const { context } = this;
    const delay = context.random() * this.settings.jitter;
    for (const local of this.local) {
      if (!local.manet || !this.multicast.carries(local.name, group)) continue;
      context.send(local.name, context.encode(messageFor(local), local.name), delay);
      context.count(counter);
    }
  }
}

/** What the procedures of one ODMRP instance share. */
export interface Parts {
  context: ProtocolContext;
  settings: OdmrpSettings;
  limits: Record<keyof OdmrpSettings["limits"], Limit>;
  sessions: Sessions;
  neighbors: Neighbors;
  interfaces: Interfaces;
}

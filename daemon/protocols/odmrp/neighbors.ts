// The Neighbor Interface Set and the Blacklist (ODMRP §9.2 and §9.7).
import type { Address } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { EXPIRED } from "../core/alarm.js";
import type { ProtocolContext, Row } from "../core/context.js";
import type { Limit } from "../core/limit.js";
import type { OdmrpSettings } from "./config.js";
import type { Upstream } from "./sessions.js";

const PRUNE_INTERVAL: Millis = 1000;

/** Shared by all the addresses of one interface of a neighbour. */
interface NeighborInterface {
  blacklistedUntil: Millis;
}

interface KnownAddress {
  interfaceName: string;
  address: Address;
  expiresAt: Millis;
  owner: NeighborInterface;
}

export class Neighbors {
  private readonly known = new Map<string, KnownAddress>();
  private prunedAt = EXPIRED;

  /** `aliasesOf` gives the other addresses that NHDP knows for a neighbour's interface. */
  constructor(
    private readonly context: Pick<ProtocolContext, "clock" | "count" | "log" | "event">,
    private readonly settings: OdmrpSettings,
    private readonly limit: Limit,
    private readonly aliasesOf: (interfaceName: string, address: Address) => readonly Address[],
  ) {}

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

  pardon({ interfaceName, nextHop }: Upstream): void {
    const known = this.find(interfaceName, nextHop);
    if (known) known.owner.blacklistedUntil = EXPIRED;
  }

  blacklistRows(): Row[] {
    const now = this.context.clock.now();
    return [...this.known.values()]
      .filter(({ owner }) => owner.blacklistedUntil > now)
      .map(({ address, interfaceName, owner }) => {
        return { address, interface: interfaceName, secondsLeft: Math.ceil((owner.blacklistedUntil - now) / 1000) };
      });
  }

  private find(interfaceName: string, address: Address): KnownAddress | undefined {
    const known = this.known.get(`${interfaceName} ${address}`);
    return known && this.lasts(known) ? known : undefined;
  }

  private lasts({ expiresAt, owner }: KnownAddress): boolean {
    return Math.max(expiresAt, owner.blacklistedUntil) > this.context.clock.now();
  }

  private record(interfaceName: string, address: Address, owner: NeighborInterface): void {
    const now = this.context.clock.now();
    if (now - this.prunedAt >= PRUNE_INTERVAL) {
      this.prunedAt = now;
      for (const [key, known] of this.known) if (!this.lasts(known)) this.known.delete(key);
    }
    const key = `${interfaceName} ${address}`;
    if (!this.known.has(key) && !this.limit.allows(this.known.size + 1)) return;
    this.known.set(key, { interfaceName, address, owner, expiresAt: now + this.settings.addressTimeout });
  }
}

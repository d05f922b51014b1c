// A router's information base for one session (RFC 8175 §2.1 and §6).
import { type Address, isLinkLocal, isMulticast, isRoutable, type Prefix } from "../../wire/address.js";
import { DlepError, METRICS, metricsIn, StatusCode } from "../../wire/dlep/model.js";
import type { Items, Metrics, PrefixChange } from "../../wire/dlep/model.js";
import type { Limit } from "../common/limit.js";
import type { Mac } from "../host/packets.js";

export interface Destination {
  readonly mac: Mac;
  readonly prefixes: Prefixes;
  readonly metrics: Metrics;
  /** The status code of the modem's answer to our Link Characteristics Request. */
  requestStatus?: number;
}

export function isGroupMac(mac: Mac): boolean {
  return (parseInt(mac.slice(0, 2), 16) & 1) === 1;
}

export class Destinations {
  /** The session-wide values. Only the metrics that are here may be used in the session (§12.6). */
  readonly defaults: Metrics = {};
  private readonly byMac = new Map<Mac, Destination>();
  private readonly owners = { addresses: new Map<Prefix, Destination>(), subnets: new Map<Prefix, Destination>() };

  constructor(
    private readonly modem: Prefixes,
    private readonly prefixLimit: Limit,
  ) {}

  get size(): number {
    return this.byMac.size;
  }

  all(): Destination[] {
    return [...this.byMac.values()];
  }

  get(mac: Mac): Destination | undefined {
    return this.byMac.get(mac);
  }

  at(address: Address): Destination | undefined {
    return this.owners.addresses.get(address);
  }

  /** In place of any that has this address. */
  add(mac: Mac): Destination {
    this.remove(mac);
    const destination = { mac, prefixes: new Prefixes(this.prefixLimit), metrics: { ...this.defaults } };
    this.byMac.set(mac, destination);
    return destination;
  }

  remove(mac: Mac): void {
    const destination = this.byMac.get(mac);
    if (destination) this.disown(destination);
    this.byMac.delete(mac);
  }

  requireDeclared(items: Items): void {
    const undeclared = METRICS.find((name) => name in items && !(name in this.defaults));
    if (undeclared) throw new DlepError(StatusCode.INVALID_DATA, `${undeclared} was not declared for this session`);
  }

  /** The latest value holds, whether it came for one destination or for all. */
  updateAll(items: Items): void {
    const metrics = metricsIn(items);
    Object.assign(this.defaults, metrics);
    for (const destination of this.byMac.values()) Object.assign(destination.metrics, metrics);
  }

  /** Leaves out the addresses and subnets that are inconsistent, and says whether none was. */
  update(destination: Destination, items: Items): boolean {
    Object.assign(destination.metrics, metricsIn(items));
    this.disown(destination);
    const consistent = destination.prefixes.apply(items, (kind, prefix) => this.admits(destination, kind, prefix));
    for (const kind of PREFIX_KINDS)
      for (const prefix of destination.prefixes[kind]) this.owners[kind].set(prefix, destination);
    return consistent;
  }

  private disown({ prefixes }: Destination): void {
    for (const kind of PREFIX_KINDS) for (const prefix of prefixes[kind]) this.owners[kind].delete(prefix);
  }

  /** A link-local address cannot be forwarded, but it is the one that a neighbour's HELLOs come from. */
  private admits({ mac }: Destination, kind: PrefixKind, prefix: Prefix): boolean {
    if (this.owners[kind].has(prefix)) return false;
    if (kind === "subnets") return isRoutable(prefix);
    if (this.modem.addresses.has(prefix)) return false;
    return isGroupMac(mac) ? isMulticast(prefix) : isRoutable(prefix) || isLinkLocal(prefix);
  }
}

// The addresses and attached subnets of a peer or a destination (RFC 8175 §13.8 to §13.11).

const PREFIX_KINDS = ["addresses", "subnets"] as const;

export type PrefixKind = (typeof PREFIX_KINDS)[number];
export type PrefixLists = Record<PrefixKind, readonly Prefix[]>;

export const NO_PREFIXES: PrefixLists = { addresses: [], subnets: [] };

export class Prefixes {
  readonly addresses = new Set<Prefix>();
  readonly subnets = new Set<Prefix>();
  /** Once one was left out, dropping an unknown one is no longer the peer's fault. */
  private overflowed = false;

  constructor(private readonly limit: Limit) {}

  lists(): PrefixLists {
    return { addresses: [...this.addresses], subnets: [...this.subnets] };
  }

  /** Makes the changes that are consistent, and says whether all were. */
  apply(items: Items, admits: (kind: PrefixKind, prefix: Prefix) => boolean = () => true): boolean {
    let consistent = true;
    for (const kind of PREFIX_KINDS) {
      const held = this[kind];
      for (const { prefix, add } of items[kind] ?? []) {
        if (!add) consistent = (held.delete(prefix) || this.overflowed) && consistent;
        else if (held.has(prefix) || !admits(kind, prefix)) consistent = false;
        else if (this.limit.allows(this.addresses.size + this.subnets.size + 1)) held.add(prefix);
        else this.overflowed = true;
      }
    }
    return consistent;
  }
}

/** The data items that turn one pair of lists into the other. None, if they are the same. */
export function prefixChanges(before: PrefixLists, after: PrefixLists): Items {
  const items: Items = {};
  for (const kind of PREFIX_KINDS) {
    const onlyIn = (one: PrefixLists, other: PrefixLists, add: boolean): PrefixChange[] =>
      [...new Set(one[kind])].filter((prefix) => !other[kind].includes(prefix)).map((prefix) => ({ prefix, add }));
    const changes = [...onlyIn(before, after, false), ...onlyIn(after, before, true)];
    if (changes.length > 0) items[kind] = changes;
  }
  return items;
}

export function isEmpty(items: Items): boolean {
  return Object.keys(items).length === 0;
}

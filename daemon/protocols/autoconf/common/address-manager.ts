// The one place where a family's addresses reach the kernel. A method says which it wants; the manager puts them on the
// MANET interfaces, puts back what is lost, and removes those of its own that are no longer wanted. The routing
// protocols learn of each change as they do of an administrator's.
import { addressOf, familyOf, isLinkLocal, isRoutable, withLength } from "../../../wire/address.js";
import type { Address, Prefix } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import { Alarm, EXPIRED } from "../../common/timers.js";
import { WarnOnceLog } from "../../common/warn-once-log.js";
import { type Addresses, type FoundAddress, type PlacedAddress, placeKey } from "../../host/addresses.js";
import type { ProtocolContext, Row } from "../../host/context.js";
import type { Refusal } from "../../host/packets.js";

const RETRY_DELAY: Millis = 2000;

/** How long the addresses of a run that was killed are kept for the method to claim again. */
const INHERITANCE: Millis = 15_000;

export interface Assignment {
  address: Prefix;
  /** Every MANET interface, unless given. */
  interfaceName?: string;
  deprecated?: boolean;
  expiresAt?: Millis;
  /** Whether the kernel's own duplicate detection comes first. */
  probed?: boolean;
}

/** The kernel makes no link-local address if ours was there first, and none when ours goes. IPv6 needs one. */
function isOnlyLinkLocal({ interfaceName, address }: PlacedAddress, all: readonly PlacedAddress[]): boolean {
  const others = all.filter((one) => one.interfaceName === interfaceName && one.address !== address);
  return isIpv6LinkLocal(address) && !others.some((one) => isIpv6LinkLocal(one.address));
}

/** Perkins' own IPv4 pool is link-local too. */
function isIpv6LinkLocal(address: Prefix): boolean {
  return familyOf(address) === "ipv6" && isLinkLocal(address);
}

export class AddressManager {
  readonly system: Addresses;
  private listener: (() => void) | undefined;
  private wanted: readonly Assignment[] = [];
  private found: FoundAddress[];
  private inherited: Address[];
  private unreachable: readonly Prefix[] = [];
  private routesStale: boolean;
  private readonly heldSince = new Map<Address, Millis>();
  private applied = new Map<string, string>();
  private readonly warnings: WarnOnceLog;
  private readonly alarm: Alarm;

  constructor(private readonly context: ProtocolContext) {
    this.system = context.facility("addresses");
    this.warnings = new WarnOnceLog(context.log);
    this.alarm = new Alarm(context.clock, () => this.refresh());
    this.routesStale = context.family === "ipv6";
    this.found = this.system.list(context.family);
    this.inherited = this.addressesWhere(true);
    for (const address of this.inherited) this.heldSince.set(address, EXPIRED);
    context.clock.after(INHERITANCE, () => this.drop(...this.inherited));
  }

  /** `listener` is called when `held` or `statics` may give something new. It replaces any earlier one. */
  onChange(listener: () => void): void {
    this.listener = listener;
  }

  /** Replaces all that was wanted before. */
  set(assignments: readonly Assignment[]): void {
    if (JSON.stringify(assignments) === JSON.stringify(this.wanted)) return;
    this.wanted = assignments;
    this.inherited = this.inherited.filter((address) => !assignments.some((one) => addressOf(one.address) === address));
    this.refresh();
  }

  /** Removes these at once, even if they are inherited. */
  drop(...addresses: Address[]): void {
    this.inherited = this.inherited.filter((address) => !addresses.includes(address));
    this.wanted = this.wanted.filter(({ address }) => !addresses.includes(addressOf(address)));
    this.refresh();
  }

  setUnreachable(prefixes: readonly Prefix[]): void {
    this.unreachable = prefixes;
    this.routesStale = true;
    this.refresh();
  }

  /** The addresses, other than link-local ones, that this run or an earlier one assigned. */
  held(): Address[] {
    return [...this.heldSince.keys()];
  }

  heldFor(address: Address): Millis {
    return this.context.clock.now() - (this.heldSince.get(address) ?? EXPIRED);
  }

  /** Those that someone else assigned. They are never changed. */
  statics(): Address[] {
    return this.addressesWhere(false).filter(isRoutable);
  }

  owns(address: Address): boolean {
    return this.found.some((found) => addressOf(found.address) === address);
  }

  /** Nobody would defend the addresses of a router that has stopped. */
  release(): void {
    [this.wanted, this.inherited, this.listener] = [[], [], undefined];
    this.routesStale ||= this.unreachable.length > 0;
    this.unreachable = [];
    this.refresh();
  }

  /** Once the config no longer names an interface, the addresses on it cannot be seen. */
  leave(interfaceNames: readonly string[]): void {
    const leaving = this.system.list(this.context.family).filter((one) => interfaceNames.includes(one.interfaceName));
    for (const found of leaving) if (!isOnlyLinkLocal(found, leaving)) this.system.remove(found);
  }

  refresh(): void {
    const { system, context } = this;
    const now = context.clock.now();
    const before = system.list(context.family);
    const wanted = this.placed(now);
    const keys = new Set(wanted.map(placeKey));
    // Additions come first, since IPv4 routes go with an interface's last address.
    const refusals = this.putAll(wanted, before);
    for (const found of before) {
      const kept = keys.has(placeKey(found)) || this.inherited.includes(addressOf(found.address));
      if (found.ours && !kept && !isOnlyLinkLocal(found, [...before, ...wanted])) refusals.push(system.remove(found));
    }
    if (this.routesStale) refusals.push(system.setUnreachable(this.unreachable));
    const problem = refusals.find((refusal) => refusal !== undefined);
    this.routesStale &&= problem !== undefined;
    if (problem !== undefined) context.count("autoconf.refused");
    this.warnings.note(problem, "autoconf");
    const expiries = wanted.map(({ expiresAt = Infinity }) => expiresAt);
    this.alarm.setAt(Math.min(problem === undefined ? Infinity : now + RETRY_DELAY, ...expiries));
    this.found = refusals.length > 0 ? system.list(context.family) : before;
    this.noteChanges(now);
    this.listener?.();
  }

  rows(): Row[] {
    const now = this.context.clock.now();
    return this.found.map(({ interfaceName, address, ours }) => {
      const assignment = ours ? this.wanted.find((one) => one.address === address) : undefined;
      const { deprecated, expiresAt } = assignment ?? {};
      return {
        interface: interfaceName,
        address: withLength(address),
        state: !ours ? "static" : !assignment ? "inherited" : deprecated ? "deprecated" : "preferred",
        expiresIn: expiresAt === undefined ? null : Math.ceil((expiresAt - now) / 1000),
      };
    });
  }

  private placed(now: Millis): (Assignment & PlacedAddress)[] {
    const manet = this.context.devices();
    return this.wanted
      .filter(({ expiresAt = Infinity }) => expiresAt > now)
      .flatMap((assignment) => {
        const { interfaceName: only } = assignment;
        const devices = only === undefined ? manet : this.system.devices().filter(({ name }) => name === only);
        return devices.map(({ name }) => ({ ...assignment, interfaceName: name }));
      });
  }

  private putAll(wanted: (Assignment & PlacedAddress)[], before: FoundAddress[]): Refusal[] {
    const earlier = this.applied;
    this.applied = new Map();
    return wanted.flatMap(({ interfaceName, address, deprecated = false, expiresAt = Infinity, probed = false }) => {
      const [key, terms] = [placeKey({ interfaceName, address }), `${deprecated} ${expiresAt}`];
      const present = before.find(
        (found) => found.interfaceName === interfaceName && addressOf(found.address) === addressOf(address),
      );
      if (present && !present.ours) return [];
      const done = present && earlier.get(key) === terms;
      const lifetime = expiresAt - this.context.clock.now();
      const refusal = done ? undefined : this.system.put({ interfaceName, address }, { deprecated, lifetime, probed });
      if (refusal === undefined) this.applied.set(key, terms);
      return done ? [] : [refusal];
    });
  }

  private addressesWhere(ours: boolean): Address[] {
    const chosen = this.found.filter((found) => found.ours === ours && !isIpv6LinkLocal(found.address));
    return [...new Set(chosen.map(({ address }) => addressOf(address)))];
  }

  private noteChanges(now: Millis): void {
    const { context, heldSince } = this;
    const held = this.addressesWhere(true);
    const tell = (what: "assigned" | "removed", address: Address): void => {
      context.log("info", `autoconf: ${what} ${address}`);
      context.count(`autoconf.${what}`);
      context.event(`address.${what}`, { address });
    };
    for (const address of held.filter((one) => !heldSince.has(one))) {
      heldSince.set(address, now);
      tell("assigned", address);
    }
    for (const address of this.held().filter((one) => !held.includes(one))) {
      heldSince.delete(address);
      tell("removed", address);
    }
  }
}

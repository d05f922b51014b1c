// How a method chooses the address to ask for: pools, leases, back-off and interface identifiers.
import { formatDuration } from "../../../input/values.js";
import {
  contains,
  familyOf,
  formatAddress,
  formatPrefix,
  networkOf,
  parsePrefix,
  prefixParts,
} from "../../../wire/address.js";
import type { Address, Prefix } from "../../../wire/address.js";
import { modifiedEui64 } from "../../../wire/mac.js";
import type { Millis } from "../../../wire/time-value.js";
import { ExpiringSet } from "../../common/expiring.js";
import { Alarm } from "../../common/timers.js";
import type { PersistentValue, ProtocolContext } from "../../host/context.js";
import type { Setup } from "./method.js";

// The addresses, or the equal prefixes, that a larger prefix is cut into.

const RANDOM_TRIES = 16;

/** More than any table of what is taken can hold, so a search that stops here has not missed much. */
const LONGEST_SEARCH = 65_536n;

function numberOf(bytes: Uint8Array): bigint {
  return BigInt(`0x${Buffer.from(bytes).toString("hex")}`);
}

export class Pool {
  private readonly octets: number;
  private readonly base: bigint;
  private readonly shift: bigint;
  private readonly size: bigint;

  /** `length` is that of each member: a whole address, unless given. */
  constructor(
    readonly prefix: Prefix,
    readonly length = 8 * prefixParts(prefix).bytes.length,
    private readonly reserved?: Prefix,
  ) {
    const parts = prefixParts(prefix);
    this.octets = parts.bytes.length;
    this.base = numberOf(parts.bytes);
    this.shift = BigInt(8 * this.octets - length);
    this.size = 1n << BigInt(length - parts.length);
  }

  has(member: Prefix): boolean {
    if (!contains(this.prefix, member) || prefixParts(member).length !== this.length) return false;
    if (this.reserved !== undefined && contains(this.reserved, member)) return false;
    if (this.shift > 0n || this.size <= 2n) return networkOf(member) === member;
    // Hosts take these for a subnet's own address and for its broadcast.
    const index = this.indexOf(member);
    return index > 0n && (familyOf(member) === "ipv6" || index < this.size - 1n);
  }

  /** The member that has the same bits as this one after the pool's own prefix. */
  counterpart(member: Prefix): Prefix {
    return this.at(this.indexOf(member));
  }

  /** A random member that is not taken, if there is one. */
  pick(random: () => number, taken: (member: Prefix) => boolean = () => false): Prefix | undefined {
    let index = 0n;
    const tries = BigInt(RANDOM_TRIES) + (this.size < LONGEST_SEARCH ? this.size : LONGEST_SEARCH);
    for (let attempt = 0; attempt < tries; attempt++) {
      index = attempt < RANDOM_TRIES ? numberOf(randomBytes(random, this.octets)) : index + 1n;
      const member = this.at(index % this.size);
      if (this.has(member) && !taken(member)) return member;
    }
    return undefined;
  }

  private indexOf(member: Prefix): bigint {
    return (numberOf(prefixParts(member).bytes) >> this.shift) % this.size;
  }

  private at(index: bigint): Prefix {
    const hex = (this.base + (index << this.shift)).toString(16).padStart(2 * this.octets, "0");
    return formatPrefix(Buffer.from(hex, "hex"), this.length);
  }
}

export function randomBytes(random: () => number, length: number): Buffer {
  return Buffer.from(Array.from({ length }, () => Math.floor(random() * 256)));
}

// Picks what to ask for next from a pool, remembers what was refused, and backs off when nothing is left.

const REFUSAL_MEMORY: Millis = 600_000;

/** A large pool cannot be tried to its end, and each try is a flood. */
const MAX_REFUSALS_IN_A_ROW = 32;

/** How long to wait, at most, for other routers to settle who gets the last few members. */
const CONTEST_WAIT: Millis = 2000;

export interface Choice {
  pool: Pool;
  /** Known to be another router's. */
  inUse?(member: Prefix): boolean;
  /** Another router is asking for it, and may or may not get it. */
  contested?(member: Prefix): boolean;
  take(member: Prefix): void;
}

export class Chooser {
  /** Whether it is backing off. */
  full = false;
  private readonly lease: Lease;
  private readonly backoff: Backoff;
  private readonly refusals: ExpiringSet<Prefix>;
  private readonly alarm: Alarm;
  private preferred: Prefix | undefined;
  private inARow = 0;
  private waiting: Choice | undefined;

  constructor(
    private readonly setup: Setup,
    method: string,
    request: Prefix | undefined,
  ) {
    const { context, limits } = setup;
    this.lease = new Lease(context, method, request);
    this.preferred = this.lease.preferred();
    this.backoff = new Backoff(context);
    this.refusals = new ExpiringSet(context.clock, REFUSAL_MEMORY, limits.addresses);
    this.alarm = new Alarm(context.clock, () => this.choose(this.waiting!));
  }

  /** What an earlier run left in the pool, unless the config now asks for something else. */
  inherited(pool: Pool): Prefix | undefined {
    const request = this.lease.newRequest();
    return this.setup.addresses.held().find((address) => pool.has(address) && address === (request ?? address));
  }

  /** Calls `take` now, or when there is something to take. */
  choose(choice: Choice): void {
    const { context, olsrv2 } = this.setup;
    const { pool } = choice;
    const routed = new Set(olsrv2?.bases.routes.map(({ destination }) => destination));
    const taken = (member: Prefix): boolean => this.refusals.has(member) || choice.inUse?.(member) === true;
    const doubtful = (member: Prefix): boolean => taken(member) || choice.contested?.(member) === true;
    const random = (): number => context.random();
    this.cancel();
    this.waiting = choice;
    if (this.inARow >= MAX_REFUSALS_IN_A_ROW)
      return this.backOff(`the pool ${pool.prefix} is full or nearly: ${this.inARow} tries in a row were in use`);

    // A route to the wish may be to our own earlier run.
    const preferred = this.preferred !== undefined && pool.counterpart(this.preferred);
    const member =
      preferred && pool.has(preferred) && !taken(preferred)
        ? preferred
        : (pool.pick(random, (one) => doubtful(one) || routed.has(one)) ?? pool.pick(random, doubtful));
    if (member !== undefined) return choice.take(member);
    if (pool.pick(random, taken) !== undefined) return this.alarm.setAt(context.clock.now() + CONTEST_WAIT * random());
    for (const refused of this.refusals.members()) this.refusals.delete(refused);
    this.backOff(`the pool ${pool.prefix} is full; use a larger prefix`);
  }

  /** `forGood` is false where the other router only asked at the same time. */
  refused(member: Prefix, forGood = true): void {
    this.setup.context.count("autoconf.conflicts");
    this.setup.context.log("info", `autoconf: ${member} is ${forGood ? "in use" : "wanted by another router"}`);
    this.preferred = undefined;
    this.inARow++;
    if (forGood) this.refusals.add(member);
  }

  granted(member: Prefix): void {
    this.lease.save(member);
    this.backoff.reset();
    this.inARow = 0;
  }

  cancel(): void {
    this.alarm.cancel();
    this.full = false;
  }

  private backOff(reason: string): void {
    this.full = true;
    this.inARow = 0;
    this.alarm.setAt(this.backoff.fail(reason));
  }
}

const FIRST_WAIT: Millis = 5000;
const LONGEST_WAIT: Millis = 300_000;

/** Says that no address is to be had, and waits twice as long each time. */
export class Backoff {
  private wait = FIRST_WAIT;

  constructor(private readonly context: ProtocolContext) {}

  /** Gives the time of the next attempt. It has jitter, or routers that failed together would try together. */
  fail(reason: string): Millis {
    const { context } = this;
    const wait = Math.round((this.wait * (1 + context.random() / 2)) / 100) * 100;
    this.wait = Math.min(LONGEST_WAIT, 2 * this.wait);
    context.count("autoconf.poolFull");
    context.event("address.unavailable", { reason });
    context.log("error", `autoconf: ${reason}; trying again in ${formatDuration(wait)}`);
    return context.clock.now() + wait;
  }

  reset(): void {
    this.wait = FIRST_WAIT;
  }
}

/** What the router had last, so that it asks for the same after a restart. */
export class Lease {
  private readonly stored: PersistentValue;

  constructor(
    context: ProtocolContext,
    method: string,
    private readonly request: Prefix | undefined,
  ) {
    this.stored = context.persistentValue(`${method}-lease`);
  }

  /** The config's request comes first only if it is new: an old one may be just what was refused. */
  preferred(): Prefix | undefined {
    const { held, request } = (this.stored.load() ?? {}) as Record<string, unknown>;
    const current = typeof held === "string" && request === this.request;
    return (current ? parsePrefix(held) : undefined) ?? this.request;
  }

  /** The config's request, if nothing has been granted since it was made. */
  newRequest(): Prefix | undefined {
    const { request } = (this.stored.load() ?? {}) as Record<string, unknown>;
    return request === this.request ? undefined : this.request;
  }

  save(held: Prefix): void {
    this.stored.save({ held, request: this.request });
  }
}

// The last 64 bits of a router's addresses, for methods that put them after a prefix from elsewhere.

export const LINK_LOCAL_PREFIX: Prefix = "fe80::/64";

/** The first half of one, and the second half of the other. */
export function joined(prefix: Prefix, identifier: Address): Address {
  return formatAddress(
    Uint8Array.of(...prefixParts(prefix).bytes.subarray(0, 8), ...prefixParts(identifier).bytes.subarray(8)),
  );
}

export class InterfaceId {
  private readonly lease: Lease;
  /** As an address, of which only the second half counts. */
  private value: Address | undefined;

  constructor(
    private readonly context: ProtocolContext,
    request: Address | undefined,
  ) {
    this.lease = new Lease(context, "interface-id", request);
    this.value = this.lease.preferred();
  }

  /** Not before the router has an interface, from whose MAC the identifier is made. */
  within(prefix: Prefix): Address {
    return joined(prefix, (this.value ??= this.fromHardware() ?? this.regenerate()));
  }

  regenerate(): Address {
    const octets = randomBytes(() => this.context.random(), 8);
    // This bit would claim that the identifier is unique in the world.
    octets[0]! &= ~2;
    this.value = formatAddress(Buffer.concat([Buffer.alloc(8), octets]));
    this.lease.save(this.value);
    return this.value;
  }

  private fromHardware(): Address | undefined {
    const mac = this.context.devices().find((device) => device.mac !== undefined)?.mac;
    return mac && formatAddress(Uint8Array.of(...new Uint8Array(8), ...modifiedEui64(mac)));
  }
}

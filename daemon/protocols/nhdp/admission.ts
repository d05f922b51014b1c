// Admission control, which keeps a flood of HELLOs from shutting out working links.
import type { Address } from "../../wire/address.js";
import type { Message } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import type { Limit } from "../common/limit.js";
import { EXPIRED } from "../common/timers.js";
import { RateLimiter } from "../common/rate-limiter.js";
import type { Reception } from "../host/context.js";
import type { Hello } from "./messages.js";
import type { Neighborhood } from "./neighborhood.js";
import type { Link } from "./tuples.js";

// Whether there is room for the sender of a HELLO. A working link never gives way; any other may.

/** A forged HELLO can ask to be believed for weeks. A link that has been silent this long counts as idle. */
const LONGEST_SILENCE: Millis = 120_000;

/** A sender that does not hear us gets an idle link's place only this often, so that a flood costs little. */
const UNKNOWN_SOURCE_INTERVAL: Millis = 100;

export class Admission {
  private unknownAdmittedAt = EXPIRED;

  constructor(private readonly neighborhood: Neighborhood) {}

  admits(interfaceName: string, hello: Hello): boolean {
    const known = this.linkOf(interfaceName, hello);
    const growth = hello.senderAddresses.length - (known ? (known.neighbor ?? known).addresses.length : 0);
    if (known && growth <= 0) return true;
    let exceeded = this.exceeded(known, growth);
    if (!exceeded) return true;
    exceeded.hit();
    if (!this.mayDisplace(interfaceName, hello)) return false;
    for (const link of this.idleLinks()) {
      if (link === known) continue;
      this.neighborhood.removeLink(link);
      exceeded = this.exceeded(known, growth);
      if (!exceeded) break;
    }
    return !exceeded;
  }

  private linkOf(interfaceName: string, { sendingAddresses }: Hello): Link | undefined {
    const sending = new Set(sendingAddresses);
    for (const link of this.neighborhood.linksOn(interfaceName)) {
      for (const address of link.addresses) if (sending.has(address)) return link;
    }
    return undefined;
  }

  private exceeded(known: Link | undefined, growth: number): Limit | undefined {
    const { neighborhood } = this;
    const { limits } = neighborhood;
    if (!known && neighborhood.linkCount() >= limits.links.max) return limits.links;
    let addresses = growth;
    for (const neighbor of neighborhood.neighbors) addresses += neighbor.addresses.length;
    for (const link of neighborhood.links()) if (!link.neighbor) addresses += link.addresses.length;
    return addresses > limits.addresses.max ? limits.addresses : undefined;
  }

  private mayDisplace(interfaceName: string, { reports }: Hello): boolean {
    const { local, clock } = this.neighborhood;
    if (local.addressesOf(interfaceName).some((own) => (reports.get(own)?.linkStatus ?? "lost") !== "lost"))
      return true;
    if (clock.now() - this.unknownAdmittedAt < UNKNOWN_SOURCE_INTERVAL) return false;
    this.unknownAdmittedAt = clock.now();
    return true;
  }

  /** The longest silent first. */
  private idleLinks(): Link[] {
    const silentSince = this.neighborhood.clock.now() - LONGEST_SILENCE;
    return this.neighborhood
      .links()
      .filter((link) => link.status !== "symmetric" || link.heardAt < silentSince)
      .sort((a, b) => a.heardAt - b.heardAt);
  }
}

// Which HELLOs are worth decoding, judged by their source and header alone. Processing one costs some twenty times
// as much as reading it, so a flood of them would otherwise fill the socket, and the kernel would drop the good ones.

/** A router that runs NHDP alone may name none. */
type Originator = Address | undefined;

/** A HELLO counts once more for each so many addresses and attributes that it expands to. */
const ITEMS_PER_HELLO = 128;

export class HelloRateLimiter {
  /** By interface and source address. */
  private readonly senders = new Map<string, Map<Originator, Link>>();
  private readonly knownSources: RateLimiter;
  private readonly unknownSources: RateLimiter;
  private readonly eachUnknownSource: RateLimiter;

  constructor(private readonly neighborhood: Neighborhood) {
    const { clock, limits } = neighborhood;
    this.knownSources = new RateLimiter(clock, limits.helloRate);
    this.unknownSources = new RateLimiter(clock, limits.strangerRate);
    this.eachUnknownSource = new RateLimiter(clock, limits.linksPerSource);
  }

  passes({ interfaceName, source }: Reception, originator: Originator): boolean {
    const key = `${interfaceName} ${source}`;
    const known = this.senders.get(key);
    if (known?.has(originator)) return this.knownSources.take(`${key} ${originator}`);
    if (!this.eachUnknownSource.remains(key)) return false;
    if (known) this.forgetGone(known);
    return (
      this.neighborhood.limits.linksPerSource.allows((known?.size ?? 0) + 1) &&
      this.unknownSources.take() &&
      this.eachUnknownSource.take(key)
    );
  }

  /** The HELLO has been decoded. A few octets can stand for thousands of attributes. */
  weigh({ interfaceName, source }: Reception, { originator, addresses }: Message): void {
    const extra = Math.floor(addresses.reduce((sum, { tlvs }) => sum + 1 + tlvs.length, 0) / ITEMS_PER_HELLO);
    if (extra === 0) return;
    const key = `${interfaceName} ${source}`;
    if (this.senders.get(key)?.has(originator)) return this.knownSources.charge(`${key} ${originator}`, extra);
    // No one sender may use up what all newcomers share.
    this.unknownSources.charge("", Math.min(extra, this.neighborhood.limits.strangerRate.max / 8));
    this.eachUnknownSource.charge(key, extra);
  }

  /** The HELLO has been processed. */
  note({ interfaceName, source }: Reception, originator: Originator, link: Link): void {
    const key = `${interfaceName} ${source}`;
    if (this.senders.get(key)?.get(originator) === link) return;
    if (this.senders.size >= 2 * this.neighborhood.limits.links.max) this.keepLatest();
    const known = entryOf(this.senders, key, () => new Map<Originator, Link>());
    for (const [former, same] of known) if (same === link) known.delete(former);
    known.set(originator, link);
  }

  private forgetGone(known: Map<Originator, Link>): void {
    const { neighborhood } = this;
    const silentSince = neighborhood.clock.now() - LONGEST_SILENCE;
    for (const [originator, link] of known) {
      if (link.heardAt < silentSince || !neighborhood.linksOn(link.interfaceName).has(link)) known.delete(originator);
    }
  }

  /** Leaves each link one source. */
  private keepLatest(): void {
    const seen = new Set<Link>();
    for (const [key, known] of [...this.senders].reverse()) {
      this.forgetGone(known);
      if ([...known.values()].every((link) => seen.has(link))) this.senders.delete(key);
      for (const link of known.values()) seen.add(link);
    }
  }
}

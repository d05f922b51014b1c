// Addresses of this router that another has too, as LAN gateways often do. A HELLO that lists an address of its
// receiver is invalid (RFC 6130 §12.1), but a router need not list all that it has (§6). So one that it can do without
// is withheld for as long as the other router is heard to have it.
import { type Address, isLinkLocal, isRoutable } from "../../wire/address.js";
import { AddressTlvType } from "../../wire/code-points.js";
import { type Tlv, wordOf } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { Alarm, EXPIRED } from "../common/timers.js";
import { InvalidMessageError, type LocalInterface, type ProtocolContext, type Reception } from "../host/context.js";
import type { Problem } from "../host/problem.js";
import type { HelloExtension } from "./extension.js";
import { type Hello, sentByOlsrd2, withheldTlv, withoutAddresses } from "./messages.js";
import type { Neighborhood } from "./neighborhood.js";

/** A forged message can ask to be believed for weeks. */
const LONGEST_BELIEF: Millis = 600_000;

/** After our addresses change, a neighbour's HELLOs may be out of date for so long. */
const SETTLING_TIME: Millis = 4000;

/** One HELLO that muddles our addresses may only show a change in passing. */
const MUDDLES = { needed: 3, within: 30_000 } as const;

export interface Rival {
  /** As in "a neighbour on eth0". */
  description: string;
  /** For how long the rival is taken to have the address, unless it is heard again. */
  lasts: Millis;
  /** Whether routing suffers while both announce it. If not, it is only not sent from. */
  harmful: boolean;
}

interface Conflict extends Omit<Rival, "lasts"> {
  until: Millis;
  /** A neighbour has no other address to be a next hop, so withholding ours does not save the link. */
  blocks?: true;
}

export class OwnConflicts implements HelloExtension {
  /** With the addresses that are withheld. */
  private interfaces: readonly LocalInterface[] = [];
  private held = new Set<Address>();
  /** Of the machine's other interfaces. They are never announced, but cannot be next hops either. */
  private unlisted = new Set<Address>();
  /** Interfaces on which an olsrd2 has been heard. */
  readonly besideOlsrd2 = new Set<string>();
  /** Most routers have no address that they could do without. */
  private hasSpare = false;
  private changedAt = EXPIRED;
  private readonly conflicts = new Map<Address, Conflict>();
  private readonly muddles = new Map<Address, { count: number; since: Millis }>();
  private readonly expiry: Alarm;

  constructor(
    private readonly context: ProtocolContext,
    private readonly neighborhood: Neighborhood,
  ) {
    this.expiry = new Alarm(context.clock, () => this.update());
  }

  /** Gives the interfaces as they are to be announced. */
  setInterfaces(interfaces: readonly LocalInterface[]): LocalInterface[] {
    const { local } = this.neighborhood;
    const before = this.held;
    this.interfaces = interfaces;
    this.held = new Set(interfaces.flatMap(({ addresses }) => addresses));
    this.hasSpare = [...this.held].some((address) => this.canSpare(address, new Set()));
    for (const address of this.muddles.keys()) if (!this.held.has(address)) this.muddles.delete(address);
    for (const address of this.held) if (!before.has(address)) this.lookForHolder(address);
    this.update();
    for (const link of this.neighborhood.links()) {
      const usable = link.addresses.filter((address) => !this.shadows(address, link.interfaceName));
      if (usable.length === 0) this.neighborhood.removeLink(link);
      else if (usable.length < link.addresses.length) link.addresses = usable;
    }
    const announced = interfaces
      .map((one) => ({ ...one, addresses: one.addresses.filter((address) => !local.withheld.has(address)) }))
      .filter(({ addresses }) => addresses.length > 0);
    if (JSON.stringify(announced) !== JSON.stringify(local.interfaces)) this.changedAt = this.context.clock.now();
    return announced;
  }

  devicesChanged(): void {
    this.unlisted = new Set(this.context.otherAddresses());
    if (this.conflicts.size > 0) this.update();
  }

  /** The kernel still answers ARP and ND for a withheld address, so no neighbour should use it as a next hop. */
  readonly decorate: HelloExtension["decorate"] = ({ interfaceName, tlvs }) => {
    for (const address of this.neighborhood.local.withheld)
      if (this.shadows(address, interfaceName)) tlvs.push(withheldTlv(address));
  };

  /** Whether the address is ours, announced or not. */
  holds(address: Address): boolean {
    return this.held.has(address) || this.unlisted.has(address) || address === this.neighborhood.local.fixedOriginator;
  }

  note(address: Address, { lasts, ...rival }: Rival): void {
    const { clock } = this.context;
    // If both have withheld it, one must come back first.
    const until = clock.now() + Math.min(lasts, LONGEST_BELIEF) * (1 + this.context.random() / 2);
    const known = this.conflicts.get(address);
    if (known && (known.harmful || !rival.harmful)) return void (known.until = Math.max(known.until, until));
    this.conflicts.set(address, { ...rival, until });
    this.expiry.noLaterThan(clock.now());
  }

  /** Gives the HELLO as it is to be processed: a withheld address cannot be a next hop, since the kernel has it. */
  screen(hello: Hello, { interfaceName }: Reception): Hello {
    const { originator } = hello.message;
    const claimed = hello.senderAddresses.filter((address) => this.isClaimed(address, hello, interfaceName));
    if (originator !== undefined && isRoutable(originator) && this.holds(originator)) claimed.push(originator);
    for (const address of claimed) this.note(address, neighborOn(interfaceName, hello.validity));
    for (const address of hello.withheld) this.noteWithheld(address, interfaceName, hello.validity);
    if (!this.besideOlsrd2.has(interfaceName) && sentByOlsrd2(hello.message)) this.besideOlsrd2.add(interfaceName);
    if (this.hasSpare) this.readReports(hello, interfaceName);
    if (claimed.length === 0) return hello;
    const unusable = claimed.filter((address) => this.shadows(address, interfaceName));
    if (hello.sendingAddresses.every((address) => unusable.includes(address))) {
      for (const address of hello.sendingAddresses) this.noteBlocking(address);
      throw new InvalidMessageError("the sender claims an address of this router");
    }
    return withoutAddresses(hello, unusable);
  }

  private noteBlocking(address: Address): void {
    const conflict = this.conflicts.get(address);
    if (!conflict || conflict.blocks) return;
    conflict.blocks = true;
    this.update();
  }

  /** One that could be a next hop on this link is withheld by both. Any other may be anycast, and one must announce it. */
  private noteWithheld(address: Address, interfaceName: string, validity: Millis): void {
    const rival = neighborOn(interfaceName, validity);
    if (this.on(interfaceName).includes(address) || this.unlisted.has(address)) this.note(address, rival);
    else if (isRoutable(address) && this.neighborhood.local.addresses.includes(address))
      this.note(address, { ...rival, harmful: false });
  }

  /** A link-local address need be unique only on its link. */
  private isClaimed(address: Address, hello: Hello, interfaceName: string): boolean {
    return (
      this.holds(address) &&
      (!isLinkLocal(address) || (hello.sendingAddresses.includes(address) && this.on(interfaceName).includes(address)))
    );
  }

  private shadows(address: Address, interfaceName: string): boolean {
    return (
      this.neighborhood.local.withheld.has(address) && (isRoutable(address) || this.on(interfaceName).includes(address))
    );
  }

  /**
   * Announcing a new address that a neighbour has would end the link at once. If it is a neighbour's neighbour that has
   * it, olsrd2 would take the two for one router, and never tell them apart again.
   */
  private lookForHolder(address: Address): void {
    if (!this.canSpare(address, this.neighborhood.local.withheld)) return;
    for (const link of this.neighborhood.links()) {
      const { interfaceName, addresses, neighbor, heardUntil, heardAt } = link;
      const has = isLinkLocal(address)
        ? addresses.includes(address) && this.on(interfaceName).includes(address)
        : neighbor?.addresses.includes(address);
      const validity = Math.max(0, heardUntil - heardAt);
      // A link that has no other address cannot be saved, and the address has most likely moved.
      if (neighbor && has && addresses.some((own) => own !== address))
        this.note(address, neighborOn(interfaceName, validity));
      else if (this.besideOlsrd2.has(interfaceName) && link.twoHops.has(address))
        this.note(address, beyondNeighborOn(interfaceName, validity));
    }
  }

  /**
   * A neighbour says the same of all addresses of our interface, unless it hears one of them from elsewhere too. It
   * then either keeps that one out of its links, or takes the two routers for one and has only the other's addresses.
   */
  private readReports({ reports, attributes, validity }: Hello, interfaceName: string): void {
    const { local, clock } = this.neighborhood;
    const rival = (harmful: boolean): Rival => ({ ...beyondNeighborOn(interfaceName, validity), harmful });
    for (const address of local.withheld) if (reports.get(address)?.symmetric) this.note(address, rival(true));
    const own = local.addressesOf(interfaceName);
    if (own.length < 2 || clock.now() < this.changedAt + SETTLING_TIME) return;
    const isLinked = (address: Address): boolean => (reports.get(address)?.linkStatus ?? "lost") !== "lost";
    const linked = own.filter(isLinked);
    if (linked.length === 0) return;
    const suspect = (address: Address): void => {
      if (this.canSpare(address, local.withheld) && this.isMuddledOften(address)) this.note(address, rival(true));
    };
    for (const address of own) {
      const report = isLinked(address) ? undefined : reports.get(address);
      if (report?.symmetric) this.note(address, rival(false));
      else if (report && !report.symmetric) linked.forEach(suspect);
    }
    // With two links' metrics on our addresses the HELLO is invalid, and one of them is another router's.
    const anchor = linked.find(isLinkLocal) ?? linked.find((address) => address === local.originator) ?? linked[0]!;
    const metric = incomingMetric(attributes.get(anchor));
    for (const address of linked)
      if (metric !== undefined && (incomingMetric(attributes.get(address)) ?? metric) !== metric) suspect(address);
  }

  private isMuddledOften(address: Address): boolean {
    const now = this.context.clock.now();
    const known = this.muddles.get(address);
    const muddles = known && now - known.since < MUDDLES.within ? known : { count: 0, since: now };
    this.muddles.set(address, muddles);
    return ++muddles.count >= MUDDLES.needed;
  }

  private on(interfaceName: string): readonly Address[] {
    return this.interfaces.find(({ name }) => name === interfaceName)?.addresses ?? [];
  }

  /** Whether the router can still be reached, and each MANET interface still be a next hop, without it. */
  private canSpare(address: Address, spared: ReadonlySet<Address>): boolean {
    const remains = (other: Address): boolean => other !== address && !spared.has(other);
    const replaces = (other: Address): boolean => remains(other) && (isLinkLocal(other) || !isLinkLocal(address));
    return (
      address !== this.neighborhood.local.fixedOriginator &&
      (isLinkLocal(address) ||
        !this.held.has(address) ||
        [...this.held].some((other) => remains(other) && isRoutable(other))) &&
      this.interfaces.every(
        ({ manet, addresses }) => !manet || !addresses.includes(address) || addresses.some(replaces),
      )
    );
  }

  private update(): void {
    const { context, conflicts } = this;
    const { local } = this.neighborhood;
    for (const [address, { until }] of conflicts)
      if (until <= context.clock.now() || !this.holds(address)) conflicts.delete(address);
    this.expiry.setAt(Math.min(...[...conflicts.values()].map(({ until }) => until)));
    const [spared, withheld] = [new Set<Address>(), new Set<Address>()];
    const problems: Problem[] = [];
    // The originator address comes last, since a new one is a new router to everyone else.
    const order = (address: Address): number => Number(address === local.originator);
    for (const [address, { description, harmful, blocks }] of [...conflicts].sort(([a], [b]) => order(a) - order(b))) {
      if (!this.canSpare(address, spared)) {
        problems.push(duplicate(address, description, address === local.originator));
        continue;
      }
      spared.add(address);
      if (harmful) withheld.add(address);
      const outcome = harmful ? "neither announces it nor sends from it" : "does not send from it";
      const message = `${description} has ${address} too, so this router ${outcome}`;
      problems.push(blocks ? duplicate(address, description, false) : { kind: "shared-address", message });
    }
    local.withheld = withheld;
    context.setProblems("own addresses", problems);
    context.setSharedAddresses({ shared: [...spared], withheld: [...withheld] });
  }
}

function neighborOn(interfaceName: string, validity: Millis): Rival {
  // Twice, since a router takes an address for its own for a while after it has gone (§9).
  return { description: `a neighbour on ${interfaceName}`, lasts: 2 * validity, harmful: true };
}

function beyondNeighborOn(interfaceName: string, validity: Millis): Rival {
  return { ...neighborOn(interfaceName, validity), description: `a router beyond a neighbour on ${interfaceName}` };
}

function duplicate(address: Address, rival: string, isOriginator: boolean): Problem {
  const which = isOriginator ? "originator address" : "address";
  const message = `${rival} has this router's ${which} ${address} too, which breaks routes; give one of them another`;
  return { kind: isOriginator ? "duplicate-originator" : "duplicate-address", message };
}

/** RFC 7181 §13.3.2: the kind is in the first four bits, of which the first is the incoming link's. */
function incomingMetric(tlvs: readonly Tlv[] = []): number | undefined {
  const tlv = tlvs.find((one) => one.type === AddressTlvType.LINK_METRIC && wordOf(one) & 0x8000);
  return tlv && wordOf(tlv) & 0x0fff;
}

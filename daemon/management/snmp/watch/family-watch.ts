// Observes the NHDP and OLSRv2 of one family. It outlives them, so counters and indexes go on if they are replaced.
import { entryOf } from "../../../protocols/common/collections.js";
import { sequenceDistance } from "../../../protocols/common/sequence.js";
import type { Reception } from "../../../protocols/host/context.js";
import type { NhdpObserver } from "../../../protocols/nhdp/extension.js";
import type { HelloSender } from "../../../protocols/nhdp/hello-processing.js";
import type { HelloDraft } from "../../../protocols/nhdp/messages.js";
import type { Nhdp } from "../../../protocols/nhdp/nhdp.js";
import type { Link } from "../../../protocols/nhdp/tuples.js";
import type { Olsrv2Observer } from "../../../protocols/olsrv2/extension.js";
import type { Advertisement } from "../../../protocols/olsrv2/messages.js";
import type { Olsrv2 } from "../../../protocols/olsrv2/olsrv2.js";
import type { Stack } from "../../../router/registry.js";
import type { Address, Family } from "../../../wire/address.js";
import { MessageType } from "../../../wire/code-points.js";
import type { Millis } from "../../../wire/time-value.js";
import type { Discovery } from "./discovery.js";
import { NeighborHistory, type StateChange } from "./neighbor-history.js";

export type Computation = "routeComputations" | "mprComputations";

export interface FamilyEnvironment {
  countsOn(interfaceName: string): InterfaceCounts | undefined;
  pollSoon(): void;
  computed(what: Computation): void;
}

export class FamilyWatch implements NhdpObserver, Olsrv2Observer {
  nhdp: Nhdp | undefined;
  olsrv2: Olsrv2 | undefined;
  startedAt: Millis = Infinity;
  /** The last that it had, and the one before that. */
  originator: Address | undefined;
  previousOriginator: Address | undefined;
  readonly history = new NeighborHistory();
  readonly computations: Record<Computation, number> = { routeComputations: 0, mprComputations: 0 };
  /** The ifIndex of each address that is ours, or was lately. */
  readonly homes = new Map<Address, number>();
  private readonly packets = new WeakMap<Link, PacketCounts>();

  constructor(
    readonly family: Family,
    readonly discovery: Discovery,
    private readonly environment: FamilyEnvironment,
  ) {}

  attach({ nhdp, olsrv2 }: Stack, now: Millis): void {
    if (nhdp !== this.nhdp) this.startedAt = nhdp ? now : Infinity;
    this.nhdp?.observe(undefined);
    this.olsrv2?.observe(undefined);
    Object.assign(this, { nhdp, olsrv2 });
    nhdp?.observe(this);
    olsrv2?.observe(this);
  }

  runsOn(interfaceName: string): boolean {
    return !!this.nhdp?.neighborhood.local.interfaces.some(({ name, manet }) => manet && name === interfaceName);
  }

  packetsOf(link: Link): PacketCounts {
    return entryOf(this.packets, link, () => new PacketCounts());
  }

  poll(now: Millis, ifIndexOf: (interfaceName: string) => number | undefined): StateChange[] {
    if (!this.nhdp) return [];
    const { local } = this.nhdp.neighborhood;
    for (const address of this.homes.keys()) if (!local.removed.has(address)) this.homes.delete(address);
    for (const { name, addresses } of local.interfaces) {
      const ifIndex = ifIndexOf(name);
      if (ifIndex !== undefined) for (const address of addresses) this.homes.set(address, ifIndex);
    }
    this.discovery.update(this.nhdp.neighborhood);
    return this.history.update(this.discovery, now);
  }

  /** Returns whether one originator address has taken the place of another. */
  noteOriginator(): boolean {
    const originator = this.olsrv2?.bases.router.originator;
    if (originator === undefined || originator === this.originator) return false;
    [this.previousOriginator, this.originator] = [this.originator, originator];
    return this.previousOriginator !== undefined;
  }

  changed(): void {
    this.environment.pollSoon();
  }

  helloSent(draft: HelloDraft, sizes: readonly number[], triggered: boolean): void {
    const counts = this.environment.countsOn(draft.interfaceName);
    counts?.hello.noteSent(triggered ? "triggered" : "periodic", sizes);
    counts?.noteAdvertised(draft);
  }

  helloProcessed({ link, neighbor }: HelloSender, size: number): void {
    this.environment.countsOn(link.interfaceName)?.hello.noteReceived(size);
    // NHDP reports no change for a neighbour that is not symmetric.
    if (!this.history.isCurrent(neighbor, link, this.discovery.neighbors.get(neighbor))) this.changed();
  }

  packetReceived({ interfaceName, source, packet }: Reception): void {
    const link = this.nhdp?.neighborhood.linkFrom(interfaceName, source);
    if (link) this.packetsOf(link).note(packet.sequenceNumber);
  }

  tcSent(
    interfaceNames: readonly string[],
    advertisements: readonly Advertisement[],
    sizes: readonly number[],
    triggered: boolean,
  ): void {
    const advertised = new Set(advertisements.map(({ address }) => address));
    const { bases, formerSelectors } = this.olsrv2!;
    const listed = bases.states.peers().filter(({ originator }) => advertised.has(originator));
    const selectors = listed.filter(({ state }) => state.routingSelector || formerSelectors.has(state));
    for (const counts of interfaceNames.flatMap((name) => this.environment.countsOn(name) ?? [])) {
      counts.tc.noteSent(triggered ? "triggered" : "periodic", sizes);
      counts.advertised.selectors += selectors.length;
    }
  }

  tcProcessed(interfaceName: string, size: number): void {
    this.environment.countsOn(interfaceName)?.tc.noteReceived(size);
  }

  forwarded(interfaceName: string, messageType: number, size: number): void {
    if (messageType === MessageType.TC) this.environment.countsOn(interfaceName)?.tc.noteSent("forwarded", [size]);
  }

  mprsComputed(): void {
    this.noteComputed("mprComputations");
  }

  routesComputed(): void {
    this.noteComputed("routeComputations");
  }

  private noteComputed(what: Computation): void {
    this.computations[what]++;
    this.environment.computed(what);
  }
}

// The messages of one family on one interface, and the packets of one link.

/** A larger step in packet numbers is a restart rather than loss, as it is to DAT (RFC 7779 §7.1). */
const LARGEST_GAP = 256;

class MessageCounts {
  triggered = 0;
  periodic = 0;
  forwarded = 0;
  sentOctets = 0;
  received = 0;
  receivedOctets = 0;

  get sent(): number {
    return this.triggered + this.periodic + this.forwarded;
  }

  noteSent(why: "triggered" | "periodic" | "forwarded", sizes: readonly number[]): void {
    this[why] += sizes.length;
    for (const size of sizes) this.sentOctets += size;
  }

  noteReceived(size: number): void {
    this.received++;
    this.receivedOctets += size;
  }
}

export class InterfaceCounts {
  readonly hello = new MessageCounts();
  readonly tc = new MessageCounts();
  readonly advertised = { symmetric: 0, heard: 0, lost: 0, selectors: 0 };

  /** A neighbour counts once, however many addresses it has. The Lost Neighbor Set knows only addresses. */
  noteAdvertised({ neighbors: entries }: HelloDraft): void {
    const kinds = { symmetric: new Set<object>(), heard: new Set<object>(), lost: new Set<object>() };
    for (const entry of entries) {
      const { symmetricNeighbor, link } = entry;
      if (symmetricNeighbor) kinds.symmetric.add(symmetricNeighbor);
      else kinds[link?.status === "heard" ? "heard" : "lost"].add(link?.neighbor ?? link ?? entry);
    }
    for (const kind of ["symmetric", "heard", "lost"] as const) this.advertised[kind] += kinds[kind].size;
  }
}

export class PacketCounts {
  received = 0;
  missed = 0;
  private lastNumber: number | undefined;

  note(sequenceNumber: number | undefined): void {
    this.received++;
    if (sequenceNumber === undefined) return;
    const step = sequenceDistance(sequenceNumber, this.lastNumber ?? sequenceNumber);
    if (step > 1 && step <= LARGEST_GAP) this.missed += step - 1;
    this.lastNumber = sequenceNumber;
  }
}

// Observes the NHDP and OLSRv2 of one family. It outlives them, so counters and indexes go on if they are replaced.
import { entryOf } from "../../../protocols/common/collections.js";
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
import { type InterfaceCounts, PacketCounts } from "./traffic.js";

export type Computation = "routeComputations" | "mprComputations";

export interface FamilyEnvironment {
  countsOn(interfaceName: string): InterfaceCounts | undefined;
  lookSoon(): void;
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

  look(now: Millis, ifIndexOf: (interfaceName: string) => number | undefined): StateChange[] {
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
    this.environment.lookSoon();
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

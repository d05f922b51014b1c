// RERRs (§8.4), and the Route Error Set that keeps them from being repeated (§7.9).
import { type Address, addressOf, isAddress, isDefaultRoute, type Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { ExpiringSet } from "../common/expiring.js";
import { isNewer } from "../common/sequence.js";
import { InvalidMessageError } from "../host/context.js";
import { errorMessages, HOP_COUNT, type RouteError, stampTlv, UNKNOWN_SEQUENCE, type Unreachable } from "./messages.js";
import type { Neighbor } from "./neighbor-set.js";
import type { Priority } from "./outbox.js";
import type { Parts } from "./parts.js";
import { isInside } from "./prefixes.js";
import type { LocalRoute } from "./route-set.js";

/** With more precursors than this, one multicast is cheaper (revision 05, §13.3.2). */
const FEW_PRECURSORS = 2;

/** Reading the use of all routes is dear, and a flood of RERRs must not have it done for each. */
const USE_TOLERANCE: Millis = 10;

export class RouteErrors {
  readonly sent: ExpiringSet<string>;
  /** Those of `sent`, kept for longer. A pair that comes up again shows that its RERR did not help. */
  private readonly tried: ExpiringSet<string>;

  constructor(private readonly parts: Parts) {
    const { context, settings, limits } = parts;
    this.sent = new ExpiringSet(context.clock, settings.rerrTimeout, limits.errors);
    this.tried = new ExpiringSet(context.clock, 3 * settings.rerrTimeout, limits.errors);
  }

  /** A packet or an RREP from `packetSource` could go no further. */
  reportMissing(destination: Prefix, packetSource: Address, priority: "undeliverable" | "stranded reply"): void {
    const { context, routes } = this.parts;
    const known = isAddress(destination) ? routes.lookUp(destination, "invalid") : routes.get(destination);
    const unreachable = known ? this.describe(known) : { prefix: destination, sequence: UNKNOWN_SEQUENCE };
    const key = `${unreachable.prefix} ${packetSource}`;
    if (this.sent.has(key)) return context.count("aodvv2.rerr.suppressed");
    // The way to the source need not be the way by which its packets come, so a second RERR goes to all neighbours.
    const receivers = this.tried.has(key) ? undefined : this.toward(packetSource);
    this.sent.add(key);
    this.tried.add(key);
    this.send({ packetSource, unreachable: [unreachable] }, priority, receivers);
  }

  /** The link to a neighbour has gone. */
  reportBreak(neighbor: Neighbor): void {
    const { routes } = this.parts;
    const broken = routes.releaseFrom(neighbor);
    if (broken.some(({ validity }) => validity === "valid")) routes.installed.readUse(0);
    this.withdraw(broken, undefined);
  }

  /** A router that stops still answers its neighbours' kernels, so only this can tell them. It skips the queue. */
  reportShutdown(): void {
    const { routes } = this.parts;
    const held = routes.all().filter(({ validity }) => validity !== "invalid");
    const own = this.parts.clients.all().map(({ prefix }) => ({ prefix, sequence: UNKNOWN_SEQUENCE }));
    const unreachable = [...own, ...held.map((route) => this.describe(route))];
    if (this.parts.neighbors.all().length === 0 || unreachable.length === 0) return;
    for (const transmit of this.transmissions({ packetSource: undefined, unreachable }, undefined)) transmit();
  }

  /** §8.4.2 and §8.4.3. */
  receive({ packetSource, unreachable, stamp }: RouteError & { stamp: number | undefined }, sender: Neighbor): void {
    const { context, clients, routes } = this.parts;
    if (context.isSecured() && !this.isFresh(stamp, sender)) return context.count("aodvv2.rerr.replayed");
    const forUs = packetSource !== undefined && clients.serving(packetSource) !== undefined;
    const matches = unreachable.flatMap((lost) => {
      if (isDefaultRoute(lost.prefix)) return this.routesBeyond(sender).map((route) => ({ route, lost }));
      const route = this.routeNamedBy(lost.prefix);
      if (!route || (route.nextHop !== sender && !forUs)) return [];
      // §8.4.2 asks for a newer number, but a router that reports a broken link knows only the same one (§7.10.1).
      const held = routes.sequenceOf(route);
      const outdated = lost.sequence !== UNKNOWN_SEQUENCE && held !== UNKNOWN_SEQUENCE && isNewer(held, lost.sequence);
      return outdated ? [] : [{ route, lost }];
    });
    if (matches.length === 0) return;
    routes.installed.readUse(USE_TOLERANCE);
    this.withdraw([...new Set(matches.map(({ route }) => route))], forUs ? undefined : packetSource, () => {
      const way = { metric: HOP_COUNT.maximum, nextHop: sender, updatedAt: context.clock.now() };
      for (const { prefix, sequence } of matches.map(({ lost }) => lost))
        if (sequence !== UNKNOWN_SEQUENCE) routes.noteLoss(prefix, { ...way, sequence });
    });
  }

  /** §13.4.4.4, which would let the last RERR be replayed: here an equal number is refused too. */
  private isFresh(stamp: number | undefined, sender: Neighbor): boolean {
    if (stamp === undefined) throw new InvalidMessageError("an RERR needs a TIMESTAMP");
    const now = this.parts.context.clock.now();
    const last = sender.lastError;
    if (last && now - last.at < this.parts.settings.maxSeqNumLifetime && !isNewer(stamp, last.stamp)) return false;
    sender.lastError = { stamp, at: now };
    return true;
  }

  private routeNamedBy(prefix: Prefix): LocalRoute | undefined {
    const { routes } = this.parts;
    const exact = routes.get(prefix);
    return exact && exact.validity !== "invalid" ? exact : routes.lookUp(addressOf(prefix), "valid");
  }

  /** A gateway that stops names the default route, for it keeps no list of the hosts that it has answered for. */
  private routesBeyond(sender: Neighbor): LocalRoute[] {
    const { settings, routes } = this.parts;
    const through = routes.all().filter(({ nextHop, validity }) => nextHop === sender && validity !== "invalid");
    return through.filter(({ prefix }) => !isInside(settings, prefix));
  }

  private withdraw(lost: readonly LocalRoute[], packetSource: Address | undefined, beforeTelling?: () => void): void {
    const { context, settings, routes } = this.parts;
    const reported = lost.filter((route) =>
      settings.idleInRerr ? route.validity === "valid" : routes.stateOf(route) === "active",
    );
    const unreachable = reported.map((route) => this.describe(route));
    const receivers = packetSource === undefined ? this.precursorsOf(reported) : this.toward(packetSource);
    for (const route of lost) {
      if (route.validity === "valid") context.count("aodvv2.routes.broken");
      routes.invalidate(route);
    }
    beforeTelling?.();
    if (unreachable.length === 0) return;
    this.send({ packetSource, unreachable }, packetSource === undefined ? "broken" : "undeliverable", receivers);
  }

  private describe(route: LocalRoute): Unreachable {
    return { prefix: route.prefix, sequence: this.parts.routes.sequenceOf(route) };
  }

  private toward(packetSource: Address): Neighbor[] | undefined {
    const route = this.parts.routes.lookUp(packetSource, "valid");
    return route && [route.nextHop];
  }

  /**
   * A route with none may be any neighbour's, since an RREQ hands it to all (revision 05, §A.4.3). Otherwise one that no
   * RREP made known is told when its next packet comes.
   */
  private precursorsOf(routes: readonly LocalRoute[]): Neighbor[] | undefined {
    if (routes.some(({ precursors }) => !precursors?.size)) return undefined;
    const all = new Set(routes.flatMap(({ precursors }) => [...(precursors ?? [])]));
    return all.size <= FEW_PRECURSORS ? [...all] : undefined;
  }

  private send(error: RouteError, priority: Priority, receivers: readonly Neighbor[] | undefined): void {
    for (const transmit of this.transmissions(error, receivers)) this.parts.outbox.submit(priority, transmit);
  }

  /** Without receivers, to all neighbours. Each message draws its own number, as it leaves (§13.4.4.4). */
  private transmissions(error: RouteError, receivers: readonly Neighbor[] | undefined): (() => void)[] {
    const { context, sequence, interfaceNames } = this.parts;
    const targets = receivers ?? interfaceNames.map((interfaceName) => ({ interfaceName, address: undefined }));
    return targets.flatMap(({ interfaceName, address }) =>
      errorMessages(context.family, error, context.maximumMessageSize(interfaceName)).map((message) => () => {
        const bytes = context.encode({ ...message, tlvs: [stampTlv(sequence.next())] }, interfaceName);
        if (address === undefined) context.send(interfaceName, bytes, 0);
        else context.sendTo(interfaceName, address, [bytes]);
        context.count("aodvv2.rerr.sent");
      }),
    );
  }
}

// AODVv2 (draft-ietf-manet-aodvv2-16): routes are looked for when a packet needs one. This joins the sets and the
// procedures to each other and to the router.
import { type Address, familyOf, isDefaultRoute, isLinkLocal, isRoutable, type Prefix } from "../../wire/address.js";
import { Aodvv2MessageType } from "../../wire/code-points.js";
import type { RawMessage } from "../../wire/rfc5444/model.js";
import { limitsOf } from "../common/limit.js";
import { allowsPrefix, type PrefixRule } from "../common/prefix-filter.js";
import { InvalidMessageError } from "../host/context.js";
import type { LocalInterface, Protocol, ProtocolContext, Reception } from "../host/context.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import type { AttachedNetwork } from "../olsrv2/config.js";
import { ClientMoves } from "./client-moves.js";
import { ClientNumbers } from "./client-numbers.js";
import { Clients } from "./client-set.js";
import type { Aodvv2Settings } from "./config.js";
import { readAcknowledgement, readError, readRouteMessage, SECURITY_RULES } from "./messages.js";
import { Neighbors } from "./neighbor-set.js";
import { LinkEvidence, LinkTests } from "./next-hop-monitoring.js";
import { Outbox } from "./outbox.js";
import type { Parts } from "./parts.js";
import { isSought } from "./prefixes.js";
import { RequestSet } from "./request-set.js";
import { Discoveries } from "./route-discovery.js";
import { RouteErrors } from "./route-errors.js";
import { receiveReply, receiveRequest, type RouteMessageParts } from "./route-messages.js";
import { RouteSet } from "./route-set.js";
import { OwnSequence } from "./sequence-number.js";
import { Trap } from "./trap.js";
import { aodvv2Views } from "./views.js";

/** What can change while the protocol runs. */
export interface Aodvv2Scope {
  networks: readonly AttachedNetwork[];
  /** The attached networks that OLSRv2 announces. Their hosts too may send to what is found on demand. */
  guests: readonly Prefix[];
  accept: readonly PrefixRule[];
}

export interface Aodvv2Options {
  settings: Aodvv2Settings;
  scope: Aodvv2Scope;
  nhdp: Nhdp | undefined;
  besideOlsrv2: boolean;
  /** The kernel's routing table that the router's route there would go into. */
  tableFor: (destination: Prefix) => number;
}

export class Aodvv2 implements Protocol, RouteMessageParts {
  readonly views: Protocol["views"];
  readonly settings: Aodvv2Settings;
  readonly limits: Parts["limits"];
  interfaceNames: string[] = [];
  readonly clients: Clients;
  readonly sequence: OwnSequence;
  readonly numbers: ClientNumbers;
  readonly neighbors: Neighbors;
  readonly routes: RouteSet;
  readonly requests: RequestSet;
  readonly outbox: Outbox;
  readonly linkTests: LinkTests;
  readonly errors: RouteErrors;
  readonly discoveries: Discoveries;
  readonly moves: ClientMoves;
  private readonly evidence: LinkEvidence;
  private readonly trap: Trap;
  private readonly besideOlsrv2: boolean;
  private accept: readonly PrefixRule[] = [];
  private strays: Address[] = [];

  constructor(
    readonly context: ProtocolContext,
    { settings, scope, nhdp, besideOlsrv2, tableFor }: Aodvv2Options,
  ) {
    const limits = (this.limits = limitsOf(context, "aodvv2", settings.limits));
    this.settings = settings;
    this.besideOlsrv2 = besideOlsrv2;
    this.trap = context.shared("aodvv2 trap", () => new Trap(context, tableFor));
    this.clients = new Clients(settings);
    this.sequence = new OwnSequence(context, settings);
    this.numbers = new ClientNumbers(context.clock, this.sequence, settings.maxSeqNumLifetime, limits.routes);
    this.routes = new RouteSet(context, settings, limits.routes, ({ prefix }) => this.discoveries.found(prefix));
    this.requests = new RequestSet(context.clock, settings, limits.requests);
    this.outbox = new Outbox(context, {
      perSecond: settings.controlTrafficLimit,
      limit: limits.queue,
      maxWait: settings.rreqWaitTime / 2,
      beforeSending: () => this.routes.installed.flush(),
    });
    this.linkTests = new LinkTests(this);
    this.errors = new RouteErrors(this);
    this.discoveries = new Discoveries(this);
    this.moves = new ClientMoves(this);
    this.evidence = new LinkEvidence(this, nhdp);
    this.neighbors = new Neighbors(context, settings.maxBlacklistTime, limits.neighbors, {
      confirmed: (neighbor) => {
        this.routes.confirmThrough(neighbor);
        this.linkTests.end(neighbor);
      },
      lost: (neighbor) => {
        this.linkTests.end(neighbor);
        this.errors.reportBreak(neighbor);
      },
      inUse: () => new Set(this.routes.all().flatMap((route) => (route.validity === "valid" ? route.nextHop : []))),
      isSymmetric: (interfaceName, address) => this.evidence.isSymmetric(interfaceName, address),
    });
    this.views = aodvv2Views(this, { routes: !besideOlsrv2, neighbors: !nhdp });
    this.setScope(scope);
    listen(this, (prefix) => this.accepts(prefix));
  }

  setScope({ networks, guests, accept }: Aodvv2Scope): void {
    const served = networks.map(({ prefix, distance }) => ({ prefix, cost: distance }));
    this.clients.setNetworks(served, guests);
    this.accept = accept;
    for (const route of this.routes.all()) if (!this.accepts(route.prefix)) this.routes.abandon(route);
    this.moves.clientsChanged();
    this.setTrap();
  }

  setInterfaces(interfaces: readonly LocalInterface[]): void {
    this.interfaceNames = interfaces.filter(({ manet }) => manet).map(({ name }) => name);
    this.clients.setAddresses(interfaces.flatMap(({ addresses }) => addresses));
    for (const neighbor of this.neighbors.all())
      if (!this.interfaceNames.includes(neighbor.interfaceName)) this.neighbors.lose(neighbor);
    this.moves.clientsChanged();
    this.setTrap();
    if (!this.besideOlsrv2) this.warnOfStrays(interfaces);
  }

  devicesChanged(): void {
    this.context.facility("forwardingWatch").devicesChanged();
    this.setTrap();
  }

  stop(): void {
    this.errors.reportShutdown();
  }

  /** A route that the kernel will not get must not be advertised, and would bring every packet to the daemon. */
  private accepts(prefix: Prefix): boolean {
    return this.accept.length === 0 || allowsPrefix(this.accept, prefix);
  }

  /** The kernel sends from such an address over found routes, and no answer can find its way back. */
  private warnOfStrays(interfaces: readonly LocalInterface[]): void {
    const known = this.strays;
    this.strays = interfaces
      .flatMap(({ manet, addresses }) => (manet ? addresses : []))
      .filter((address) => isRoutable(address) && !isSought(this.settings, address));
    for (const address of this.strays.filter((one) => !known.includes(one)))
      this.context.log("warn", `${address} is outside aodvv2.prefixes; only routers that list it will look for it`);
  }

  /** A gateway has its own way to what is outside. */
  private setTrap(): void {
    const { context, clients } = this;
    this.trap.set(context.family, {
      prefixes: this.settings.prefixes.filter(
        (prefix) => familyOf(prefix) === context.family && !(clients.isGateway && isDefaultRoute(prefix)),
      ),
      source: clients.source,
      serves: (subnet) => clients.serving(subnet) !== undefined,
      admits: () => this.discoveries.admits(),
      receive: (packet) => this.discoveries.receive(packet),
    });
  }
}

/** Hands each valid message to its procedure (§8). `accepts` says whether a route to a prefix may be learnt. */
function listen(parts: RouteMessageParts, accepts: (prefix: Prefix) => boolean): void {
  const { context, neighbors } = parts;
  const on = (type: number, handle: (raw: RawMessage, reception: Reception) => void): void =>
    context.onMessage(type, (raw, reception) => {
      if (!parts.interfaceNames.includes(reception.interfaceName)) return;
      // The source becomes a next hop.
      if (familyOf(reception.source) !== context.family || !canBeNextHop(reception.source))
        throw new InvalidMessageError("its source cannot be a next hop in its family");
      handle(raw, reception);
    });
  for (const [type, rules] of SECURITY_RULES) context.setSecurityRules(type, rules);
  on(Aodvv2MessageType.RREQ, (raw, { interfaceName, source }) => {
    const request = readRouteMessage(raw);
    context.count("aodvv2.rreq.received");
    if (!accepts(request.origin)) return context.count("aodvv2.rreq.filtered");
    const sender = neighbors.hear(interfaceName, source);
    if (sender) receiveRequest(parts, request, raw, sender);
  });
  on(Aodvv2MessageType.RREP, (raw, reception) => {
    const reply = readRouteMessage(raw);
    context.count("aodvv2.rrep.received");
    if (!accepts(reply.target)) return context.count("aodvv2.rrep.filtered");
    receiveReply(parts, reply, raw, reception);
  });
  on(Aodvv2MessageType.RERR, (raw, { interfaceName, source }) => {
    const error = readError(raw);
    context.count("aodvv2.rerr.received");
    const sender = neighbors.hear(interfaceName, source);
    if (sender) parts.errors.receive(error, sender);
  });
  on(Aodvv2MessageType.RREP_Ack, (raw, reception) => parts.linkTests.receive(readAcknowledgement(raw), reception));
}

function canBeNextHop(address: Address): boolean {
  return isRoutable(address) || isLinkLocal(address);
}

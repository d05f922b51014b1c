// OLSRv2 (RFC 7181) for one address family. Changes only mark what is stale; one update then redoes MPRs, the
// advertised content and routes (§17), so that a burst of messages costs one computation.
import type { Address, Prefix } from "../../wire/address.js";
import { MessageType } from "../../wire/code-points.js";
import { decodeMessage } from "../../wire/rfc5444/decode.js";
import type { RawMessage } from "../../wire/rfc5444/model.js";
import { limitsOf, resizeLimits } from "../common/limit.js";
import { InvalidMessageError, type Protocol, type ProtocolContext, type Reception } from "../host/context.js";
import type { ByInterface } from "../common/by-interface.js";
import type { MetricSettings } from "../metrics/config.js";
import { InterfaceMetrics } from "../metrics/metrics.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import { Absences } from "./absences.js";
import { advertisedContent, FormerSelectors } from "./advertised-content.js";
import type { Olsrv2Settings } from "./config.js";
import { DualStack } from "./dual-stack.js";
import type { Olsrv2Bases, Olsrv2Extension, Olsrv2Observer } from "./extension.js";
import { AS_NEWS, Flooding, type Handling } from "./flooding.js";
import { decorateHello, HelloReader } from "./hello.js";
import { type Identity, LocalRouter } from "./local-router.js";
import { readTc, type Tc, TcCache } from "./messages.js";
import { selectIfAlwaysWilling, updateMprs } from "./mpr.js";
import { NeighborStates, type Peer } from "./neighbor-state.js";
import { Willingness } from "./parameters.js";
import { routingSet, type RoutingTuple, SpfDelay } from "./routing-set.js";
import { type Advertised, Advertiser } from "./tc-generation.js";
import { asksForTcs } from "./tc-numbers.js";
import { handlingOf } from "./tc-relaying.js";
import { Topology } from "./topology.js";
import { baseViews, olsrv2Views } from "./views.js";

const UNWILLING = { flooding: Willingness.NEVER, routing: Willingness.NEVER };

export interface Olsrv2Options extends Identity {
  settings: Olsrv2Settings;
  /** By the name of each MANET interface. */
  metrics: ByInterface<MetricSettings>;
  /** The instance of the other family, once it has started. */
  sibling: () => Olsrv2 | undefined;
}

export class Olsrv2 implements Protocol {
  readonly views: Protocol["views"];
  readonly flooding: Flooding;
  readonly formerSelectors: FormerSelectors;
  /** For others to read only, as is `heldBack`. */
  settings: Olsrv2Settings;
  heldBack = false;
  private readonly extensions: Olsrv2Extension[] = [];
  private readonly metrics: InterfaceMetrics;
  private metricSettings: Olsrv2Options["metrics"];
  private readonly router: LocalRouter;
  private readonly states: NeighborStates;
  private readonly topology: Topology;
  private readonly tcCache: TcCache;
  private readonly advertiser: Advertiser;
  private readonly dualStack: DualStack;
  private readonly hellos: HelloReader;
  private readonly sibling: Olsrv2Options["sibling"];
  private readonly spfDelay: SpfDelay;
  private observer: Olsrv2Observer | undefined;
  private neighborsStale = false;
  private mprsStale = false;
  private knowsSourceSpecific = false;
  private owned = new Set<Prefix>();
  private routes: RoutingTuple[] = [];
  private readonly absences: Absences;

  constructor(
    private readonly context: ProtocolContext,
    private readonly nhdp: Nhdp,
    options: Olsrv2Options,
  ) {
    const { clock } = context;
    const settings = (this.settings = options.settings);
    const changed = (): void => this.neighborsChanged(false);
    this.tcCache = context.decodeCache("olsrv2.tc", () => new TcCache());
    this.metrics = new InterfaceMetrics({ context, nhdp, changed });
    this.metricSettings = options.metrics;
    this.devicesChanged();
    this.spfDelay = new SpfDelay(clock, {
      routers: () => this.topology.routers.size,
      routes: () => this.routes.length,
      isChurning: () => nhdp.isChurning,
      updateNeighbors: () => {
        this.updateNeighbors();
        return this.states.peers().flatMap(({ links }) => links.map(({ link }) => link));
      },
      updateRoutes: () => this.updateAll(),
    });
    this.absences = new Absences(clock);
    this.formerSelectors = new FormerSelectors(clock);
    this.router = new LocalRouter(clock, settings.originatorHoldTime, nhdp.neighborhood.local, options);
    this.states = new NeighborStates(nhdp.neighborhood, (link) => this.metrics.of(link));
    const limits = limitsOf(context, "olsrv2", settings.limits);
    const neighbors = (): string[] => this.states.peers().map(({ originator }) => originator);
    const lapsed = (): void => this.advertiser.wakeOthers();
    this.topology = new Topology(clock, this.router, limits, neighbors, () => this.topologyChanged(), lapsed);
    this.sibling = () => (this.settings.dualStack ? options.sibling() : undefined);
    this.dualStack = new DualStack(context, this.router, this.states, () => this.sibling()?.dualStack);
    this.hellos = new HelloReader(this.router, this.states, this.dualStack, settings.metricType, changed);
    const helloIntervals = [...options.metrics.keys()].map(
      (name) => nhdp.neighborhood.settingsOf(name).timing.interval,
    );
    this.advertiser = new Advertiser(context, settings, Math.max(...helloIntervals), {
      isChurning: () => nhdp.isChurning,
      routers: () => this.topology.routers.size,
      hasNeighbors: () => this.states.peers().length > 0,
      beforeTc: () => {
        if (this.formerSelectors.release()) this.neighborsStale = true;
        this.updateNeighbors();
      },
      originate: (message, interfaceNames) => this.flooding.originate(message, interfaceNames),
      sent: (...sent) => this.observer?.tcSent(...sent),
      sibling: () => this.sibling()?.advertiser,
    });
    this.flooding = new Flooding(context, settings, this.router, this.states, this.dualStack, this.topology, {
      ownMessage: (sequenceNumber, message) => {
        for (const extension of this.extensions) extension.ownMessage?.(message);
        if (this.advertiser.sentLately(sequenceNumber)) return;
        if (message.header.type === MessageType.TC) this.advertiser.withdrawPast();
        for (const extension of this.extensions) extension.impersonated?.();
      },
      forwarded: (interfaceName, type, size) => this.observer?.forwarded(interfaceName, type, size),
    });
    this.flooding.carry(
      MessageType.TC,
      (message) => this.validTc(message),
      (tc, message, reception) => this.processTc(tc, message, reception),
    );
    this.views = {
      ...olsrv2Views(
        this.states,
        this.topology,
        () => this.routes,
        (originator) => this.advertiser.current.content.has(originator),
      ),
      ...baseViews(clock, () => this.bases, this.flooding),
    };
    this.extendHellos();
  }

  get bases(): Olsrv2Bases {
    const { router, states, topology, advertiser, routes } = this;
    return { router, states, topology, advertiser, routes };
  }

  /** Extensions are called in the order in which they came, but for one that asks to be `first`. */
  extend(extension: Olsrv2Extension, { first = false } = {}): void {
    this.extensions.splice(first ? 0 : this.extensions.length, 0, extension);
  }

  observe(observer: Olsrv2Observer | undefined): void {
    this.observer = observer;
  }

  setInterfaces(): void {
    const previous = this.router.originator;
    this.router.chooseOriginator();
    const { originator } = this.router;
    if (originator !== previous) {
      if (originator) this.context.log("info", `originator address is ${originator}`);
      this.context.event("originator.changed", { address: originator ?? null });
      this.nhdp.triggerHello();
      // IPv6 HELLOs name it.
      if (this.context.family === "ipv4") this.sibling()?.nhdp.triggerHello();
    }
    this.dropOwned();
    this.neighborsChanged();
  }

  devicesChanged(): void {
    this.metrics.configure(this.metricSettings);
  }

  /** §5.5. Routes are computed at once, so that those of an interface which is leaving move before it goes. */
  reconfigure(options: Omit<Olsrv2Options, "sibling">): void {
    const { settings } = options;
    if (JSON.stringify(settings) !== JSON.stringify(this.settings)) {
      this.advertiser.reconfigure(settings);
      this.nhdp.triggerHello();
    }
    this.settings = settings;
    this.metricSettings = options.metrics;
    this.devicesChanged();
    this.flooding.reconfigure(settings);
    resizeLimits(this.topology.limits, settings.limits);
    const { originator } = this.router;
    this.router.reconfigure(options, settings.originatorHoldTime);
    this.setInterfaces();
    this.updateAll();
    // Once a HELLO has given the new address, all that lies behind us is out of reach until a TC has it too.
    if (this.router.originator !== originator) this.advertiser.sendAtOnce();
  }

  /** Networks that another protocol has brought, beside those of the config. Replaces that owner's earlier ones. */
  announce(networks: Identity["networks"], owner = ""): void {
    this.router.announce(networks, owner);
    this.dropOwned();
    this.neighborsChanged();
  }

  /** While held back, the router is unwilling to relay and sends no TC. */
  holdBack(held: boolean): void {
    if (held === this.heldBack) return;
    this.heldBack = held;
    this.nhdp.triggerHello();
    this.neighborsChanged();
  }

  /** An address that has just gone is another router's, which should not be ignored until its hold times end. */
  disown(address: Address): void {
    this.router.disown(address);
    this.neighborsChanged();
  }

  /** Forgets what others said of addresses and networks that have become ours (Appendix A). */
  private dropOwned(): void {
    const { neighborhood } = this.nhdp;
    this.hellos.forgetReadings();
    for (const neighbor of [...neighborhood.neighbors]) {
      const { originator } = this.states.ofNeighbor(neighbor);
      if (originator !== undefined && neighborhood.isClaimed(originator)) neighborhood.removeNeighbor(neighbor);
    }
    neighborhood.dropClaimed();
    const owned = new Set([...neighborhood.local.addresses, ...this.router.networks().map(({ prefix }) => prefix)]);
    // What others said of it was ignored, as another gateway's default route is.
    if ([...this.owned].some((prefix) => !owned.has(prefix))) this.advertiser.wakeOthers();
    this.owned = owned;
    this.topology.dropOwned();
  }

  private extendHellos(): void {
    const { router, states } = this;
    this.nhdp.extend({
      claims: (prefix) => router.clashesWithInterface(prefix),
      inspect: this.hellos.inspect,
      decorate: (draft) => {
        this.updateNeighbors(true);
        const { settings } = this;
        const willingness = this.heldBack ? UNWILLING : settings.willingness;
        decorateHello(draft, router.originator, states, { willingness, metricType: settings.metricType });
        draft.tlvs.push(...this.dualStack.helloTlvs(draft.interfaceName));
        this.flooding.retransmission.accompany(draft.interfaceName);
      },
      outgoingLoss: (link) => states.outgoingLoss(link),
      hasDetour: (link, doubted) => states.hasDetour(link, doubted),
      // Both fade together, and the packets of two show it sooner than those of one.
      isPartnerInDoubt: (link) => this.dualStack.partnerOf(link)?.history?.inDoubt === true,
      doubtChanged: (link) => {
        const partner = this.dualStack.partnerOf(link);
        if (partner) this.sibling()?.nhdp.policy.reconsider(partner);
      },
      neighborhoodChanged: (ownLinks) => this.neighborsChanged(ownLinks),
      // It knows nothing of the topology.
      neighborRestarted: () => this.advertiser.wakeOthers(),
    });
  }

  /** §16.3.1. */
  private validTc(message: RawMessage): Tc {
    const { extensions, router } = this;
    const { metricType } = this.settings;
    const decoded = extensions.some((extension) => "inspectTc" in extension) ? decodeMessage(message) : undefined;
    const tc = decoded ? readTc(decoded, metricType) : this.tcCache.read(message, metricType);
    if (router.partlyOwns(tc.originator)) throw new InvalidMessageError("the originator is an address of this router");
    if (decoded) for (const extension of extensions) extension.inspectTc?.(tc, decoded);
    return tc;
  }

  /** §16.3.2. */
  private processTc(tc: Tc, { bytes }: RawMessage, { interfaceName }: Reception): Handling {
    const { topology, advertiser } = this;
    const known = topology.routers.get(tc.originator);
    const before = known && { content: known.content, validity: known.expiresAt - this.context.clock.now() };
    const fresh = topology.process(tc);
    this.context.count(fresh ? "tc.processed" : "tc.outdated");
    if (!fresh) return AS_NEWS;
    if (tc.content && (!before || asksForTcs(before.content, tc.content))) advertiser.wake();
    this.observer?.tcProcessed(interfaceName, bytes.length);
    for (const extension of this.extensions) extension.tcProcessed?.(tc);
    const router = known ?? topology.routers.get(tc.originator);
    return router ? handlingOf(tc, before, router, advertiser.isAwake) : AS_NEWS;
  }

  /** `urgent` is for what this router's own routes should follow at once, however often it happens. */
  neighborsChanged(urgent = true): void {
    this.neighborsStale = true;
    this.dualStack.neighborsChanged();
    this.spfDelay.neighborsChanged(urgent);
  }

  topologyChanged(): void {
    this.spfDelay.topologyChanged();
  }

  /** Where links never rest, MPRs are selected only for a HELLO, since they do nothing until one has named them. */
  private updateNeighbors(forHello = false): void {
    this.mprsStale ||= this.neighborsStale;
    const churning = this.nhdp.isChurning;
    const selects = this.mprsStale && (forHello || !churning);
    if (!this.neighborsStale && !selects) return;
    this.neighborsStale = false;
    this.states.clearUnusable();
    const peers = this.states.peers();
    if (selects) {
      this.mprsStale = false;
      const policy = this.extensions.find(({ mprPolicy }) => mprPolicy)?.mprPolicy;
      if (updateMprs(this.states, peers, policy, churning)) this.nhdp.triggerHello();
      this.flooding.retransmission.update(peers, churning);
      this.observer?.mprsComputed();
    } else for (const { state } of peers) selectIfAlwaysWilling(state);
    this.dualStack.neighborsChanged();
    const { willingness, timing } = this.settings;
    const handover = willingness.routing === Willingness.NEVER ? 0 : timing.interval;
    let advertised: Advertised = {
      originator: this.heldBack ? undefined : this.router.originator,
      interfaceNames: this.nhdp.neighborhood.local.interfaces.filter(({ manet }) => manet).map(({ name }) => name),
      content: advertisedContent(
        this.formerSelectors.including(peers, handover),
        this.router.networks(),
        this.settings,
      ),
      routesBySource: this.claimsSourceSpecific(peers),
    };
    for (const extension of this.extensions) advertised = extension.advertising?.(advertised, peers) ?? advertised;
    this.advertiser.update(advertised);
  }

  /** Routers of RFC 8218 misread the claim, so it is made only where olsrd2's meaning of it is in use. */
  private claimsSourceSpecific(peers: readonly Peer[]): boolean {
    return (
      this.context.family === "ipv6" &&
      (this.settings.claimSourceSpecific === "always" ||
        this.knowsSourceSpecific ||
        this.router.networks().some(({ from }) => from !== undefined) ||
        peers.some(({ links }) => links.some(({ link }) => this.states.ofLink(link).olsrd2)))
    );
  }

  private updateAll(): void {
    const knew = this.knowsSourceSpecific;
    this.knowsSourceSpecific = this.topology.hasSourceSpecific();
    this.neighborsStale ||= knew !== this.knowsSourceSpecific;
    this.updateNeighbors();
    const reached = new Set<Address>();
    this.routes = routingSet(this.states.peers(), this.states, this.topology, this.router, reached);
    if (this.absences.note(reached, this.advertiser.newsAt)) this.advertiser.wake();
    this.context.count("routes.computed");
    this.observer?.routesComputed();
    this.context.setRoutes(this.routes);
    for (const extension of this.extensions) extension.routesComputed?.();
  }
}

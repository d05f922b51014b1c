// Multipath OLSRv2 (RFC 8218) for one address family. Relays follow source routes in their kernels. Only the router at
// which a packet enters the MANET sees it, and only while its destination may have several paths.
import { type Address, FAMILY_NAME, isRoutable } from "../../wire/address.js";
import { limitsOf } from "../common/limit.js";
import type { LocalInterface, Protocol, ProtocolContext, Route } from "../host/context.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import type { Olsrv2Extension } from "../olsrv2/extension.js";
import type { Tc } from "../olsrv2/messages.js";
import type { Olsrv2 } from "../olsrv2/olsrv2.js";
import type { Advertised } from "../olsrv2/tc-generation.js";
import { idleTiming, type MultipathSettings } from "./config.js";
import { DataPath, SourceRouting } from "./data-path.js";
import { aliasesIn, claimsSourceRoutes, confirmingTlv, SOURCE_ROUTE_TLV } from "./messages.js";
import { hasPlainRelay, multipathMprPolicy, RouterSet, withEveryLink } from "./router-set.js";
import { PathFinder } from "./routing-set.js";
import { SharedTunnel, TUNNEL_NAME } from "./tunnel.js";
import { multipathViews } from "./views.js";

/** The routes into the tunnel keep to the same rules as all others in the kernel. */
export interface KernelRules {
  metric: number;
  admits(this: void, route: Route): boolean;
}

export class Multipath implements Protocol {
  readonly views: Protocol["views"];
  private readonly routers: RouterSet;
  /** A router that only relays has neither. */
  private readonly tunnel: SharedTunnel | undefined;
  private readonly dataPath: DataPath | undefined;
  private routing: SourceRouting | undefined;
  private addresses: readonly Address[] = [];
  private accepted = false;
  private isGateway = false;

  constructor(
    private readonly context: ProtocolContext,
    private readonly nhdp: Nhdp,
    private readonly olsrv2: Olsrv2,
    private readonly settings: MultipathSettings,
    private readonly kernel: KernelRules,
  ) {
    const limits = limitsOf(context, "multipath", settings.limits);
    this.routers = new RouterSet(context.clock, limits.routers, () => olsrv2.neighborsChanged());
    this.views = multipathViews(context.clock, this.routers, () => this.routing?.finder);
    this.extendMessages();
    if (context.family === "ipv4" && !settings.plainRelays) this.revealLinks();

    const { table, perFlow, perPacket } = settings;
    const selections = [...perFlow, ...perPacket].map((dscp) => ({ dscp, table, entering: true }));
    if (selections.length === 0) return;
    this.tunnel = context.shared("multipath tunnel", () => new SharedTunnel(context));
    const dataPath = new DataPath(context, settings, this.tunnel, limits.flows, () => this.divert());
    this.dataPath = dataPath;
    this.tunnel.onPacket(context.family, (packet) => dataPath.carry(packet, this.routing));
    context.facility("steering").select(context.family, selections);
  }

  setInterfaces(interfaces: readonly LocalInterface[]): void {
    const { context } = this;
    this.addresses = interfaces.flatMap(({ addresses }) => addresses);
    this.accept();
    this.tunnel?.distrust();
    if (this.addresses.length === 0 || this.capable) return;
    const reason = this.accepted ? "the originator is no address of its interfaces" : "the kernel does not accept them";
    context.log("warn", `this router will not relay ${FAMILY_NAME[context.family]} source routes: ${reason}`);
  }

  private accept(): void {
    const { context, self } = this;
    // Others name us by a former originator until they have heard of the new one.
    const gateway = this.isGateway && self !== undefined ? [...new Set([self, ...this.addresses])] : [];
    this.accepted = context.facility("steering").acceptSourceRoutes(context.family, TUNNEL_NAME, gateway);
  }

  /** Source routes name a router by its originator address, so the kernel must know that as its own. */
  private get self(): Address | undefined {
    return this.addresses.find((address) => address === this.olsrv2.bases.router.originator);
  }

  private get capable(): boolean {
    return this.accepted && this.self !== undefined;
  }

  /** §8.1 and §8.2. */
  private extendMessages(): void {
    const { routers, olsrv2 } = this;
    this.nhdp.extend({
      inspect(hello) {
        const claim = claimsSourceRoutes(hello.message, false);
        return ({ neighbor }) => {
          const { originator } = olsrv2.bases.states.ofNeighbor(neighbor);
          if (originator !== undefined) routers.note(originator, claim, hello.validity, "hello");
        };
      },
      decorate: ({ tlvs }) => void (this.capable && tlvs.push(SOURCE_ROUTE_TLV)),
    });
    const needsConfirming = this.context.family === "ipv6" && !this.settings.trustIpv6Tcs;
    const claims = new WeakMap<Tc, Address[]>();
    olsrv2.extend({
      mprPolicy: multipathMprPolicy(routers, this.settings.paths),
      inspectTc: (tc, message) =>
        void (claimsSourceRoutes(message, needsConfirming) && claims.set(tc, aliasesIn(message))),
      tcProcessed: (tc) => routers.note(tc.originator, claims.has(tc), tc.validity, "tc", claims.get(tc)),
      advertising: (advertised, peers) => (this.capable ? this.claiming(advertised, peers.length > 0) : advertised),
      routesComputed: () => this.renew(),
    });
  }

  /** Ahead of the other extensions, so that each topology adds its metrics to these links too. */
  private revealLinks(): void {
    const { olsrv2 } = this;
    let mixed = false;
    const extension: Olsrv2Extension = {
      advertising: (advertised, peers) =>
        mixed ? { ...advertised, content: withEveryLink(advertised.content, peers, olsrv2.settings) } : advertised,
      routesComputed: () => {
        if (mixed === hasPlainRelay(olsrv2.bases.topology, this.routers)) return;
        mixed = !mixed;
        olsrv2.neighborsChanged();
      },
    };
    olsrv2.extend(extension, { first: true });
  }

  /** The claim to route by source is the very same TLV, which a TC may have only once. */
  private claiming(advertised: Advertised, heard: boolean): Advertised {
    const aliases = this.addresses.filter((address) => isRoutable(address) && address !== this.self);
    const confirms = this.context.family === "ipv6" || aliases.length > 0;
    const tlvs = [...(advertised.tlvs ?? []), SOURCE_ROUTE_TLV, ...(confirms ? [confirmingTlv(aliases)] : [])];
    const idle = heard ? idleTiming(this.settings, this.olsrv2.settings.timing.interval) : undefined;
    return { ...advertised, tlvs, routesBySource: false, idle };
  }

  /** §8.6. */
  private renew(): void {
    const { self, settings } = this;
    const { bases } = this.olsrv2;
    const isGateway = self !== undefined && bases.router.networks().length > 0;
    if (isGateway !== this.isGateway) {
      this.isGateway = isGateway;
      this.accept();
    }
    this.routing = undefined;
    if (self !== undefined) {
      const routes = bases.routes.filter(this.kernel.admits);
      const finder = new PathFinder(self, this.context.family, { ...bases, routes }, this.routers, settings);
      const owns = (address: Address): boolean => this.addresses.includes(address);
      this.routing = new SourceRouting(finder, { self, owns, maxSourceHops: settings.maxSourceHops });
      this.dataPath?.scheduler.keepOnly(finder.targets);
    }
    this.divert();
  }

  /** A destination that is known to have one path is left to the kernel until the topology changes. */
  private divert(): void {
    const finder = this.routing?.finder;
    const destinations = [...(finder?.targets.keys() ?? [])].filter((one) => finder!.found.get(one)?.length !== 0);
    const common = { metric: this.kernel.metric, table: this.settings.table };
    this.tunnel?.setRoutes(
      this.context.family,
      destinations.sort().map((destination) => ({ destination, ...common })),
    );
  }
}

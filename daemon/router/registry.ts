// Every protocol, in the order in which they start. One that is switched off is never imported.
import type { Aodvv2, Aodvv2Scope } from "../protocols/aodvv2/aodvv2.js";
import type { Autoconf } from "../protocols/autoconf/autoconf.js";
import { runsIn } from "../protocols/autoconf/scope.js";
import { ByInterface } from "../protocols/common/by-interface.js";
import type { Protocol, ProtocolContext } from "../protocols/host/context.js";
import type { FacilityName } from "../protocols/host/facilities.js";
import type { Dlep } from "../protocols/dlep/dlep.js";
import type { MultiTopology } from "../protocols/multi-topology/multi-topology.js";
import type { Multipath } from "../protocols/multipath/multipath.js";
import type { Multicast } from "../protocols/multicast/multicast.js";
import type { Nhdp } from "../protocols/nhdp/nhdp.js";
import type { Odmrp } from "../protocols/odmrp/odmrp.js";
import type { Olsrv2, Olsrv2Options } from "../protocols/olsrv2/olsrv2.js";
import type { Redistribution } from "../protocols/redistribution/redistribution.js";
import type { Smf } from "../protocols/smf/smf.js";
import { type Family, familyOf } from "../wire/address.js";
import { type Config, hasAutoBitrate, isOnDemand, networksOf } from "./config.js";
import { tableFor } from "./kernel-tables.js";
import { rejectionOf } from "./reconciler.js";

/** The protocols of one family. Each may build on those that come before it. */
export interface Stack {
  nhdp?: Nhdp;
  aodvv2?: Aodvv2;
  olsrv2?: Olsrv2;
  dlep?: Dlep;
  linkSpeeds?: Protocol;
  autoconf?: Autoconf;
  multicast?: Multicast;
  smf?: Smf;
  odmrp?: Odmrp;
  topologies?: MultiTopology;
  multipath?: Multipath;
  redistribute?: Redistribution;
}

/**
 * Gives nothing for a family that the protocol does not serve. `otherFamily` may be asked once the router runs.
 * `config` is kept up to date in place.
 */
export type Start<P> = (
  context: ProtocolContext,
  config: Config,
  earlier: Stack,
  otherFamily: () => Stack | undefined,
) => P | undefined;

/** Without `update`, a change to the protocol's section replaces the router. */
interface Updates<P> {
  /** Called after every change that the running router takes. */
  update?(this: void, protocol: P, config: Config, family: Family): void;
  /** False for a change to the protocol's section that `update` cannot make. */
  takes?(this: void, before: Config, after: Config): boolean;
}

interface Registration<P extends Protocol> extends Updates<P> {
  enabled(config: Config): boolean;
  needs?(config: Config): FacilityName[];
  /** False says that the protocol makes a whole router without NHDP. One that leaves this out has no say. */
  usesNhdp?(config: Config): boolean;
  load(): Promise<Start<P>>;
}

const REGISTRY: { [Name in keyof Stack]-?: Registration<NonNullable<Stack[Name]>> } = {
  nhdp: {
    enabled(config): boolean {
      const others = NAMES.filter((name) => name !== "nhdp").map((name) => REGISTRY[name]);
      const says = others.filter((other) => other.enabled(config)).map((other) => other.usesNhdp?.(config));
      return config.nhdpWritten || says.includes(true) || !says.includes(false);
    },
    update: (nhdp, config) => nhdp.reconfigure(config.nhdp),
    async load() {
      const { Nhdp } = await import("../protocols/nhdp/nhdp.js");
      return (context, config) => new Nhdp(context, config.nhdp, (name) => config.interfaces.get(name)!.nhdp);
    },
  },
  // Before OLSRv2, whose route therefore wins where both have one.
  aodvv2: {
    enabled: (config) => config.aodvv2 !== undefined,
    needs: () => ["packets", "forwardingWatch"],
    usesNhdp: () => false,
    update: (aodvv2, config, family) => aodvv2.setScope(aodvv2Scope(config, family)),
    takes: () => false,
    async load() {
      const { Aodvv2 } = await import("../protocols/aodvv2/aodvv2.js");
      return (context, config, { nhdp }) => {
        const settings = config.aodvv2!;
        if (!settings.prefixes.some((prefix) => familyOf(prefix) === context.family)) return undefined;
        const scope = aodvv2Scope(config, context.family);
        const besideOlsrv2 = config.olsrv2 !== undefined;
        return new Aodvv2(context, {
          settings,
          scope,
          nhdp,
          besideOlsrv2,
          tableFor: (destination) => tableFor(config.kernel, { destination }),
        });
      };
    },
  },
  olsrv2: {
    enabled: (config) => config.olsrv2 !== undefined,
    usesNhdp: () => true,
    update: (olsrv2, config, family) => olsrv2.reconfigure(olsrv2Options(config, family)),
    // Nothing that was learnt with one type of metric holds for another (RFC 7181 §5.5).
    takes: (before, after) => before.olsrv2?.metricType === after.olsrv2?.metricType,
    async load() {
      const { Olsrv2 } = await import("../protocols/olsrv2/olsrv2.js");
      const { watchForTwins } = await import("../protocols/olsrv2/twins.js");
      const { MetricScales } = await import("../protocols/olsrv2/metric-scales.js");
      return (context, config, { nhdp }, otherFamily) => {
        const olsrv2 = new Olsrv2(context, nhdp!, {
          ...olsrv2Options(config, context.family),
          sibling: () => otherFamily()?.olsrv2,
        });
        watchForTwins(context, nhdp!, olsrv2);
        olsrv2.extend(new MetricScales(context, olsrv2.bases.states));
        return olsrv2;
      };
    },
  },
  multicast: {
    enabled: ({ smf, odmrp }) => smf !== undefined || odmrp !== undefined,
    needs: () => ["packets"],
    async load() {
      const { Multicast } = await import("../protocols/multicast/multicast.js");
      return (context, config) => new Multicast(context, config.multicast);
    },
  },
  smf: {
    enabled: (config) => config.smf !== undefined,
    usesNhdp: () => true,
    update: (smf, config) => smf.reconfigure(config.smf!),
    takes: (before, after) => String(before.smf?.groups) === String(after.smf?.groups),
    async load() {
      const { Smf } = await import("../protocols/smf/smf.js");
      return (context, config, { nhdp, multicast }) => new Smf(context, config.smf!, nhdp!, multicast!);
    },
  },
  odmrp: {
    enabled: (config) => config.odmrp !== undefined,
    usesNhdp: () => false,
    async load() {
      const { Odmrp } = await import("../protocols/odmrp/odmrp.js");
      return (context, config, { multicast, nhdp, smf }) =>
        new Odmrp(context, config.odmrp!, { multicast: multicast!, nhdp, smf });
    },
  },
  topologies: {
    enabled: (config) => config.topologies !== undefined,
    needs: () => ["steering"],
    async load() {
      const { MultiTopology } = await import("../protocols/multi-topology/multi-topology.js");
      return (context, config, { nhdp, olsrv2 }) => new MultiTopology(context, nhdp!, olsrv2!, config.topologies!);
    },
  },
  multipath: {
    enabled: (config) => config.multipath !== undefined,
    needs: () => ["steering", "packets"],
    async load() {
      const { Multipath } = await import("../protocols/multipath/multipath.js");
      return (context, config, { nhdp, olsrv2 }) =>
        new Multipath(context, nhdp!, olsrv2!, config.multipath!, {
          metric: config.kernel.metric,
          admits: (route) => rejectionOf(route, config.accept ?? []) === undefined,
        });
    },
  },
  redistribute: {
    enabled: (config) => config.redistribute !== undefined,
    needs: () => ["kernelRoutes"],
    update: (redistribution) => redistribution.refresh(),
    async load() {
      const { Redistribution } = await import("../protocols/redistribution/redistribution.js");
      return (context, config, { olsrv2 }) =>
        new Redistribution(
          context,
          () => config.redistribute!,
          (networks) => {
            olsrv2!.announce(networks, "redistribute");
            context.networksChanged();
          },
        );
    },
  },
  autoconf: {
    enabled: (config) => config.autoconf !== undefined,
    needs: ({ autoconf }) => (autoconf?.method === "mad" ? ["addresses"] : ["addresses", "packets"]),
    async load() {
      const { Autoconf } = await import("../protocols/autoconf/autoconf.js");
      return (context, config, { nhdp, olsrv2 }) => {
        if (!runsIn(config.autoconf!, context.family)) return undefined;
        const signsPackets = (): boolean => config.security?.protect.includes("packets") === true;
        return new Autoconf(context, config.autoconf!, { nhdp, olsrv2, transport: config.transport, signsPackets });
      };
    },
  },
  dlep: {
    enabled: (config) => config.dlep !== undefined,
    needs: () => ["onLink"],
    async load() {
      const { Dlep } = await import("../protocols/dlep/dlep.js");
      return (context, config, { nhdp }) => new Dlep(context, config.dlep!, nhdp);
    },
  },
  linkSpeeds: {
    enabled: (config) =>
      config.olsrv2 !== undefined &&
      [
        ...config.interfaces.keys(),
        ...(config.topologies ?? []).flatMap(({ interfaces = {} }) => Object.keys(interfaces)),
      ].some((name) => hasAutoBitrate(config, name)),
    needs: () => ["linkSpeeds"],
    async load() {
      const { followLinkSpeeds } = await import("../protocols/metrics/link-speeds.js");
      return (context, config, { nhdp }) => followLinkSpeeds(context, nhdp!, (name) => hasAutoBitrate(config, name));
    },
  },
};

function aodvv2Scope(config: Config, family: Family): Aodvv2Scope {
  const own = config.networks.filter(({ prefix }) => familyOf(prefix) === family);
  const networks = own.filter(({ prefix, from }) => !from && isOnDemand(config, prefix));
  const guests = own.filter((network) => !networks.includes(network)).map(({ prefix }) => prefix);
  return { networks, guests, accept: config.accept ?? [] };
}

function olsrv2Options(config: Config, family: Family): Omit<Olsrv2Options, "sibling"> {
  return {
    settings: config.olsrv2!,
    metrics: new ByInterface(
      [...config.interfaces].flatMap(([name, { manet, metric }]) => (manet ? [[name, metric]] : [])),
    ),
    originator: config.originators.find((address) => familyOf(address) === family),
    networks: networksOf(config, family),
    accept: config.accept?.some(({ originator }) => originator) ? config.accept : undefined,
  };
}

export interface LoadedProtocol extends Updates<Protocol> {
  name: keyof Stack;
  start: Start<Protocol>;
}

const NAMES = Object.keys(REGISTRY) as (keyof Stack)[];

function load(names: (keyof Stack)[]): Promise<LoadedProtocol[]> {
  return Promise.all(names.map(async (name) => ({ ...REGISTRY[name], name, start: await REGISTRY[name].load() })));
}

export function loadProtocols(config: Config): Promise<LoadedProtocol[]> {
  return load(NAMES.filter((name) => REGISTRY[name].enabled(config)));
}

export function facilitiesFor(config: Config): FacilityName[] {
  const running = NAMES.map((name) => REGISTRY[name]).filter((registration) => registration.enabled(config));
  return [...new Set(running.flatMap((registration) => registration.needs?.(config) ?? []))];
}

/** For the simulator, which cannot wait for an import once virtual time is running. */
export async function loadEveryProtocol(): Promise<(config: Config) => LoadedProtocol[]> {
  const all = await load(NAMES);
  return (config) => all.filter(({ name }) => REGISTRY[name].enabled(config));
}

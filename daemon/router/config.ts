// A config in which every setting has its value.
import { isRecord } from "../input/records.js";
import { isInside, isSought } from "../protocols/aodvv2/prefixes.js";
import type { ByInterface } from "../protocols/common/by-interface.js";
import { allowsPrefix, type PrefixRule } from "../protocols/common/prefix-filter.js";
import type { MetricSettings } from "../protocols/metrics/config.js";
import type { NhdpInterfaceSettings, NhdpSettings } from "../protocols/nhdp/config.js";
import type { Olsrv2Settings } from "../protocols/olsrv2/config.js";
import { Willingness } from "../protocols/olsrv2/parameters.js";
import { type Address, type Family, familyOf, isLinkLocal, type Prefix } from "../wire/address.js";
import type { WrittenConfig } from "./config-schema.js";
import { onDemandWarnings } from "./on-demand-config.js";

export interface InterfaceConfig {
  /** If not, its addresses are announced but no message is sent or heard on it. */
  manet: boolean;
  nhdp: NhdpInterfaceSettings;
  metric: MetricSettings;
  /** Packets go to each of these, and not to the group. */
  peers?: Address[];
  announce?: PrefixRule[];
}

export interface Config extends Omit<WrittenConfig, "version" | "interfaces" | "metric" | "nhdp" | "olsrv2"> {
  interfaces: ByInterface<InterfaceConfig>;
  nhdp: NhdpSettings;
  /** Whether the file has an `nhdp` section, which runs NHDP even where no protocol needs it. */
  nhdpWritten?: true;
  olsrv2: Olsrv2Settings | undefined;
}

/** A link-local address goes no further than its link, and the router cannot do without it there. */
export function isAnnounced({ announce = [] }: InterfaceConfig, address: Address): boolean {
  return isLinkLocal(address) || allowsPrefix(announce, address);
}

/** Whether its speed is to be asked of the kernel. A DLEP radio knows better than the cable to it. */
export function hasAutoBitrate({ interfaces, topologies = [], dlep }: Config, name: string): boolean {
  const own = interfaces.get(name);
  if (!own?.manet || (dlep && (!dlep.interfaces || Object.hasOwn(dlep.interfaces, name)))) return false;
  const metrics = [
    own.metric,
    ...topologies.flatMap(({ metric, interfaces: named }) => named?.[name]?.metric ?? metric),
  ];
  return metrics.some((metric) => metric.type === "dat" && metric.bitrate === "auto");
}

/** Those for OLSRv2. One that is within AODVv2's prefixes is found on demand instead. */
export function networksOf({ networks, aodvv2 }: Config, family: Family): Config["networks"] {
  return networks.filter(({ prefix }) => familyOf(prefix) === family && !(aodvv2 && isInside(aodvv2, prefix)));
}

/** Beside OLSRv2, AODVv2 has only what is within its prefixes. */
export function isOnDemand({ aodvv2, olsrv2 }: Config, prefix: Prefix): boolean {
  return aodvv2 !== undefined && (!olsrv2 || isSought(aodvv2, prefix));
}

export function changedSettings(before: Config, after: Config): (keyof Config)[] {
  const inOrder = (_: string, value: unknown): unknown => {
    const entries =
      value instanceof Map ? [...(value as Map<string, unknown>)] : isRecord(value) && Object.entries(value);
    return entries ? Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  };
  const text = (value: unknown): string => JSON.stringify(value, inOrder);
  return (Object.keys({ ...before, ...after }) as (keyof Config)[]).filter(
    (key) => key !== "nhdpWritten" && text(before[key]) !== text(after[key]),
  );
}

/** Settings that are lawful, but that the user should know the cost of. */
export function configWarnings(config: Config): string[] {
  const { olsrv2, security } = config;
  const warnings = onDemandWarnings(config);
  if (security?.enforce === false) warnings.push('with "enforce: false", routers that have no key are still believed');
  if (security?.timestamp === "none") warnings.push('with "timestamp: none", recorded messages can be replayed');
  if (!olsrv2) return warnings;
  if (security) warnings.push(...tcWindowWarnings(security, olsrv2));
  const { flooding, routing } = olsrv2.willingness;
  if (flooding === Willingness.ALWAYS)
    warnings.push("a flooding willingness of 15 crashes olsrd2 neighbours; use 14 if there may be any");
  if (flooding !== routing)
    warnings.push("olsrd2 neighbours take the flooding willingness for the routing one, and the reverse");
  if (olsrv2.incremental)
    warnings.push("olsrd2 takes an incremental TC for a complete one, and drops routes until the next");
  return warnings;
}

/** A network seldom has longer paths. */
const RELAYS_TO_ALLOW_FOR = 10;

/** The window must outlast the jitter of every relay on a TC's way (RFC 7183 §5). A packet's time is new at each. */
function tcWindowWarnings(security: NonNullable<Config["security"]>, { forwardJitter }: Olsrv2Settings): string[] {
  const timed = security.timestamp !== "none" && security.protect.some((unit) => unit !== "packets");
  const relays = Math.floor(security.tcWindow / forwardJitter);
  if (!timed || relays >= RELAYS_TO_ALLOW_FOR) return [];
  return [
    `each relay holds a TC for up to ${forwardJitter / 1000}s, so it may be stale after ${relays} of them; ` +
      'raise "security.tcWindow" or lower "olsrv2.forwardJitter"',
  ];
}

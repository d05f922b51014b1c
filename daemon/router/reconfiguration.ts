// Which changes a running router can take, and how routes are kept through those that it cannot.
import type { Config } from "./config.js";
import type { Host, RouteChange } from "./host.js";
import { tableFor } from "./kernel-tables.js";
import type { LoadedProtocol } from "./registry.js";

/** Besides the sections of protocols whose registration has an `update`. */
const LIVE_SETTINGS: readonly (keyof Config)[] = [
  "interfaces",
  "networks",
  "accept",
  "announce",
  "originators",
  "nhdp",
  "throttle",
  "log",
  "security",
  "prometheus",
  "snmp",
];

export interface Setup {
  config: Config;
  protocols: readonly LoadedProtocol[];
}

export function changesInPlace(changed: readonly (keyof Config)[], before: Setup, after: Setup): boolean {
  const names = ({ protocols }: Setup): string => protocols.map(({ name }) => name).join();
  const isTaken = (key: string): boolean =>
    after.protocols.some(
      ({ name, update, takes }) => name === key && update && (takes?.(before.config, after.config) ?? true),
    );
  return names(before) === names(after) && changed.every((key) => LIVE_SETTINGS.includes(key) || isTaken(key));
}

export function leavingInterfaces(before: Config, after: Config, host: Host): string[] {
  return before.interfaces
    .resolved(host.interfaces())
    .flatMap(([name, { manet }]) => (manet && !after.interfaces.get(name)?.manet ? [name] : []));
}

/** Puts each route in its new table, or under its new metric or protocol number, before the old one goes. */
export function moveRoutes(host: Host, before: Config, after: Config): void {
  const [from, to] = [before.kernel, after.kernel];
  const allMove = from.metric !== to.metric || from.protocol !== to.protocol;
  const routes = host.forwarding.list().filter((route) => allMove || tableFor(from, route) !== tableFor(to, route));
  if (routes.length === 0) return;
  const apply = (config: Config, action: RouteChange["action"], which = routes): (string | undefined)[] => {
    host.configure(config);
    return host.forwarding.apply(which.map((route) => ({ action, route })));
  };
  const refusals = apply(after, "add");
  apply(before, "remove");
  // The kernel keeps no two routes that differ only in their protocol number.
  apply(
    after,
    "add",
    routes.filter((_, index) => refusals[index] !== undefined),
  );
}

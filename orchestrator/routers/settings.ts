// A daemon's settings, put together from a scenario's layers and a node's attached networks.
import { isRecord } from "../../daemon/input/records.js";
import type { AttachedNetwork } from "../../daemon/protocols/olsrv2/config.js";
import type { Prefix } from "../../daemon/wire/address.js";
import type { SourcedNetwork } from "../oracle/observation.js";
import type { Settings } from "./driver.js";

/** Maps merge key by key. Anything else is replaced, and so is a map that names another `type`. */
export function mergeSettings(base: Settings, over: Settings): Settings {
  const merged = Object.entries(over).map(([key, value]): [string, unknown] => {
    const under = base[key];
    const merges = isRecord(value) && isRecord(under) && (value.type ?? under.type) === under.type;
    return [key, merges ? mergeSettings(under, value) : value];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

/** A node's own `networks` come after those of its `config`. What is no list is left for the schema to refuse. */
export function withNetworks(config: Settings, networks: readonly AttachedNetwork[]): Settings {
  const listed: unknown = config.networks ?? [];
  return { ...config, networks: Array.isArray(listed) ? [...(listed as unknown[]), ...networks] : listed };
}

export function sourcedNetworks(networks: readonly AttachedNetwork[]): SourcedNetwork[] {
  return networks.flatMap(({ prefix, from }) => (from === undefined ? [] : [{ destination: prefix, from }]));
}

/** Those for every source. */
export function plainPrefixes(networks: readonly AttachedNetwork[]): Prefix[] {
  return networks.flatMap(({ prefix, from }) => (from === undefined ? [prefix] : []));
}

// A daemon on its defaults need not load the schemas, which would add half to the time that it takes to start. So the
// build saves what they make of an empty config, and this fills that in for the configs that only name interfaces
// and shared keys.
import { isRecord } from "../input/records.js";
import type { Config, InterfaceConfig } from "../router/config.js";
import type { KeySettings, SecuritySettings } from "../router/security/settings.js";
import { FAMILIES, type Family } from "../wire/address.js";
import { MAX_SIGNING_KEYS } from "../wire/rfc7182/icv.js";
import { type Settings, settingsOf } from "./written-settings.js";

export interface UsualConfig {
  config: Omit<Config, "interfaces">;
  interface: InterfaceConfig;
  /** With one key. */
  security: SecuritySettings;
}

/** Of the names that the schema takes, those that are in common use. */
const COMMON_NAME = /^[a-z0-9][\w.-]{0,14}$/;
const COMMON_KEY_ID = /^[\w.-]{0,64}$/;

/** Gives nothing for any other config, good or bad. */
export function plainSettings(usual: UsualConfig, file: unknown, named: readonly string[]): Settings | undefined {
  if (!isRecord(file)) return undefined;
  const { version = 1, interfaces = {}, families = FAMILIES, networks = [], security: secured, ...others } = file;
  const setsNothing = version === 1 && Array.isArray(networks) && networks.length === 0 && isEmpty(others);
  if (!setsNothing || !isRecord(interfaces) || !areFamilies(families)) return undefined;

  const security = plainSecurity(usual.security, secured);
  if (secured !== undefined && !security) return undefined;

  const resolved = new Map<string, InterfaceConfig>();
  for (const [name, own] of [...named.map((name): [string, unknown] => [name, {}]), ...Object.entries(interfaces)]) {
    if (!COMMON_NAME.test(name) || !isRecord(own)) return undefined;
    const { manet = true, ...more } = own;
    if (typeof manet !== "boolean" || !isEmpty(more)) return undefined;
    resolved.set(name, { ...usual.interface, manet });
  }
  if (![...resolved.values()].some(({ manet }) => manet)) return undefined;
  return settingsOf(file, { ...usual.config, security, families: [...new Set(families)], interfaces: resolved });
}

function plainSecurity(usual: SecuritySettings, section: unknown): SecuritySettings | undefined {
  if (!isRecord(section)) return undefined;
  const { keys: written, ...others } = section;
  if (!isEmpty(others) || !Array.isArray(written) || written.length > MAX_SIGNING_KEYS) return undefined;
  const usualKey = usual.keys[0]!;
  const keys: KeySettings[] = [];
  for (const key of written) {
    if (!isRecord(key)) return undefined;
    const { id = usualKey.id, type = usualKey.type, file, ...more } = key;
    if (typeof id !== "string" || !COMMON_KEY_ID.test(id) || keys.some((other) => other.id === id)) return undefined;
    if (type !== usualKey.type || typeof file !== "string" || file === "" || !isEmpty(more)) return undefined;
    keys.push({ ...usualKey, id, file });
  }
  return keys.length > 0 ? { ...usual, keys } : undefined;
}

function isEmpty(record: object): boolean {
  return Object.keys(record).length === 0;
}

function areFamilies(value: unknown): value is Family[] {
  return Array.isArray(value) && value.length > 0 && value.every((family) => FAMILIES.includes(family as Family));
}

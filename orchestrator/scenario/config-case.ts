// The lab looks into a daemon's config before the daemon's schema does: it merges the layers, and decides who gets an
// address or a modem. So the letter case of keys and keywords, and the paths of files, are put right first.
import { dirname, isAbsolute, resolve } from "node:path";
import { normalizeKeys, parseInAnyCase } from "../../daemon/input/letter-case.js";
import { isRecord, valueAt } from "../../daemon/input/records.js";
import type { Source } from "../../daemon/input/source.js";
import { configSchema } from "../../daemon/router/config-schema.js";
import type { Settings } from "../routers/driver.js";
import { fileOfSection } from "../routers/foreign-config.js";
import { DAEMON_SECTIONS, isBuiltIn, type RouterChoice } from "../routers/registry.js";
import type { WrittenScenario } from "./schema.js";

/** In place. Whatever else is wrong is reported when the router is prepared. The config of a user's daemon is its own. */
export function normalizeConfigCase(config: Settings, router: RouterChoice): void {
  if (!isBuiltIn(router) || Object.keys(config).length === 0) return;
  normalizeKeys(config, DAEMON_SECTIONS);
  parseInAnyCase(configSchema, config);
}

export function normalizeConfigCases({ defaults, nodes }: WrittenScenario): void {
  normalizeConfigCase(defaults.config, defaults.router);
  for (const { config, router = defaults.router } of Object.values(nodes)) normalizeConfigCase(config, router);
}

/** Makes whole the paths of daemons' own config files, in place, so that they hold in a result too. */
export function resolveConfigFiles({ name, value }: Source): void {
  const holders = ["nodes", "steps", "timeline"].flatMap((key): unknown[] =>
    Object.values(valueAt(value, [key]) ?? {}),
  );
  for (const holder of [valueAt(value, ["defaults"]), ...holders]) {
    const config = valueAt(holder, ["config"]);
    if (!isRecord(config)) continue;
    for (const [key, section] of Object.entries(config)) {
      const file = DAEMON_SECTIONS.includes(key.toLowerCase()) ? fileOfSection(section) : undefined;
      if (file !== undefined && !isAbsolute(file)) Reflect.set(config, key, { file: resolve(dirname(name), file) });
    }
  }
}

// The lab looks into a daemon's config before the daemon's schema does: it merges the layers, and decides who gets an
// address or a modem. So the letter case of keys and keywords is put right first.
import { normalizeKeys, parseInAnyCase } from "../../daemon/input/letter-case.js";
import { configSchema } from "../../daemon/router/config-schema.js";
import type { Settings } from "../routers/driver.js";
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

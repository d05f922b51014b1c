import { Source } from "../input/source.js";
import { resolveConfig } from "../router/resolve-config.js";
import { securitySchema } from "../router/security/settings.js";
import type { UsualConfig } from "./plain-settings.js";

/** The build calls this, and puts the result into the daemon. */
export function usualConfig(): UsualConfig {
  const { interfaces, ...config } = resolveConfig(new Source("defaults", {}), ["any"]);
  const security = securitySchema.parse({ keys: [{ file: "any" }] });
  return { config, interface: interfaces.get("any")!, security };
}

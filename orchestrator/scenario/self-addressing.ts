// Which nodes get no address from the lab, because they are to find their own.
import { assignsIn } from "../../daemon/protocols/autoconf/scope.js";
import { autoconfSchema } from "../../daemon/protocols/autoconf/config.js";
import type { Family } from "../../daemon/wire/address.js";
import { mergeSettings } from "../routers/merge-settings.js";
import type { WrittenNode, WrittenScenario } from "./schema.js";

let schema: ReturnType<typeof autoconfSchema> | undefined;

/** The families in which `addresses: none` or the node's `autoconf` leaves its MANET interfaces bare. */
export function selfAddressedFamilies({ defaults }: WrittenScenario, node: WrittenNode, families: Family[]): Family[] {
  if (node.addresses === "none") return families;
  if (node.gateway || (node.router ?? defaults.router) !== "manetd") return [];
  const { autoconf } = mergeSettings(defaults.router === "manetd" ? defaults.config : {}, node.config);
  if (!autoconf) return [];
  // Settings that are wrong are reported when the node's router is prepared.
  const { data: settings } = (schema ??= autoconfSchema()).safeParse(autoconf);
  return families.filter((family) => !settings || assignsIn(settings, family));
}

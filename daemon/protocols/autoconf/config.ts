// The `autoconf` section, whose keys depend on its `method`, and how it must agree with the rest of the config.
import * as z from "zod";
import type { Problem } from "../../input/problems.js";
import { contains, type Family, FAMILY_NAME, familyOf, overlaps } from "../../wire/address.js";
import { brdpSchema } from "./brdp/config.js";
import { commonSchemas } from "./common/config.js";
import { poolFor } from "./common/default-pools.js";
import { haaSchema } from "./haa/config.js";
import { madSchema } from "./mad/config.js";
import { perkinsSchema } from "./perkins/config.js";
import { assignsIn, type AutoconfSettings } from "./scope.js";
import { yaapSchema } from "./yaap/config.js";

export function autoconfSchema(): z.ZodType<AutoconfSettings> {
  const common = commonSchemas();
  return z.discriminatedUnion("method", [
    perkinsSchema(common),
    madSchema(common),
    yaapSchema(common),
    haaSchema(common),
    brdpSchema(common),
  ]);
}

export function* autoconfProblems(
  settings: AutoconfSettings,
  families: readonly Family[],
  interfaces: ReadonlyMap<string, { manet: boolean }>,
): Iterable<Problem> {
  const at = (key: string, message: string): Problem => ({ path: ["autoconf", key], message });
  if (settings.method === "perkins" || settings.method === "mad") {
    const { prefix: pools, request } = settings;
    if (pools?.length && !families.some((family) => assignsIn(settings, family)))
      yield at("prefix", `${pools[0]} is ${FAMILY_NAME[familyOf(pools[0]!)]}, which "families" leaves out`);
    if (pools?.length === 0 && settings.method === "perkins") yield at("prefix", "give at least one prefix");
    for (const wanted of request) {
      const pool = poolFor(settings, familyOf(wanted));
      if (pool === undefined || !contains(pool, wanted)) yield at("request", `${wanted} is not in the prefix`);
    }
    return;
  }
  if (!families.includes("ipv6")) yield at("method", `${settings.method} needs IPv6, which "families" leaves out`);
  const [key, name] = settings.method === "yaap" ? ["hosts", settings.hosts] : ["uplink", settings.uplink];
  if (name !== undefined && interfaces.get(name)?.manet !== false)
    yield at(key, `list ${name} under "interfaces", with "manet: false"`);
  if (settings.method === "yaap") return;
  if (settings.prefix === undefined && name !== undefined)
    yield at(key, 'only a border router has an uplink; give it the "prefix" that it hands out');
  if (settings.prefix !== undefined && overlaps(settings.prefix, settings.localPrefix))
    yield at("prefix", `${settings.prefix} overlaps localPrefix (${settings.localPrefix})`);
}

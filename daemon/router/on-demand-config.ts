// Whether the `aodvv2` section fits the rest of the config.
import type { Problem } from "../input/problems.js";
import { isSought } from "../protocols/aodvv2/prefixes.js";
import { familyOf, isDefaultRoute } from "../wire/address.js";
import type { WrittenConfig } from "./config-schema.js";

type Sections = Pick<WrittenConfig, "aodvv2" | "families" | "networks"> & { olsrv2: unknown };

export function* onDemandProblems({ aodvv2, families, networks }: Sections): Iterable<Problem> {
  if (!aodvv2) return;
  const path = ["aodvv2", "prefixes"];
  if (!aodvv2.prefixes.some((prefix) => families.includes(familyOf(prefix))))
    yield { path, message: '"families" leaves out all of these, so AODVv2 would not run' };
  for (const { prefix, from } of networks) {
    const own = aodvv2.prefixes.filter((one) => familyOf(one) === familyOf(prefix));
    if (isDefaultRoute(prefix) && !from && own.length > 0 && own.every(isDefaultRoute))
      yield { path, message: `a gateway to ${prefix} must tell inside from outside, so add the MANET's own prefix` };
  }
}

/** Not refused, since the other routers' prefixes may be wider. */
export function onDemandWarnings({ aodvv2, olsrv2, networks }: Sections): string[] {
  if (!aodvv2 || olsrv2) return [];
  return networks
    .filter(({ prefix }) => !isDefaultRoute(prefix) && !isSought(aodvv2, prefix))
    .map(
      ({ prefix }) => `the network ${prefix} is outside aodvv2.prefixes; only routers that list it will look for it`,
    );
}

// The pool of each family. It is apart from config.ts, which loads the schema library.
import { type Family, familyOf, type Prefix } from "../../../wire/address.js";

export const DEFAULT_LOCAL_PREFIX: Prefix = "fd6d:616e:6574::/64";

const DEFAULT_POOLS: Prefix[] = ["10.254.0.0/16", DEFAULT_LOCAL_PREFIX];

export function poolFor(settings: { prefix?: Prefix[] }, family: Family): Prefix | undefined {
  return (settings.prefix ?? DEFAULT_POOLS).find((pool) => familyOf(pool) === family);
}

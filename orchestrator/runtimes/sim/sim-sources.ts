// How a simulated kernel chooses a packet's source.
import { leastBy } from "../../../daemon/protocols/core/collections.js";
import { type Address, contains, familyOf, isRoutable } from "../../../daemon/wire/address.js";
import type { ObservedInterface } from "../../oracle/observation.js";

const isUniqueLocal = (address: Address): boolean => contains("fc00::/7", address);

/** Rules 3, 5 and 6 of RFC 6724 §5: not deprecated, on the outgoing interface, and of the destination's kind. */
export function chooseSource(
  interfaces: readonly ObservedInterface[],
  outgoing: string,
  destination: Address,
): Address | undefined {
  const candidates = interfaces.flatMap(({ name, addresses, deprecated = [] }) =>
    addresses
      .filter((address) => familyOf(address) === familyOf(destination) && isRoutable(address))
      .map((address) => {
        const flaws = [
          deprecated.includes(address),
          name !== outgoing,
          isUniqueLocal(address) !== isUniqueLocal(destination),
        ];
        return { address, rank: flaws.reduce((rank, flaw) => 2 * rank + Number(flaw), 0) };
      }),
  );
  return leastBy(candidates, (a, b) => a.rank - b.rank)?.address;
}

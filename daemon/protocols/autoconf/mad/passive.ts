// Signs of a duplicate address in the routing protocol's own messages (§3.6). They can be false, so all that comes of
// one is a MAD to the whole network, which settles the matter.
import type { Tc } from "../../olsrv2/messages.js";
import type { Setup } from "../method.js";

export function listenForSigns({ nhdp, olsrv2, addresses }: Setup, suspect: (sign: string) => void): void {
  nhdp?.extend({ addressClaimed: () => suspect("a neighbour's HELLO claims one of our addresses") });
  if (!nhdp || !olsrv2) return;
  const { neighborhood } = nhdp;
  const isNeighbor = ({ originator }: Tc): boolean =>
    neighborhood.lostAddresses.has(originator) ||
    [...neighborhood.neighbors].some((neighbor) => olsrv2.bases.states.ofNeighbor(neighbor).originator === originator);
  olsrv2.extend({
    impersonated: () => suspect("a TC that we did not send has our address"),
    tcProcessed(tc) {
      const linked = tc.content?.advertisements.some(
        ({ address, routable }) =>
          routable && neighborhood.local.addresses.includes(address) && addresses.owns(address),
      );
      if (linked && !isNeighbor(tc)) suspect(`${tc.originator} advertises a link to us that we do not have`);
    },
  });
}

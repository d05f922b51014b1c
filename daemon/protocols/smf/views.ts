// This router's part in the relay set, and its neighbours', for manetctl.
import type { Protocol, Row } from "../host/context.js";
import type { Neighborhood } from "../nhdp/neighborhood.js";
import { symmetricLinks } from "../nhdp/tuples.js";
import type { SmfSettings } from "./config.js";
import { PoorBit } from "./messages.js";
import { routerId } from "./relay-sets.js";
import type { Election, RelayState } from "./relay-state.js";

export function smfViews(
  neighborhood: Neighborhood,
  state: RelayState,
  settings: () => SmfSettings,
  election: () => Election,
): Protocol["views"] {
  function ownRow(): Row {
    const { priority, relays, uninformed, mprs } = election();
    const selectors = neighborRows().filter(({ selector }) => selector).length;
    return {
      algorithm: uninformed ? "cf" : settings().relay,
      routerId: routerId(neighborhood.local.addresses) ?? null,
      priority,
      relay: relays || (settings().relay === "s-mpr" && selectors > 0),
      mprs: mprs.size,
      selectors,
    };
  }

  function neighborRows(): Row[] {
    const { mprs } = election();
    return [...neighborhood.neighbors]
      .filter(({ symmetric }) => symmetric)
      .map((neighbor) => {
        const claim = state.claims.get(neighbor);
        const poor = state.poorLinks.of(symmetricLinks(neighbor));
        return {
          routerId: routerId(neighbor.addresses)!,
          algorithm: claim?.algorithm ?? null,
          priority: claim?.priority ?? null,
          mpr: mprs.has(neighbor),
          selector: symmetricLinks(neighbor).some((link) => state.selectors.has(link)),
          poorIn: (poor & PoorBit.IN) !== 0,
          poorOut: (poor & PoorBit.OUT) !== 0,
        };
      });
  }

  return { relay: () => [ownRow()], "relay-neighbors": neighborRows };
}

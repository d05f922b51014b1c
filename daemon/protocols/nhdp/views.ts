import { expiringRows, secondsUntil } from "../common/views.js";
import type { Clock, Protocol, Row } from "../host/context.js";
import type { NhdpInterfaceSettings } from "./config.js";
import type { Neighborhood } from "./neighborhood.js";
import type { Link, Neighbor, TwoHop } from "./tuples.js";

export function neighborRow(neighbor: Neighbor): Row {
  const interfaces = [...new Set([...neighbor.links].map((link) => link.interfaceName))];
  return { addresses: neighbor.addresses, interfaces, symmetric: neighbor.symmetric };
}

export function linkRow(link: Link, clock: Clock): Row {
  return {
    interface: link.interfaceName,
    addresses: link.addresses,
    status: link.status,
    quality: Number(link.quality.toFixed(3)),
    heardFor: secondsUntil(link.heardUntil, clock),
    symmetricFor: secondsUntil(link.symmetricUntil, clock),
    validFor: secondsUntil(link.expiresAt, clock),
  };
}

export function twoHopRows(neighborhood: Neighborhood, more?: (twoHop: TwoHop) => Row): Row[] {
  return neighborhood.links().flatMap((link) =>
    [...link.twoHops].map(([address, twoHop]) => ({
      address,
      via: link.addresses,
      interface: link.interfaceName,
      usable: link.status === "symmetric",
      validFor: secondsUntil(twoHop.expiresAt, neighborhood.clock),
      ...more?.(twoHop),
    })),
  );
}

/** `runningConfigOf` gives what a MANET interface's HELLOs state just now. */
export function nhdpViews(
  neighborhood: Neighborhood,
  runningConfigOf: (interfaceName: string) => NhdpInterfaceSettings | undefined,
): Protocol["views"] {
  const { clock, local, lostAddresses } = neighborhood;
  return {
    interfaces: () =>
      local.interfaces.map(({ name, manet, addresses }) => {
        const settings = runningConfigOf(name);
        const helloInterval = settings ? settings.timing.interval / 1000 : null;
        return {
          name,
          manet,
          addresses,
          helloInterval,
          helloHoldTime: settings ? settings.helloHoldTime / 1000 : null,
        };
      }),
    "removed-addresses": () => expiringRows(local.removed, clock, (address) => ({ address })),
    neighbors: () => [...neighborhood.neighbors].map(neighborRow),
    links: () => neighborhood.links().map((link) => linkRow(link, clock)),
    "two-hop": () => twoHopRows(neighborhood),
    "lost-neighbors": () => expiringRows(lostAddresses, clock, (address) => ({ address })),
  };
}

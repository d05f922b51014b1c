// What can be wrong with addresses that nodes give themselves.
import { entryOf } from "../../daemon/protocols/core/collections.js";
import { type Address, type Family, familyOf, isRoutable } from "../../daemon/wire/address.js";
import { type Graph, Reach, reachOf, type Vertex } from "./graph.js";
import type { KernelView } from "./observation.js";
import type { Fault } from "./oracle.js";

/** Those that can be routed to, but for the loopback's, which may be anycast. Deprecated ones come last. */
export function addressesOf({ interfaces }: KernelView, family: Family, preferredOnly = false): Address[] {
  const real = interfaces.filter(({ name }) => name !== "lo");
  const deprecated = real.flatMap((own) => own.deprecated ?? []);
  const preferred = real.flatMap(({ addresses }) => addresses.filter((address) => !deprecated.includes(address)));
  const all = new Set([...preferred, ...(preferredOnly ? [] : deprecated)]);
  return [...all].filter((address) => familyOf(address) === family && isRoutable(address));
}

export function awaitsAddress({ node, alive }: Vertex, family: Family): boolean {
  const { plan, kernel } = node;
  if (!alive || !plan.selfAddressed?.includes(family)) return false;
  const manet = kernel.interfaces.filter(({ name }) => plan.interfaces.some((own) => own.name === name && own.manet));
  return manet.some(({ up }) => up) && addressesOf({ ...kernel, interfaces: manet }, family).length === 0;
}

/** Each address that several running nodes have. */
export function sharedAddresses({ vertices, family }: Graph): [Address, Vertex[]][] {
  const holders = new Map<Address, Vertex[]>();
  for (const vertex of vertices.filter(({ alive }) => alive))
    for (const address of addressesOf(vertex.node.kernel, family)) entryOf(holders, address, () => []).push(vertex);
  return [...holders].filter(([, { length }]) => length > 1);
}

/** Nodes that cannot reach each other may fairly have the same address. */
export function addressFaults(graph: Graph): Fault[] {
  const { family, vertices } = graph;
  const configures = ({ node }: Vertex): boolean => node.plan.selfAddressed?.includes(family) === true;
  if (!vertices.some(configures)) return [];
  const fault = (kind: Fault["kind"], { name }: Vertex, destination: string, prefix: Address): Fault => {
    const nothing = { route: undefined, toward: undefined, reason: undefined };
    return { kind, family, source: name, node: name, destination, prefix, walk: [name], ...nothing };
  };
  const unspecified = family === "ipv4" ? "0.0.0.0" : "::";
  const bare = vertices.filter((vertex) => awaitsAddress(vertex, family));
  const clashes = sharedAddresses(graph).flatMap(([address, holders]) =>
    holders.flatMap((one, index) => {
      const reach = reachOf(graph, [one]);
      return holders
        .slice(index + 1)
        .filter((other) => reach[other.index] === Reach.REQUIRED && (configures(one) || configures(other)))
        .map((other) => fault("duplicate-address", one, other.name, address));
    }),
  );
  return [...bare.map((vertex) => fault("no-address", vertex, vertex.name, unspecified)), ...clashes];
}

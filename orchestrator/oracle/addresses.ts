// What can be wrong with the nodes' own addresses and interfaces.
import { type Config, isAnnounced } from "../../daemon/router/config.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { type Address, type Family, familyOf, isRoutable } from "../../daemon/wire/address.js";
import type { Fault } from "./fault.js";
import { type Graph, Reach, reachOf, type Vertex } from "./graph.js";
import type { KernelView } from "./observation.js";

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

function faultAt({ family }: Graph, { name }: Vertex, kind: Fault["kind"], prefix?: Address, reason?: string): Fault {
  const about = { destination: name, prefix: prefix ?? (family === "ipv4" ? "0.0.0.0" : "::") };
  return {
    kind,
    family,
    source: name,
    ...about,
    node: name,
    walk: [name],
    route: undefined,
    toward: undefined,
    reason,
  };
}

/** What the scenario gave a router, and no step took away. An address may move to another of its interfaces. */
function losses(graph: Graph, vertex: Vertex): Fault[] {
  const { configured, kernel, plan } = vertex.node;
  return configured.flatMap(({ name, addresses }) => {
    const own = kernel.interfaces.find((one) => one.name === name);
    if (!own?.up) {
      const reason = `${name} is ${own ? "down" : "gone"}, and no step did that`;
      // Once, and not in each family.
      return plan.families[0] === graph.family ? [faultAt(graph, vertex, "interface-down", undefined, reason)] : [];
    }
    return addresses
      .filter((address) => familyOf(address) === graph.family && !vertex.addresses.includes(address))
      .map((address) =>
        faultAt(graph, vertex, "no-address", address, `${address} is gone from ${name}, and no step removed it`),
      );
  });
}

function hasOnManet({ node: { plan, kernel } }: Vertex, address: Address): boolean {
  const isManet = (name: string): boolean => plan.interfaces.some((own) => own.name === name && own.manet);
  return kernel.interfaces.some(({ name, up, addresses }) => up && isManet(name) && addresses.includes(address));
}

/** Nodes that choose their own addresses, and cannot reach each other, may fairly have the same one. */
function duplicates(graph: Graph): Fault[] {
  const chooses = ({ node }: Vertex): boolean => node.plan.selfAddressed?.includes(graph.family) === true;
  return sharedAddresses(graph).flatMap(([address, holders]) =>
    holders.flatMap((one, index) => {
      const reach = reachOf(graph, [one]);
      const clashes = (other: Vertex): boolean =>
        chooses(one) || chooses(other)
          ? reach[other.index] === Reach.REQUIRED
          : hasOnManet(one, address) && hasOnManet(other, address);
      return holders
        .slice(index + 1)
        .filter(clashes)
        .map((other) => ({ ...faultAt(graph, one, "duplicate-address", address), destination: other.name }));
    }),
  );
}

export function addressFaults(graph: Graph): Fault[] {
  const alive = graph.vertices.filter((vertex) => vertex.alive);
  return [
    ...alive.flatMap((vertex) => losses(graph, vertex)),
    ...alive.flatMap((vertex) => (awaitsAddress(vertex, graph.family) ? faultAt(graph, vertex, "no-address") : [])),
    ...duplicates(graph),
  ];
}

/** The families in which `announce` leaves the node no address. */
export function withheldFamilies(kernel: KernelView, unannounced: readonly Address[]): Family[] {
  return [...new Set(unannounced.map(familyOf))].filter((family) =>
    addressesOf(kernel, family).every((address) => unannounced.includes(address)),
  );
}

/** Those that `announce` leaves out on every interface that has them. */
export function unannouncedAddresses(config: Config, kernel: () => KernelView): Address[] | undefined {
  if (![...config.interfaces.values()].some(({ announce }) => announce)) return undefined;
  const where = (announced: boolean): Address[] =>
    kernel().interfaces.flatMap(({ name, addresses }) => {
      const own = config.interfaces.get(name);
      return own ? addresses.filter((address) => isAnnounced(own, address) === announced) : [];
    });
  const told = where(true);
  return where(false).filter((address) => !told.includes(address));
}

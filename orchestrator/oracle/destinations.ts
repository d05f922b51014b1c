// What there is to reach in one address family: the nodes' addresses and their attached networks.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { type Address, contains, familyOf, isRoutable, type Prefix, withLength } from "../../daemon/wire/address.js";
import { addressIn } from "../model/addressing.js";
import { type Graph, reachOf, type Vertex } from "./graph.js";
import { KERNEL_PROTOCOL } from "./route-table.js";

export interface Destination {
  prefix: Prefix;
  /** The address that a walk follows. Nothing, if longer prefixes cover the whole of the network. */
  probe: Address | undefined;
  label: string;
  /** The node that has the address, or else the network: a pair is a source and one of these. */
  target: string;
  isNetwork: boolean;
  /** A packet has arrived when it reaches any of them. */
  owners: Vertex[];
  /** Hosts and routers that are on the network itself. They have arrived too, but draw nobody else's packets. */
  insiders: Vertex[];
  /** If not, a route to it is allowed but not asked for: so with the address of an interface that is down. */
  required: boolean;
  /** A `Reach` for each vertex. */
  reach(): Uint8Array;
}

export function destinationsOf(graph: Graph): Map<Prefix, Destination> {
  const destinations = new Map<Prefix, Destination>();
  const reaches = new Map<string, Uint8Array>();
  const add = (
    prefix: Prefix,
    owner: Vertex,
    own: Pick<Destination, "label" | "target" | "isNetwork" | "required">,
  ): void => {
    if (familyOf(prefix) !== graph.family || !isRoutable(prefix)) return;
    const destination = entryOf(destinations, prefix, (): Destination => {
      const owners: Vertex[] = [];
      let known: Uint8Array | undefined;
      const reach = (): Uint8Array =>
        (known ??= entryOf(reaches, owners.map(({ index }) => index).join(), () => reachOf(graph, owners)));
      return { prefix, probe: prefix, owners, insiders: [], reach, ...own };
    });
    destination.required ||= own.required;
    if (!destination.owners.includes(owner)) destination.owners.push(owner);
  };

  for (const vertex of graph.vertices) {
    const {
      node: { plan, unannounced },
      interfaces,
    } = vertex;
    let label: string | undefined = vertex.name;
    const planned = plan.interfaces.flatMap(({ name }) => interfaces.filter((own) => own.name === name));
    for (const own of new Set([...planned, ...interfaces])) {
      const { deprecated = [] } = own;
      const addresses = new Set([...own.addresses.filter((one) => !deprecated.includes(one)), ...deprecated]);
      for (const address of [...addresses].filter((one) => familyOf(one) === graph.family && isRoutable(one))) {
        const required = own.up && planned.includes(own) && !unannounced?.includes(address);
        add(address, vertex, {
          label: (required && label) || `${vertex.name} at ${address}`,
          target: vertex.name,
          isNetwork: false,
          required,
        });
        if (required) label = undefined;
      }
    }
  }
  for (const vertex of graph.vertices) {
    for (const prefix of vertex.node.networks)
      add(prefix, vertex, { label: withLength(prefix), target: withLength(prefix), isNetwork: true, required: true });
    for (const address of vertex.node.originators ?? [])
      add(address, vertex, {
        label: `${vertex.name} at ${address}`,
        target: vertex.name,
        isNetwork: false,
        required: false,
      });
  }
  const claimed = [...destinations.values()].filter(({ required }) => required).map(({ prefix }) => prefix);
  for (const destination of destinations.values()) {
    if (!destination.isNetwork) continue;
    const { prefix } = destination;
    const probe = (destination.probe = addressIn(prefix, claimed));
    destination.insiders = graph.vertices.filter(
      ({ node: { kernel } }) =>
        probe !== undefined &&
        kernel.fib.main.lookUp(probe)?.protocol === KERNEL_PROTOCOL &&
        kernel.interfaces.some(({ addresses }) => addresses.some((address) => contains(prefix, address))),
    );
  }
  return destinations;
}

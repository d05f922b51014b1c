// NHDP knows routers and their interfaces by sets of addresses, and the MIBs by numbers (RFC 7939 §5.3). An address
// keeps its router's number as it goes from two hops away to neighbour to lost, and a router that turns out to have
// several takes one of them.
import { entryOf } from "../../../protocols/common/collections.js";
import type { Neighborhood } from "../../../protocols/nhdp/neighborhood.js";
import type { Link, Neighbor } from "../../../protocols/nhdp/tuples.js";
import { isLinkLocal, type Prefix } from "../../../wire/address.js";

const LARGEST_INDEX = 0x7fff_ffff;

export interface DiscoveredAddress {
  /** Routers on different links may share a link-local address, so this has the router's number too. */
  key: string;
  address: Prefix;
  interfaceIndex: number;
  routerIndex: number;
}

/** Both families draw on one of these, so that their rows can stand in one table. */
export class IndexSource {
  private last = 0;

  next(): number {
    return (this.last = (this.last % LARGEST_INDEX) + 1);
  }
}

export class Discovery {
  neighbors = new Map<Neighbor, number>();
  links = new Map<Link, Pick<DiscoveredAddress, "interfaceIndex" | "routerIndex">>();
  addresses = new Map<string, DiscoveredAddress>();
  routers = new Map<Prefix, number>();

  constructor(
    private readonly routerIndexes: IndexSource,
    private readonly interfaceIndexes: IndexSource,
  ) {}

  update(neighborhood: Neighborhood): void {
    const { addresses: formerAddresses, routers: formerRouters } = this;
    this.neighbors = this.numberNeighbors(neighborhood);
    this.links = this.numberLinks(neighborhood);
    this.addresses = new Map();
    this.routers = new Map();

    const onLinks = new Set([...this.links.values()].map(({ interfaceIndex }) => interfaceIndex));
    const record = (address: Prefix, routerIndex: number, onLink?: number): void => {
      const key = keyOf(routerIndex, address);
      if (!this.routers.has(address)) this.routers.set(address, routerIndex);
      entryOf(this.addresses, key, () => {
        const former = formerAddresses.get(key)?.interfaceIndex;
        const kept = former !== undefined && !onLinks.has(former) ? former : undefined;
        return { key, address, routerIndex, interfaceIndex: onLink ?? kept ?? this.interfaceIndexes.next() };
      });
    };
    for (const [link, { routerIndex, interfaceIndex }] of this.links) {
      for (const address of link.addresses) record(address, routerIndex, interfaceIndex);
    }
    for (const [neighbor, routerIndex] of this.neighbors) {
      for (const address of neighbor.addresses) {
        record(address, routerIndex);
        this.routers.set(address, routerIndex);
      }
    }
    const twoHops = [...this.links.keys()].flatMap((link) => [...link.twoHops.keys()]);
    for (const address of [...neighborhood.lostAddresses.members(), ...twoHops]) {
      if (!this.routers.has(address)) record(address, formerRouters.get(address) ?? this.routerIndexes.next());
    }
  }

  private numberNeighbors({ neighbors }: Neighborhood): Map<Neighbor, number> {
    const numbers = new Map([...this.neighbors].filter(([neighbor]) => neighbors.has(neighbor)));
    const taken = new Set(numbers.values());
    for (const neighbor of neighbors) {
      if (numbers.has(neighbor)) continue;
      const unique = neighbor.addresses.filter((address) => !isLinkLocal(address));
      const known = [
        ...[...neighbor.links].map((link) => this.links.get(link)?.routerIndex),
        ...(unique.length > 0 ? unique : neighbor.addresses).map((address) => this.routers.get(address)),
      ];
      const index = known.find((index) => index !== undefined && !taken.has(index)) ?? this.routerIndexes.next();
      numbers.set(neighbor, index);
      taken.add(index);
    }
    return numbers;
  }

  /** One interface of a neighbour has one number, however many of ours hear it. */
  private numberLinks(neighborhood: Neighborhood): Discovery["links"] {
    const numbers: Discovery["links"] = new Map();
    const byAddress = new Map<string, number>();
    const taken = new Set<string>();
    const oldestFirst = neighborhood.links().sort((a, b) => Number(this.links.has(b)) - Number(this.links.has(a)));
    for (const link of oldestFirst) {
      const former = this.links.get(link);
      const routerIndex =
        (link.neighbor && this.neighbors.get(link.neighbor)) ?? former?.routerIndex ?? this.routerIndexes.next();
      const keys = link.addresses.map((address) => keyOf(routerIndex, address));
      const known = [
        former?.interfaceIndex,
        ...keys.map((key) => byAddress.get(key) ?? this.addresses.get(key)?.interfaceIndex),
      ];
      const free = (index: number | undefined): boolean => !!index && !taken.has(`${link.interfaceName} ${index}`);
      const interfaceIndex = known.find(free) ?? this.interfaceIndexes.next();
      taken.add(`${link.interfaceName} ${interfaceIndex}`);
      for (const key of keys) byAddress.set(key, interfaceIndex);
      numbers.set(link, { routerIndex, interfaceIndex });
    }
    return numbers;
  }
}

function keyOf(routerIndex: number, address: Prefix): string {
  return `${routerIndex} ${address}`;
}

// The Router Client Set (§5.2): the router's own addresses, its attached networks, and for a gateway all that is
// outside the MANET (§10).
import {
  type Address,
  contains,
  familyOf,
  isAddress,
  isDefaultRoute,
  isRoutable,
  type Prefix,
  prefixParts,
} from "../../wire/address.js";
import type { Aodvv2Settings } from "./config.js";
import { isInside, NOBODY } from "./prefixes.js";

export interface Client {
  prefix: Prefix;
  cost: number;
}

export class Clients {
  private addresses: Address[] = [];
  /** Longest first. */
  private networks: Client[] = [];
  private outside: Client | undefined;
  private guests: readonly Prefix[] = [];

  constructor(private readonly settings: Aodvv2Settings) {}

  setAddresses(addresses: readonly Address[]): void {
    this.addresses = [...new Set(addresses.filter(isRoutable))];
  }

  setNetworks(networks: readonly Client[], guests: readonly Prefix[]): void {
    this.guests = guests;
    this.outside = networks.find(({ prefix }) => isDefaultRoute(prefix));
    this.networks = networks
      .filter(({ prefix }) => !isDefaultRoute(prefix))
      .sort((a, b) => prefixParts(b.prefix).length - prefixParts(a.prefix).length);
  }

  get isGateway(): boolean {
    return this.outside !== undefined;
  }

  /** The address that the router itself sends from. */
  get source(): Address | undefined {
    return this.addresses.find((address) => isInside(this.settings, address)) ?? this.addresses[0];
  }

  all(): Client[] {
    const own = this.addresses.map((prefix) => ({ prefix, cost: 0 }));
    return [...own, ...this.networks, ...(this.outside ? [this.outside] : [])];
  }

  /** In whose name a route is sought for this sender. OLSRv2 gives the way back to a guest, so the router lends its own. */
  askingFor(sender: Address): Client | undefined {
    const client = this.serving(sender);
    if (client || isInside(this.settings, sender)) return client;
    const own = this.guests.some((network) => contains(network, sender)) ? this.source : undefined;
    return own === undefined ? undefined : this.serving(own);
  }

  /** A network goes before an address within it, so that other routers need one route for both. */
  serving(prefix: Prefix): Client | undefined {
    const network = this.networks.find((client) => contains(client.prefix, prefix));
    if (network) return network;
    if (this.addresses.includes(prefix)) return { prefix, cost: 0 };
    if (prefix === NOBODY[familyOf(prefix)]) return undefined;
    // Any wider prefix might take in some of the MANET.
    if (this.outside && isAddress(prefix) && !isInside(this.settings, prefix)) return { ...this.outside, prefix };
    return undefined;
  }
}

// The elements that OLSRv2 adds to NHDP's tuples (RFC 7181 §8 and §9). Each lives as long as its tuple does.
// An undefined metric is UNKNOWN_METRIC.
import { type Address, isLinkLocal } from "../../wire/address.js";
import { decodeMetric, encodeMetric, MAXIMUM_METRIC } from "../../wire/link-metric.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import type { LinkMetric } from "../metrics/link-metric.js";
import type { Neighborhood } from "../nhdp/neighborhood.js";
import type { Link, Neighbor, TwoHop } from "../nhdp/tuples.js";
import { Willingness, type WillingnessPair } from "./parameters.js";

export interface LinkState {
  outMetric?: number;
  floodingSelector: boolean;
  olsrd2?: boolean;
  /** L_DualStack_Originator, of an IPv6 link. */
  ipv4Originator?: Address;
  helloDueAt?: Millis;
}

export interface TwoHopState {
  inMetric?: number;
  outMetric?: number;
}

export interface NeighborState {
  originator?: Address;
  willingness: WillingnessPair;
  floodingMpr: boolean;
  routingMpr: boolean;
  routingSelector: boolean;
}

/** A symmetric neighbour that runs OLSRv2. */
export interface Peer {
  neighbor: Neighbor;
  state: NeighborState;
  originator: Address;
  /** The symmetric links whose outgoing metric is known. */
  links: { link: Link; outMetric: number }[];
  inMetric: number;
  outMetric: number;
}

/** How far apart two of its metrics for one lossy link may lie. It counts only a minute's packets. */
const OLSRD2_NOISE = 1.25;

const newLinkState = (): LinkState => ({ floodingSelector: false });
const newTwoHopState = (): TwoHopState => ({ inMetric: undefined, outMetric: undefined });
const newNeighborState = (): NeighborState => ({
  originator: undefined,
  willingness: { flooding: Willingness.NEVER, routing: Willingness.NEVER },
  floodingMpr: false,
  routingMpr: false,
  routingSelector: false,
});

export class NeighborStates {
  private readonly links = new WeakMap<Link, LinkState>();
  private readonly twoHops = new WeakMap<TwoHop, TwoHopState>();
  private readonly neighbors = new WeakMap<Neighbor, NeighborState>();

  constructor(
    readonly neighborhood: Neighborhood,
    private readonly metricOf: (link: Link) => LinkMetric,
  ) {}

  inMetricOf(link: Link): number {
    const { olsrd2, outMetric } = this.ofLink(link);
    const measured = this.metricOf(link).incoming(link);
    return olsrd2 ? nudgedMetric(measured, outMetric) : measured;
  }

  /** Whether another link, or two hops, cost less in each direction. Only a metric that heeds doubt is asked. */
  hasDetour(link: Link, doubted: boolean): boolean {
    if (!this.metricOf(link).outgoing) return false;
    const own = doubted ? undefined : this.costsOf(link);
    const { inward = MAXIMUM_METRIC, outward = MAXIMUM_METRIC } = own ?? {};
    const addresses = (link.neighbor ?? link).addresses.filter((address) => !isLinkLocal(address));
    let [inwards, outwards] = [Infinity, Infinity];
    for (const other of this.neighborhood.links()) {
      if (other === link || other.status !== "symmetric") continue;
      const relays = this.ofNeighbor(other.neighbor!).willingness.routing > Willingness.NEVER;
      const twoHop = relays ? addresses.map((address) => other.twoHops.get(address)).find(Boolean) : undefined;
      if (!twoHop && other.neighbor !== link.neighbor) continue;
      const { inMetric = Infinity, outMetric = Infinity } = twoHop
        ? this.ofTwoHop(twoHop)
        : { inMetric: 0, outMetric: 0 };
      const first = this.costsOf(other);
      inwards = Math.min(inwards, first.inward + inMetric);
      outwards = Math.min(outwards, first.outward + outMetric);
      if (outwards < outward && (!doubted || inwards < inward)) return true;
    }
    return false;
  }

  private costsOf(link: Link): { inward: number; outward: number } {
    return { inward: this.inMetricOf(link), outward: this.outMetricOf(link) ?? Infinity };
  }

  /** L_out_metric: what the neighbour reports, or more while the link is in doubt. */
  outMetricOf(link: Link): number | undefined {
    const reported = this.ofLink(link).outMetric;
    return reported === undefined ? undefined : (this.metricOf(link).outgoing?.(link, reported) ?? reported);
  }

  /** What to take for a metric that the neighbour reports. olsrd2's wander by chance on a link whose loss is steady. */
  steadied(link: Link, reported: number | undefined): number | undefined {
    const { olsrd2, outMetric: known } = this.ofLink(link);
    if (!olsrd2 || reported === undefined || known === undefined) return reported;
    const [low, high] = [Math.min(known, reported), Math.max(known, reported)];
    const isChance = high < MAXIMUM_METRIC && high < OLSRD2_NOISE * low && (this.outgoingLoss(link, low) ?? 0) > 0;
    return isChance ? known : reported;
  }

  /** What a metric, on this link's scale, tells of loss. */
  outgoingLoss(link: Link, metric = this.ofLink(link).outMetric): number | undefined {
    return metric === undefined ? undefined : this.metricOf(link).lossAt?.(link, metric);
  }

  ofLink(link: Link): LinkState {
    return entryOf(this.links, link, newLinkState);
  }

  ofTwoHop(twoHop: TwoHop): TwoHopState {
    return entryOf(this.twoHops, twoHop, newTwoHopState);
  }

  ofNeighbor(neighbor: Neighbor): NeighborState {
    return entryOf(this.neighbors, neighbor, newNeighborState);
  }

  /** With the neighbour metrics of §17.3. */
  peerOf(neighbor: Neighbor): Peer | undefined {
    const state = this.ofNeighbor(neighbor);
    const { originator } = state;
    if (originator === undefined) return undefined;
    let links: Peer["links"] | undefined;
    let inMetric = Infinity;
    let outMetric = Infinity;
    for (const link of neighbor.links) {
      const metric = link.status === "symmetric" ? this.outMetricOf(link) : undefined;
      if (metric === undefined) continue;
      // A list that is grown from nothing would take room for many.
      if (links) links.push({ link, outMetric: metric });
      else links = [{ link, outMetric: metric }];
      inMetric = Math.min(inMetric, this.inMetricOf(link));
      outMetric = Math.min(outMetric, metric);
    }
    return links && { neighbor, state, originator, links, inMetric, outMetric };
  }

  peers(): Peer[] {
    return Array.from(this.neighborhood.neighbors, (neighbor) => this.peerOf(neighbor)).filter((peer) => !!peer);
  }

  /** For a link whose far end runs NHDP alone, and so routes nothing. Returns whether it ran OLSRv2 until now. */
  forgetLink(link: Link): boolean {
    const known = this.ofLink(link).outMetric !== undefined;
    this.links.delete(link);
    return known;
  }

  /** What is not a symmetric peer neither selects nor is selected (§17.2 and §17.3). */
  clearUnusable(): void {
    for (const neighbor of this.neighborhood.neighbors) {
      if (this.peerOf(neighbor)) continue;
      Object.assign(this.ofNeighbor(neighbor), { floodingMpr: false, routingMpr: false, routingSelector: false });
    }
    for (const link of this.neighborhood.links()) {
      if (link.status !== "symmetric") this.ofLink(link).floodingSelector = false;
    }
  }
}

// olsrd2 routes over a link only if it has measured the link by the time it computes routes, and measuring does not
// make it compute: a change in the metric that we report does. Its own metric creeps for a minute and so hides the
// fault between its like, but a peer whose metric is steady from the first HELLO may never get a route.

export { sentByOlsrd2 } from "../nhdp/messages.js";

/**
 * Our metric for a link from olsrd2, moved by the least that the wire can show as olsrd2 goes from no metric of its
 * own, through its first one (the maximum), to a real one. After a restart it may pass over the first stage.
 */
function nudgedMetric(metric: number, theirs: number | undefined): number {
  const steps = theirs === undefined ? 2 : theirs === MAXIMUM_METRIC ? 1 : 0;
  return decodeMetric(Math.min(encodeMetric(metric) + steps, encodeMetric(MAXIMUM_METRIC)));
}

// One topology beside the default one. Where RFC 7722 §6 turns each element into a map by metric type, each type here
// has information bases of its own over the same NHDP tuples, and OLSRv2's own code works on them.
import { isLinkLocal } from "../../wire/address.js";
import { attributesByAddress, type Message } from "../../wire/rfc5444/model.js";
import { entryOf } from "../common/collections.js";
import { InvalidMessageError, type ProtocolContext } from "../host/context.js";
import type { LinkMetric } from "../metrics/link-metric.js";
import { createMetric } from "../metrics/metrics.js";
import type { HelloSender } from "../nhdp/hello-processing.js";
import type { Hello } from "../nhdp/messages.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import { readOlsrv2Hello, recordOlsrv2Hello } from "../olsrv2/hello.js";
import { readTc, type Tc } from "../olsrv2/messages.js";
import { updateMprs } from "../olsrv2/mpr.js";
import { NeighborStates } from "../olsrv2/neighbor-state.js";
import type { Olsrv2 } from "../olsrv2/olsrv2.js";
import { Willingness } from "../olsrv2/parameters.js";
import { routingSet, type RoutingTuple } from "../olsrv2/routing-set.js";
import { Topology } from "../olsrv2/topology.js";
import { metricOn, type TopologySettings } from "./config.js";
import { distanceIn, selectsRoutingMpr, willingnessIn } from "./messages.js";

export class Layer {
  readonly states: NeighborStates;
  readonly topology: Topology;
  routes: RoutingTuple[] = [];
  private readonly metrics = new Map<string, LinkMetric>();

  constructor(
    private readonly context: ProtocolContext,
    private readonly nhdp: Nhdp,
    private readonly olsrv2: Olsrv2,
    readonly settings: TopologySettings,
  ) {
    const { router, states, topology } = olsrv2.bases;
    const neighbors = (): string[] => states.peers().map(({ originator }) => originator);
    this.states = new NeighborStates(nhdp.neighborhood, (link) => this.metricOf(link.interfaceName));
    this.topology = new Topology(context.clock, router, topology.limits, neighbors, () => olsrv2.topologyChanged());
  }

  isOn(interfaceName: string): boolean {
    return metricOn(this.settings, interfaceName) !== undefined;
  }

  /** Made on first asking, and measuring from then on. */
  metricOf(interfaceName: string): LinkMetric {
    const { context, nhdp } = this;
    const changed = (): void => this.olsrv2.neighborsChanged();
    const make = (): LinkMetric =>
      createMetric(metricOn(this.settings, interfaceName)!, { context, nhdp, interfaceName, changed });
    return entryOf(this.metrics, interfaceName, make);
  }

  /** §8.2. What it gives applies the HELLO, and tells whether anything changed. */
  readHello(hello: Hello, interfaceName: string, types: readonly number[]): (sender: HelloSender) => boolean {
    const { metricType } = this.settings;
    const { local } = this.nhdp.neighborhood;
    const receiver = {
      router: this.olsrv2.bases.router,
      receiving: local.addressesOf(interfaceName),
      all: local.addresses,
    };
    const place = types.indexOf(metricType);
    const read = place >= 0 && this.isOn(interfaceName) && readOlsrv2Hello(hello, { ...receiver, metricType });
    // The neighbour may have the type on another link, so only this one is forgotten.
    if (!read) return ({ link }) => this.states.forgetLink(link);

    let routing = false;
    for (const [address, tlvs] of hello.attributes) {
      if (!selectsRoutingMpr(tlvs, place)) continue;
      if (hello.reports.get(address)?.linkStatus !== "symmetric")
        throw new InvalidMessageError(`MPR ${address} has no symmetric link`);
      routing ||= (isLinkLocal(address) ? receiver.receiving : receiver.all).includes(address);
    }
    // Flooding is the default topology's business (§10).
    read.willingness = { flooding: Willingness.NEVER, routing: willingnessIn(hello.message, place) };
    read.selected &&= { flooding: false, routing };
    return (sender) => recordOlsrv2Hello(this.states, sender, read);
  }

  /** §9.2. A router that lacks the type withdraws whatever it said while it had it. */
  readTc(plain: Tc, message: Message, types: readonly number[]): Tc | undefined {
    const place = types.indexOf(this.settings.metricType);
    if (!plain.content) return undefined;
    if (place < 0) {
      const content = { ...plain.content, complete: true, advertisements: [] };
      return this.topology.routers.has(plain.originator) ? { ...plain, content } : undefined;
    }
    const attributes = attributesByAddress(message);
    const advertisements = readTc(message, this.settings.metricType)
      .content!.advertisements.filter(({ from }) => from === undefined)
      .map((one) => ({ ...one, distance: distanceIn(attributes.get(one.address)!, place) }));
    return { ...plain, content: { ...plain.content, advertisements } };
  }

  /** §10. Returns whether the routing MPRs changed. */
  updateMprs(): boolean {
    this.states.clearUnusable();
    return updateMprs(this.states, this.states.peers());
  }

  /** §11. */
  updateRoutes(): void {
    this.routes = routingSet(this.states.peers(), this.states, this.topology, this.olsrv2.bases.router);
  }
}

// What this router advertises in its TCs (RFC 7181 §16.1).
import { isRoutable } from "../../wire/address.js";
import { representableMetric } from "../../wire/link-metric.js";
import type { Millis } from "../../wire/time-value.js";
import type { Clock } from "../host/context.js";
import type { RouteKey } from "../host/route-key.js";
import type { AttachedNetwork, Olsrv2Settings } from "./config.js";
import { addressInTc, type Advertisement, keyOf, sameAdvertisement } from "./messages.js";
import type { NeighborState, Peer } from "./neighbor-state.js";
import { Willingness } from "./parameters.js";

export type Content = ReadonlyMap<RouteKey, Advertisement>;

export function advertisedContent(
  peers: readonly Peer[],
  networks: readonly AttachedNetwork[],
  settings: Olsrv2Settings,
): Content {
  const content = new Map<RouteKey, Advertisement>();
  for (const { prefix: address, from, distance, metric } of networks) {
    const network = {
      address,
      from,
      originator: false,
      routable: false,
      distance,
      metric: representableMetric(metric),
    };
    content.set(keyOf(network), network);
  }
  // An advertised link invites others to route through us.
  const advertiseAll = settings.advertise === "all" && settings.willingness.routing !== Willingness.NEVER;
  for (const { state, neighbor, originator, outMetric: metric } of peers) {
    if (!state.routingSelector && !advertiseAll) continue;
    const routable = neighbor.addresses.filter(isRoutable);
    for (const address of [originator, ...routable]) {
      const kind = { originator: address === originator, routable: routable.includes(address) };
      addNeighborAddress(content, { address, ...kind, distance: undefined, metric });
    }
  }
  // A source-specific network may stand in a TC as a neighbour's address, and two metrics would make the TC invalid.
  for (const [key, network] of content) {
    if (network.from === undefined) continue;
    const plain = content.get(addressInTc(network.address, network.from));
    if (plain) content.set(key, { ...network, metric: plain.metric });
  }
  return content;
}

/** One neighbour may list another's originator address, as when it moves. It is then both, with the originator's metric. */
export function addNeighborAddress(content: Map<RouteKey, Advertisement>, added: Advertisement): void {
  const known = content.get(added.address);
  const merged = known && { ...(known.originator ? known : added), routable: known.routable || added.routable };
  content.set(added.address, merged ?? added);
}

export function differs(a: Content, b: Content): boolean {
  return a.size !== b.size || [...a].some(([key, entry]) => !sameAdvertisement(b.get(key), entry));
}

// When a neighbour changes its routing MPR, the old one's TC may outrun the new one's, and for that while no TC leads
// to the neighbour. So the old one goes on advertising it for a time, as RFC 7181 §17.3 allows.
// The link still works, so its removal is no news, and waits for a TC that is sent anyway.

export class FormerSelectors {
  /** Infinity for one that still selects us. */
  private keptUntil = new Map<NeighborState, Millis>();

  constructor(private readonly clock: Clock) {}

  has(state: NeighborState): boolean {
    return this.keptUntil.has(state);
  }

  /** The peers, with the former selectors shown as selectors still. Each is kept for `holdTime` at least. */
  including(peers: readonly Peer[], holdTime: Millis): Peer[] {
    const before = this.keptUntil;
    this.keptUntil = new Map();
    for (const { state } of peers) {
      const until = before.get(state);
      if (state.routingSelector) this.keptUntil.set(state, Infinity);
      else if (until !== undefined && holdTime > 0)
        this.keptUntil.set(state, Math.min(until, this.clock.now() + holdTime));
    }
    return peers.map((peer) =>
      this.has(peer.state) && !peer.state.routingSelector
        ? { ...peer, state: { ...peer.state, routingSelector: true } }
        : peer,
    );
  }

  /** Returns whether any had been kept long enough. */
  release(): boolean {
    const { size } = this.keptUntil;
    for (const [state, until] of this.keptUntil) if (until <= this.clock.now()) this.keptUntil.delete(state);
    return this.keptUntil.size < size;
  }
}

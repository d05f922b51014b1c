// What this router advertises in its TCs (RFC 7181 §16.1).
import { isRoutable } from "../../wire/address.js";
import { representableMetric } from "../../wire/link-metric.js";
import type { Millis } from "../../wire/time-value.js";
import { Alarm } from "../common/timers.js";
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

export class FormerSelectors {
  /** Infinity for one that still selects us. */
  private keptUntil = new Map<NeighborState, Millis>();
  private readonly alarm: Alarm;

  constructor(
    private readonly clock: Clock,
    expired: () => void,
  ) {
    this.alarm = new Alarm(clock, expired);
  }

  has(state: NeighborState): boolean {
    return this.keptUntil.has(state);
  }

  /** The peers, with those that ceased to be selectors less than `holdTime` ago shown as selectors still. */
  including(peers: readonly Peer[], holdTime: Millis): Peer[] {
    const [now, before] = [this.clock.now(), this.keptUntil];
    this.keptUntil = new Map();
    for (const { state } of peers) {
      const until = state.routingSelector ? Infinity : Math.min(before.get(state) ?? now, now + holdTime);
      if (until > now) this.keptUntil.set(state, until);
    }
    this.alarm.setAt(Math.min(...this.keptUntil.values()));
    return peers.map((peer) =>
      this.has(peer.state) ? { ...peer, state: { ...peer.state, routingSelector: true } } : peer,
    );
  }
}

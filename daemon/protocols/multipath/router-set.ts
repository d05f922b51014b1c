// The SR-OLSRv2 Router Set (RFC 8218 §7.1), and what it changes in MPR selection and in TCs.
import { type Address, comparePrefixes } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { sameMembers } from "../common/collections.js";
import type { Limit } from "../common/limit.js";
import { Alarm, EXPIRED } from "../common/timers.js";
import type { Clock } from "../host/context.js";
import { advertisedContent, type Content } from "../olsrv2/advertised-content.js";
import type { Olsrv2Settings } from "../olsrv2/config.js";
import type { MprPolicy } from "../olsrv2/mpr.js";
import type { Peer } from "../olsrv2/neighbor-state.js";
import { Willingness } from "../olsrv2/parameters.js";
import type { Topology } from "../olsrv2/topology.js";

interface RouterTuple {
  capable: boolean;
  until: Millis;
  /** A HELLO is not ambiguous, so while one is valid, TCs do not overrule it. */
  firstHandUntil: Millis;
  aliases: readonly Address[];
}

export class RouterSet {
  private readonly tuples = new Map<Address, RouterTuple>();
  private readonly expiry: Alarm;

  constructor(
    private readonly clock: Clock,
    private readonly limit: Limit,
    private readonly changed: () => void,
  ) {
    this.expiry = new Alarm(clock, () => this.expire());
  }

  has(originator: Address): boolean {
    return this.tuples.get(originator)?.capable === true;
  }

  members(): [Address, Pick<RouterTuple, "until" | "aliases">][] {
    return [...this.tuples].filter(([, { capable }]) => capable);
  }

  /** A router says the same in all its messages, so one without the TLV shows that it has stopped. */
  note(originator: Address, capable: boolean, validity: Millis, from: "hello" | "tc", told?: readonly Address[]): void {
    const now = this.clock.now();
    const known = this.tuples.get(originator);
    if (from === "tc" && (known ? now < known.firstHandUntil && capable !== known.capable : !capable)) return;
    if (!known && !this.limit.allows(this.tuples.size + 1)) return;
    const until = Math.max(now + validity, known?.capable === capable ? known.until : EXPIRED);
    const firstHandUntil = from === "hello" ? now + validity : (known?.firstHandUntil ?? EXPIRED);
    const aliases = told ?? known?.aliases ?? [];
    this.tuples.set(originator, { capable, until, firstHandUntil, aliases });
    this.expiry.noLaterThan(until);
    if (capable !== (known?.capable ?? false) || !sameMembers(aliases, known?.aliases ?? [])) this.changed();
  }

  private expire(): void {
    for (const [originator, { capable, until }] of this.tuples) {
      if (until > this.clock.now()) {
        this.expiry.noLaterThan(until);
      } else {
        this.tuples.delete(originator);
        if (capable) this.changed();
      }
    }
  }
}

// Routing MPRs in a network with multipath routers (RFC 8218 §8.3).

/** Only a routing MPR advertises its link to us, so others can find no more paths to us than we have MPRs. */
export function multipathMprPolicy(routers: Pick<RouterSet, "has">, paths: number): MprPolicy {
  return {
    prefers: ({ originator }) => routers.has(originator),
    besides(selected, peers) {
      const able = peers.filter(
        ({ originator, state }) => routers.has(originator) && state.willingness.routing !== Willingness.NEVER,
      );
      const spare = able.filter((peer) => !selected.has(peer));
      spare.sort(
        (a, b) =>
          b.state.willingness.routing - a.state.willingness.routing ||
          a.inMetric - b.inMetric ||
          Number(b.state.routingMpr) - Number(a.state.routingMpr) ||
          comparePrefixes(a.originator, b.originator),
      );
      return spare.slice(0, Math.max(0, paths - (able.length - spare.length)));
    },
  };
}

// A relay sends a loose route on by its own routes, which use links that its TCs need not mention. Where such a link
// leads to a plain router, that drops the packet, and the sender could not have foreseen it. So among plain routers a
// relay advertises all its links.

export function hasPlainRelay(topology: Topology, capable: Pick<RouterSet, "has">): boolean {
  return [...topology.routers].some(([originator, { routers }]) => routers.size > 0 && !capable.has(originator));
}

/** A router that advertises no link is on no path, and stays quiet. */
export function withEveryLink(content: Content, peers: readonly Peer[], settings: Olsrv2Settings): Content {
  if (![...content.values()].some(({ originator }) => originator)) return content;
  return new Map([...advertisedContent(peers, [], { ...settings, advertise: "all" }), ...content]);
}

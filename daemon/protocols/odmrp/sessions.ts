// The tuples of ODMRP §9.3 to §9.6 and ODMRP-ASYM §8.1, gathered by source and group. The drafts keep routes by the
// source alone, so that one group's query would make the replies for another look old.
import type { Address } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { Alarm, EXPIRED } from "../core/alarm.js";
import { entryOf } from "../core/collections.js";
import type { ProtocolContext } from "../core/context.js";
import type { Limit } from "../core/limit.js";
import { isNewer } from "../core/sequence.js";
import type { OdmrpSettings } from "./config.js";
import type { SessionId } from "./messages.js";

const SWEEP_INTERVAL: Millis = 1000;

export interface Upstream {
  interfaceName: string;
  nextHop: Address;
}

/** What holds for the round that one Join Query began. */
export interface Round {
  sequence: number;
  expiresAt: Millis;
}

export interface ReverseRoute extends Round {
  /** None at the source's own router. */
  upstream: Upstream | undefined;
  /** In hops, if the query counted them. */
  distance: number | undefined;
  /** No copy of the query has yet settled whether it is passed on. */
  undecided?: boolean;
}

export interface PendingReply extends Upstream {
  sequence: number;
  attempts: number;
  acknowledged: boolean;
}

export interface Session extends SessionId {
  route?: ReverseRoute;
  forwarding?: Round;
  /** Kept once acknowledged, so that further replies of the round wait for nothing. */
  pending?: PendingReply;
  /** The upstream router's own reply, heard before ours was sent. */
  overheard?: Round;
}

export class Sessions {
  /** By group and then by source, so that finding a packet's session builds no key. */
  private readonly groups = new Map<Address, Map<Address, Session>>();
  private readonly sweeper: Alarm;
  private size = 0;

  constructor(
    private readonly context: Pick<ProtocolContext, "clock">,
    private readonly settings: OdmrpSettings,
    private readonly limit: Limit,
  ) {
    this.sweeper = new Alarm(context.clock, () => this.sweep());
  }

  find(source: Address, group: Address): Session | undefined {
    return this.groups.get(group)?.get(source);
  }

  /** Nothing, if there are too many. */
  open({ source, group }: SessionId): Session | undefined {
    const known = this.find(source, group);
    if (known) return known;
    if (!this.limit.allows(this.size + 1)) return undefined;
    const session = { source, group };
    entryOf(this.groups, group, () => new Map<Address, Session>()).set(source, session);
    this.size++;
    this.sweeper.noLaterThan(this.context.clock.now() + SWEEP_INTERVAL);
    return session;
  }

  of(group: Address): Session[] {
    return [...(this.groups.get(group)?.values() ?? [])];
  }

  all(): Session[] {
    return [...this.groups.keys()].flatMap((group) => this.of(group));
  }

  /** The tuple, unless it has expired. */
  live<Tuple extends Round>(tuple: Tuple | undefined): Tuple | undefined {
    return (tuple?.expiresAt ?? EXPIRED) > this.context.clock.now() ? tuple : undefined;
  }

  /** Joins the forwarding group, or stays in it. An older round changes nothing. */
  forward(session: Session, sequence: number): "new" | "refreshed" | "old" {
    const known = this.live(session.forwarding);
    if (known && isNewer(known.sequence, sequence)) return "old";
    session.forwarding = { sequence, expiresAt: this.context.clock.now() + this.settings.forwardingTimeout };
    return known?.sequence === sequence ? "refreshed" : "new";
  }

  private sweep(): void {
    for (const [group, sessions] of this.groups) {
      for (const [source, { route, forwarding }] of sessions)
        if (!this.live(route) && !this.live(forwarding) && sessions.delete(source)) this.size--;
      if (sessions.size === 0) this.groups.delete(group);
    }
    if (this.size > 0) this.sweeper.setAt(this.context.clock.now() + SWEEP_INTERVAL);
  }
}

// The Multicast Route Message Set (§5.6 and §7.8): one entry for each origin and target that was heard of.
import { type Address, contains, isAddress, type Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import type { Limit } from "../common/limit.js";
import { isNewer } from "../common/sequence.js";
import { EXPIRED } from "../common/timers.js";
import type { Clock } from "../host/context.js";
import type { Aodvv2Settings } from "./config.js";
import type { RouteMessage } from "./messages.js";

type Advertisement = Pick<RouteMessage, "sequence" | "metric">;

export interface HeardRequest extends Advertisement {
  origin: Prefix;
  target: Address;
  heardAt: Millis;
  /** Until then, an RREP answers an RREQ that this router sent. */
  answerableUntil: Millis;
  reply?: Advertisement;
  /** The origin has looked for this target before, so a message or a route has been lost. */
  retried: boolean;
  /** A router at least as far from the origin has relayed it too. */
  echoed: boolean;
}

/** §7.8 step 3 has the comparison of metrics the wrong way round. */
function isBetter(heard: Advertisement, known: Advertisement | undefined): boolean {
  if (!known || isNewer(heard.sequence, known.sequence)) return true;
  return heard.sequence === known.sequence && heard.metric < known.metric;
}

const keyOf = ({ origin, target }: Pick<RouteMessage, "origin" | "target">): string => `${origin} ${target}`;

export class RequestSet {
  /** The oldest first. They need no timer, since nothing happens when one leaves. */
  private readonly entries = new Map<string, HeardRequest>();

  constructor(
    private readonly clock: Clock,
    private readonly settings: Aodvv2Settings,
    private readonly limit: Limit,
  ) {}

  all(): HeardRequest[] {
    return [...this.entries.values()].filter((entry) => this.lives(entry));
  }

  isRedundant(request: RouteMessage): boolean {
    const known = this.entries.get(keyOf(request));
    return known !== undefined && this.lives(known) && !isBetter(request, known);
  }

  noteCopy(request: RouteMessage): void {
    const known = this.entries.get(keyOf(request));
    if (known?.sequence === request.sequence && request.metric > known.metric) known.echoed = true;
  }

  record(request: RouteMessage): HeardRequest {
    const { origin, target, sequence, metric } = request;
    const key = keyOf(request);
    const earlier = this.entries.get(key);
    const retried = earlier !== undefined && this.lives(earlier) && (earlier.retried || earlier.sequence !== sequence);
    const known = earlier ?? { answerableUntil: EXPIRED };
    this.entries.delete(key);
    if (this.entries.size >= this.limit.max) this.dropOldest();
    const heardAt = this.clock.now();
    const entry = Object.assign(known, {
      origin,
      target,
      sequence,
      metric,
      heardAt,
      retried,
      echoed: false,
      reply: undefined,
    });
    this.entries.set(key, entry);
    return entry;
  }

  /** The requests that an RREP answers (§8.2.2). */
  answeredBy(reply: RouteMessage): HeardRequest[] {
    const now = this.clock.now();
    const about = isAddress(reply.target)
      ? [this.entries.get(keyOf(reply)) ?? []].flat()
      : this.all().filter(({ origin, target }) => origin === reply.origin && contains(reply.target, target));
    return about.filter(({ answerableUntil }) => answerableUntil > now);
  }

  /** Whether the RREP improves on what any of them has. */
  recordReply({ sequence, metric }: RouteMessage, answered: readonly HeardRequest[]): boolean {
    const reply = { sequence, metric };
    const informed = answered.filter((entry) => isBetter(reply, entry.reply));
    for (const entry of informed) entry.reply = reply;
    return informed.length > 0;
  }

  private lives({ heardAt }: HeardRequest): boolean {
    return this.clock.now() - heardAt < this.settings.maxSeqNumLifetime;
  }

  /**
   * Several at once, because finding a Map's first key means passing over those that were deleted. Those that await an
   * RREP go last: the rate limit keeps them few, however many are heard.
   */
  private dropOldest(): void {
    const now = this.clock.now();
    const keep = Math.floor((this.entries.size * 15) / 16);
    for (const sparesAwaited of [true, false]) {
      for (const [key, entry] of this.entries) {
        if (this.entries.size <= keep) return;
        if (sparesAwaited && entry.answerableUntil > now) continue;
        if (this.lives(entry)) this.limit.hit();
        this.entries.delete(key);
      }
    }
  }
}

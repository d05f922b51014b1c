// The limit on control traffic, and the queue in which messages wait by priority (§7.5).
import type { Millis } from "../../wire/time-value.js";
import type { Limit } from "../common/limit.js";
import { Alarm } from "../common/timers.js";
import { TokenBucket } from "../common/rate-limiter.js";
import type { ProtocolContext } from "../host/context.js";

/** Most urgent first. Own requests go before relayed ones, so that a flood does not end this router's discoveries. */
const PRIORITIES = ["ack", "undeliverable", "reply", "request", "relayed request", "broken", "stranded reply"] as const;

export type Priority = (typeof PRIORITIES)[number];

interface Waiting {
  rank: number;
  since: Millis;
  transmit(): void;
}

export interface OutboxOptions {
  perSecond: number;
  limit: Limit;
  /** A route message that has waited this long is of no more use. */
  maxWait: Millis;
  beforeSending(): void;
}

export class Outbox {
  private readonly queue: Waiting[] = [];
  private readonly bucket: TokenBucket;
  private readonly alarm: Alarm;

  constructor(
    private readonly context: Pick<ProtocolContext, "clock" | "count">,
    private readonly options: OutboxOptions,
  ) {
    // Strict spacing would make every hop of a discovery wait, for each sends several messages at once.
    this.bucket = new TokenBucket(context.clock, options.perSecond);
    this.alarm = new Alarm(context.clock, () => this.drain());
  }

  get length(): number {
    return this.queue.length;
  }

  /** `transmit` may run within this call, later, or never. */
  submit(priority: Priority, transmit: () => void): void {
    const { queue } = this;
    const rank = PRIORITIES.indexOf(priority);
    const place = queue.findLastIndex((other) => other.rank <= rank) + 1;
    queue.splice(place, 0, { rank, since: this.context.clock.now(), transmit });
    if (!this.options.limit.allows(queue.length)) queue.pop();
    this.drain();
  }

  private drain(): void {
    const { queue, bucket, context, options } = this;
    for (let next = queue[0]; next; next = queue[0]) {
      const late = PRIORITIES[next.rank] === "relayed request" && context.clock.now() - next.since > options.maxWait;
      if (!late && !bucket.take()) return this.alarm.noLaterThan(bucket.nextAt);
      queue.shift();
      if (late) {
        context.count("aodvv2.rreq.late");
        continue;
      }
      options.beforeSending();
      next.transmit();
    }
  }
}

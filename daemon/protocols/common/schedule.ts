// When to send a message that is both periodic and triggered, with the jitter of RFC 5148.
import type { Millis } from "../../wire/time-value.js";
import type { ProtocolContext } from "../host/context.js";
import { Alarm, EXPIRED } from "./timers.js";

export interface Timing {
  interval: Millis;
  minInterval: Millis;
  periodicJitter: Millis;
  triggeredJitter: Millis;
}

export interface Occasion {
  triggered: boolean;
  /** Whether the next periodic message is far enough off that a partial one may go first (RFC 7181 §16.2). */
  mayBePartial: boolean;
}

/** Only a full message restarts the period. */
export type Sent = "full" | "partial" | "nothing";

export class MessageSchedule {
  private readonly alarm: Alarm;
  private periodicAt: Millis;
  private allowedAt: Millis;
  private triggered = false;
  private lastFullAt = EXPIRED;
  private nextInterval: Millis | undefined;
  private promise: { timing: Timing; until: Millis } | undefined;

  /** The first message is due after `silence`: starting is an internal trigger, which needs no jitter (§5.2). */
  constructor(
    private readonly context: Pick<ProtocolContext, "clock" | "random">,
    private wanted: Timing,
    private readonly send: (occasion: Occasion) => Sent,
    silence: Millis = 0,
    /** Asked when a message is due. It gives 0, or after how long to ask again. */
    private readonly postponement: () => Millis = () => 0,
  ) {
    this.alarm = new Alarm(context.clock, () => this.fire());
    this.periodicAt = this.allowedAt = context.clock.now() + silence;
    this.alarm.setAt(this.periodicAt);
  }

  /** Triggers that come while one waits share its message, and its jitter (§5.2). */
  trigger(): void {
    if (this.triggered) return;
    this.triggered = true;
    const jittered = this.context.clock.now() + this.jitter(this.timing.triggeredJitter);
    this.alarm.noLaterThan(Math.max(jittered, this.allowedAt));
  }

  /** Like starting, this waits for neither jitter nor the minimum interval. */
  triggerAtOnce(): void {
    this.triggered = true;
    this.alarm.setAt(this.context.clock.now());
  }

  /**
   * Sends now, beside another schedule's message, if the next is due within half an interval. That schedule's jitter
   * then serves for both, and they stay together.
   */
  accompany(): void {
    const now = this.context.clock.now();
    const isNear = this.periodicAt - now <= (this.nextInterval ?? this.timing.interval) / 2;
    if (now >= this.allowedAt && (isNear || this.triggered)) this.fire(true);
  }

  /**
   * A shorter interval holds at once. A longer one waits until what earlier messages stated, for `validity`, has run
   * out, so that one lost message breaks no promise (RFC 6130 §5.5, RFC 7181 §5.5).
   */
  retime(timing: Timing, validity: Millis): void {
    const [now, kept] = [this.context.clock.now(), this.timing];
    if (timing.interval <= kept.interval) this.promise = undefined;
    else if (kept === this.wanted) this.promise = { timing: kept, until: now + validity };
    this.wanted = timing;
    if (this.lastFullAt === EXPIRED || timing.interval > kept.interval) return;
    this.allowedAt = Math.min(this.allowedAt, now + timing.minInterval);
    if (timing.interval === kept.interval) return;
    const due = this.lastFullAt + timing.interval - this.jitter(timing.periodicJitter);
    this.periodicAt = Math.min(this.periodicAt, Math.max(now, due));
    this.alarm.noLaterThan(this.periodicAt);
  }

  /** For `send` to call: the next periodic message is due after this, in place of the interval. A promise comes first. */
  stretchOnce(interval: Millis): void {
    if (this.timing === this.wanted) this.nextInterval = Math.max(interval, this.wanted.interval);
  }

  /** Likewise. Its jitter shrinks with it. */
  shortenOnce(interval: Millis): void {
    this.nextInterval = interval;
  }

  /** Ends a stretch. Routers that hear the same change spread their messages over half an interval. */
  resume(): void {
    const { interval } = this.timing;
    const now = this.context.clock.now();
    if (this.periodicAt <= now + interval) return;
    this.periodicAt = Math.max(this.allowedAt, now + this.jitter(interval / 2));
    this.alarm.noLaterThan(this.periodicAt);
  }

  private get timing(): Timing {
    return this.promise && this.context.clock.now() < this.promise.until ? this.promise.timing : this.wanted;
  }

  stop(): void {
    this.alarm.cancel();
  }

  private fire(accompanying = false): void {
    const { interval, minInterval, periodicJitter } = this.timing;
    const now = this.context.clock.now();
    const wait = this.postponement();
    if (wait > 0) return this.alarm.setAt(now + wait);
    const occasion = { triggered: this.triggered, mayBePartial: this.periodicAt - now > minInterval };
    // Changes that `send` itself brings to light are in this message, so they trigger no other.
    this.triggered = true;
    this.nextInterval = undefined;
    const sent = this.send(occasion);
    this.triggered = false;
    if (sent !== "nothing") this.allowedAt = now + minInterval - this.jitter(periodicJitter);
    if (sent !== "partial") this.lastFullAt = now;
    const gap = this.nextInterval ?? interval;
    const early = accompanying || sent === "partial" ? 0 : this.jitter(periodicJitter * Math.min(1, gap / interval));
    if (sent !== "partial") this.periodicAt = now + gap - early;
    this.alarm.setAt(this.periodicAt);
  }

  private jitter(maximum: Millis): Millis {
    return this.context.random() * maximum;
  }
}

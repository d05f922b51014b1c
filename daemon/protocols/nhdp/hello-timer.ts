// When one interface sends HELLOs, and the times that they state. With `adaptive`, the interval follows the rate at
// which links come and go (draft-clausen-manet-olsrv2-management-snapshot-01 §4.1): each change halves it, and a stable
// period doubles it, so it settles where about one change falls in such a period.
import type { Millis } from "../../wire/time-value.js";
import { MessageSchedule, type Occasion } from "../common/schedule.js";
import { Alarm } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";
import type { NhdpInterfaceSettings } from "./config.js";
import { hellosToOutlast, PATIENCE } from "./link-history.js";
import { STARVED } from "./link-monitor.js";
import type { Conditions } from "./link-policy.js";

const STABLE_INTERVALS = 8;

export interface HelloTimes {
  interval: Millis;
  validity: Millis;
}

export class HelloTimer {
  /** As configured, but for the times that have adapted. */
  settings: NhdpInterfaceSettings;
  /** By how much the last HELLO's validity exceeded the hold time. */
  overtime: Millis = 0;
  /** Whether changes wait for the periodic HELLO. They do not where the minimum interval asks for haste. */
  keepsPace = false;
  readonly schedule: MessageSchedule;
  private readonly stable: Alarm;

  constructor(
    private readonly context: ProtocolContext,
    private readonly interfaceName: string,
    public configured: NhdpInterfaceSettings,
    send: (occasion: Occasion) => "full",
  ) {
    this.settings = configured;
    this.schedule = new MessageSchedule(context, configured.timing, send);
    this.stable = new Alarm(context.clock, () => this.adapt(2));
    this.adapt(1);
  }

  reconfigure(configured: NhdpInterfaceSettings): void {
    if (JSON.stringify(configured) === JSON.stringify(this.configured)) return;
    this.configured = configured;
    this.stable.cancel();
    this.use(configured);
    this.adapt(1);
  }

  /** For a HELLO that is sent now (RFC 6130 §5.5). */
  times({ loss, wantsFastHellos, churning }: Conditions): HelloTimes {
    const { timing, fastInterval, helloHoldTime, helloMaxHoldTime } = this.settings;
    const isStarved = (this.context.clock.lag?.() ?? 0) > STARVED;
    const wanted = (isStarved ? PATIENCE.lossy : hellosToOutlast(loss)) * timing.interval;
    const validity = Math.max(helloHoldTime, Math.min(helloMaxHoldTime, wanted));
    this.overtime = validity - helloHoldTime;
    const hurried =
      !isStarved && (wantsFastHellos || wanted > 1.5 * helloMaxHoldTime) && fastInterval < timing.interval;
    this.keepsPace = churning && timing.interval <= 4 * timing.minInterval;
    if (hurried) this.schedule.shortenOnce(fastInterval);
    // Neighbours judge a silence by the interval, so one that may be late says so.
    const late = isStarved ? validity / helloHoldTime : 1;
    return { interval: hurried ? fastInterval : late * timing.interval, validity };
  }

  /** A link has become symmetric, or has ceased to be. */
  noteChange(): void {
    this.adapt(1 / 2);
  }

  stop(): void {
    this.schedule.stop();
    this.stable.cancel();
  }

  private adapt(factor: number): void {
    const { adaptive } = this.configured;
    if (!adaptive) return;
    const present = this.settings.timing.interval;
    const interval = Math.min(adaptive.longest, Math.max(adaptive.shortest, present * factor));
    this.stable.setAt(this.context.clock.now() + STABLE_INTERVALS * interval);
    if (interval === present) return;
    this.use(withInterval(this.configured, interval));
    this.context.event("hello.interval", { interface: this.interfaceName, seconds: interval / 1000 });
  }

  private use(settings: NhdpInterfaceSettings): void {
    this.schedule.retime(settings.timing, this.settings.helloHoldTime);
    this.settings = settings;
  }
}

/** Scaling keeps the constraints among the times. A triggered HELLO is never slower than configured. */
function withInterval(settings: NhdpInterfaceSettings, interval: number): NhdpInterfaceSettings {
  const { timing } = settings;
  const scale = interval / timing.interval;
  const shrink = Math.min(1, scale);
  return {
    ...settings,
    fastInterval: settings.fastInterval * scale,
    helloHoldTime: settings.helloHoldTime * scale,
    helloMaxHoldTime: settings.helloMaxHoldTime * shrink,
    timing: {
      interval,
      minInterval: timing.minInterval * shrink,
      periodicJitter: timing.periodicJitter * shrink,
      triggeredJitter: timing.triggeredJitter * shrink,
    },
  };
}

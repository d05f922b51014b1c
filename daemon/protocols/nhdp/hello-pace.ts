// When one interface sends HELLOs, and the times that they state. With `adaptive`, the interval follows the rate at
// which links come and go (draft-clausen-manet-olsrv2-management-snapshot-01 §4.1): each change halves it, and a calm
// spell doubles it, so it settles where about one change falls in such a spell.
import { Alarm } from "../core/alarm.js";
import type { ProtocolContext } from "../core/context.js";
import { MessageSchedule, type Occasion } from "../core/schedule.js";
import type { NhdpInterfaceSettings } from "./config.js";

const CALM_INTERVALS = 8;

export class HelloPace {
  /** As configured, but for the times that have adapted. */
  settings: NhdpInterfaceSettings;
  readonly schedule: MessageSchedule;
  private readonly calm: Alarm;

  constructor(
    private readonly context: ProtocolContext,
    private readonly interfaceName: string,
    public configured: NhdpInterfaceSettings,
    send: (occasion: Occasion) => "full",
  ) {
    this.settings = configured;
    this.schedule = new MessageSchedule(context, configured.timing, send);
    this.calm = new Alarm(context.clock, () => this.adapt(2));
    this.adapt(1);
  }

  reconfigure(configured: NhdpInterfaceSettings): void {
    if (JSON.stringify(configured) === JSON.stringify(this.configured)) return;
    this.configured = configured;
    this.calm.cancel();
    this.use(configured);
    this.adapt(1);
  }

  /** A link has become symmetric, or has ceased to be. */
  noteChange(): void {
    this.adapt(1 / 2);
  }

  stop(): void {
    this.schedule.stop();
    this.calm.cancel();
  }

  private adapt(factor: number): void {
    const { adaptive } = this.configured;
    if (!adaptive) return;
    const present = this.settings.timing.interval;
    const interval = Math.min(adaptive.longest, Math.max(adaptive.shortest, present * factor));
    this.calm.setAt(this.context.clock.now() + CALM_INTERVALS * interval);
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

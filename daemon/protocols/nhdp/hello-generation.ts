// HELLO generation (RFC 6130 §11): what a HELLO says, and when an interface sends one.
import type { Prefix } from "../../wire/address.js";
import { entryOf } from "../common/collections.js";
import { timeTlvs } from "../common/message-times.js";
import { MessageSchedule, type Occasion } from "../common/schedule.js";
import { Alarm } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";
import type { NhdpInterfaceSettings } from "./config.js";
import { holdTimeFor } from "./link-quality.js";
import { type HelloDraft, type NeighborEntry, valueTlv } from "./messages.js";
import type { Neighborhood } from "./neighborhood.js";

/** §11.1. */
export function draftHello(
  neighborhood: Neighborhood,
  interfaceName: string,
  settings: NhdpInterfaceSettings,
): HelloDraft {
  // Link-local addresses may repeat from one link to the next. What is true of this link then takes the place.
  const entries = new Map<Prefix, NeighborEntry>();
  const sending = neighborhood.local.addressesOf(interfaceName);
  for (const link of neighborhood.linksOn(interfaceName)) {
    if (link.status === "pending") continue;
    for (const address of link.addresses) {
      entries.set(address, { address, tlvs: [valueTlv("LINK_STATUS", link.status)], link });
    }
  }
  const own = neighborhood.local.addresses.filter((address) => !entries.has(address));
  const local = own.map((address) => ({
    address,
    tlvs: [valueTlv("LOCAL_IF", sending.includes(address) ? "this" : "other")],
  }));

  for (const neighbor of neighborhood.neighbors) {
    if (!neighbor.symmetric) continue;
    for (const address of neighbor.addresses) {
      if (own.includes(address)) continue;
      const entry = entryOf(entries, address, (): NeighborEntry => ({ address, tlvs: [] }));
      if (entry.symmetricNeighbor || (entry.link?.neighbor ?? neighbor) !== neighbor) continue;
      entry.symmetricNeighbor = neighbor;
      if (entry.link?.status !== "symmetric") entry.tlvs.push(valueTlv("OTHER_NEIGHB", "symmetric"));
    }
  }
  for (const address of neighborhood.lostAddresses.members()) {
    if (entries.has(address) || own.includes(address)) continue;
    entries.set(address, { address, tlvs: [valueTlv("OTHER_NEIGHB", "lost")] });
  }
  const tlvs = timeTlvs(
    { time: holdTimeFor(neighborhood.linksOn(interfaceName), settings, neighborhood.clock.lag?.()) },
    { time: settings.timing.interval },
  );
  return { interfaceName, tlvs, local, neighbors: [...entries.values()] };
}

// When one interface sends HELLOs, and the times that they state. With `adaptive`, the interval follows the rate at
// which links come and go (draft-clausen-manet-olsrv2-management-snapshot-01 §4.1): each change halves it, and a stable
// period doubles it, so it settles where about one change falls in such a period.

const STABLE_INTERVALS = 8;

export class HelloTimer {
  /** As configured, but for the times that have adapted. */
  settings: NhdpInterfaceSettings;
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

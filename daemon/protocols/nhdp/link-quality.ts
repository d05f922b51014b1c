// Link admission (RFC 6130 §14). Quality is a leaky integrator over HELLOs heard and HELLOs overdue (§14.4).
import type { Millis } from "../../wire/time-value.js";
import type { NhdpInterfaceSettings } from "./config.js";
import type { Link } from "./tuples.js";

/** Jitter only shortens an interval, so this need cover no more than delays on the way. */
const OVERDUE_FACTOR = 1.2;

/** Below this, no more HELLOs are awaited. The neighbour chooses their interval, and each would take a timer. */
const NEGLIGIBLE_QUALITY = 1e-6;

export function noteHelloHeard(link: Link, interval: Millis, settings: NhdpInterfaceSettings, now: Millis): void {
  if (!settings.linkQuality) return;
  link.helloInterval = interval;
  link.helloOverdueAt = now + interval * OVERDUE_FACTOR;
  sample(link, 1, settings, now);
}

export function noteHellosMissed(link: Link, settings: NhdpInterfaceSettings, now: Millis): void {
  while (link.helloOverdueAt <= now) {
    link.helloOverdueAt += link.helloInterval;
    if (link.quality < NEGLIGIBLE_QUALITY) Object.assign(link, { quality: 0, helloOverdueAt: Infinity });
    sample(link, 0, settings, now);
  }
}

function sample(link: Link, heard: 0 | 1, settings: NhdpInterfaceSettings, now: Millis): void {
  if (!settings.linkQuality) return;
  link.quality += settings.linkQuality.gain * (heard - link.quality);
  judgeQuality(link, settings, now);
}

/** §14.3. Where quality is not measured, every link is perfect. */
export function judgeQuality(link: Link, { linkQuality, linkHoldTime }: NhdpInterfaceSettings, now: Millis): void {
  if (!linkQuality) Object.assign(link, { quality: 1, helloOverdueAt: Infinity });
  if (!linkQuality || link.quality >= linkQuality.accept) {
    link.pending = false;
    link.lost = false;
    if (link.heardUntil > now && !link.unreachable)
      link.expiresAt = Math.max(link.expiresAt, link.heardUntil + linkHoldTime);
  } else if (link.quality < linkQuality.reject && !link.pending && !link.lost) {
    link.lost = true;
    link.expiresAt = Math.min(link.expiresAt, now + linkHoldTime);
  }
}

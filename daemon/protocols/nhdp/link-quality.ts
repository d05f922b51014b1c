// How good a link is, as missed HELLOs and packet numbers show it.
import type { Millis } from "../../wire/time-value.js";
import { sequenceDistance } from "../common/sequence.js";
import type { NhdpInterfaceSettings } from "./config.js";
import type { Link } from "./tuples.js";

// Link admission (RFC 6130 §14). Quality is a leaky integrator over HELLOs heard and HELLOs overdue (§14.4).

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

// What the gaps in a neighbour's packet numbers tell: that it has restarted, or how long a HELLO must stay valid.
// Numbers are better witnesses than times, since a router that is merely busy leaves no gap.

/** DAT_SEQNO_RESTART_DETECTION (RFC 7779 §7.1). */
const LONGEST_GAP = 256;

const PACKETS_REMEMBERED = 64;

/** A longer run is an outage, which says little of the link's normal loss. One that ended the link says nothing. */
const LONGEST_COUNTED_RUN = 2;

/** How likely it may be that all the HELLOs of one hold time are lost. */
const FALSE_LOSS_CHANCE = 1e-4;

/** A router whose timers are this late cannot be sure to send its HELLOs in time. */
const STARVED: Millis = 150;

/** Returns whether the neighbour has restarted, which it can do so quickly that its link never lapses. */
export function notePacket(link: Link, sequenceNumber: number): boolean {
  const last = link.packetNumber ?? sequenceNumber;
  const { lapsed } = link;
  link.packetNumber = sequenceNumber;
  link.lapsed = false;
  const ahead = sequenceDistance(sequenceNumber, last);
  if (ahead > LONGEST_GAP) return sequenceDistance(last, sequenceNumber) > LONGEST_GAP;
  if (ahead === 0 || lapsed) return false;
  const lost = Math.min(ahead - 1, LONGEST_COUNTED_RUN);
  link.loss += (lost - (lost + 1) * link.loss) / PACKETS_REMEMBERED;
  return false;
}

/** For the worst of an interface's links, which is taken to lose as much of ours as of its own (RFC 6130 §5.5). */
export function holdTimeFor(links: Iterable<Link>, settings: NhdpInterfaceSettings, lag: Millis = 0): Millis {
  if (lag > STARVED) return Math.max(settings.helloHoldTime, settings.helloMaxHoldTime);
  let loss = 0;
  for (const link of links) loss = Math.max(loss, link.loss);
  const hellos = Math.ceil(Math.log(FALSE_LOSS_CHANCE) / Math.log(loss));
  return Math.max(settings.helloHoldTime, Math.min(settings.helloMaxHoldTime, hellos * settings.timing.interval));
}

// What the gaps in a neighbour's packet numbers tell: that it has restarted, or how long a HELLO must stay valid.
// Numbers are better witnesses than times, since a router that is merely busy leaves no gap.
import type { Millis } from "../../wire/time-value.js";
import { sequenceDistance } from "../core/sequence.js";
import type { NhdpInterfaceSettings } from "./config.js";
import type { Link } from "./tuples.js";

/** DAT_SEQNO_RESTART_DETECTION (RFC 7779 §7.1). */
const LONGEST_GAP = 256;

const PACKETS_REMEMBERED = 64;

/** A longer run is an outage, which says little of the link's usual loss. One that ended the link says nothing. */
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

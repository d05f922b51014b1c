// Two routers with one originator address undo each other's TCs, and the others take them for one. NHDP notices a
// neighbour that has an address of ours. These are the signs of one that is further away. Each can be seen once with no
// fault, after a restart or a move, so it counts only if it lasts.
import { type Address, isLinkLocal, type Prefix } from "../../wire/address.js";
import { MessageType } from "../../wire/code-points.js";
import { decodeMessage } from "../../wire/rfc5444/decode.js";
import type { RawMessage } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import { type MessageTimes, readTimes } from "../common/message-times.js";
import { EXPIRED } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";
import type { HelloExtension } from "../nhdp/extension.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import type { NhdpInterfaceSettings } from "../nhdp/config.js";
import type { Olsrv2Extension } from "./extension.js";
import type { Tc } from "./messages.js";
import { HiddenTwins, NeighborTwins } from "./neighbor-twins.js";
import type { Olsrv2 } from "./olsrv2.js";

export function watchForTwins(context: ProtocolContext, nhdp: Nhdp, olsrv2: Olsrv2): void {
  const distant = new DistantTwins(context, nhdp, olsrv2);
  olsrv2.extend(distant);
  nhdp.extend(distant);
  nhdp.extend(new NeighborTwins(context));
  nhdp.extend(new HiddenTwins(context, olsrv2.bases.states));
}

/** Longer than one flood can lag behind the next. */
const FLOOD_TIME: Millis = 4000;

/** A router that we no longer hear keeps its link to us for as long as our HELLOs are valid, and at least this long. */
const LINGERING_TIME: Millis = 30_000;

const MISSED_TCS = 3;

/** For a TC that is overdue. Those that only withdraw are minutes apart. */
const LONGEST_WAIT: Millis = 45_000;

/** Beyond this interval, a sign is not kept for several. */
const SLOW_INTERVAL: Millis = 120_000;

/** So that forged messages cost little to read and to remember. */
const READING_INTERVAL: Millis = 1000;
const MAX_WITNESSES = 256;

interface Sign {
  since: Millis;
  until: Millis;
}

function lifetimeOf({ validity, interval = validity }: MessageTimes): Millis {
  return Math.min(validity, interval > SLOW_INTERVAL ? interval + LONGEST_WAIT : MISSED_TCS * interval);
}

class DistantTwins implements Olsrv2Extension, HelloExtension {
  private readonly forged: Sign & { readAt: Millis } = { since: EXPIRED, until: EXPIRED, readAt: EXPIRED };
  /** The routers that advertise an address of ours as their neighbour's, though we do not hear them. */
  private readonly witnesses = new Map<Address, Sign>();

  constructor(
    private readonly context: ProtocolContext,
    private readonly nhdp: Nhdp,
    private readonly olsrv2: Olsrv2,
  ) {}

  /** The twin's own TCs. */
  ownMessage(message: RawMessage): void {
    const { context, forged } = this;
    const now = context.clock.now();
    const { type, originator } = message.header;
    if (type !== MessageType.TC || context.originated(message) || now < forged.readAt + READING_INTERVAL) return;
    forged.readAt = now;
    const lasts = lifetimeOf(readTimes(decodeMessage(message)));
    if (now > forged.until) forged.since = now;
    forged.until = now + lasts;
    if (now - forged.since >= FLOOD_TIME)
      this.nhdp.ownConflicts.note(originator!, { description: "another router", lasts, harmful: true });
  }

  /** The TCs of the twin's neighbours, since a twin at the edge of the network sends none. */
  tcProcessed(tc: Tc): void {
    const { ownConflicts, neighborhood } = this.nhdp;
    for (const { address, distance, originator } of tc.content?.advertisements ?? []) {
      if (distance !== undefined || !ownConflicts.holds(address) || !this.mustBeUnique(address)) continue;
      if (!neighborhood.local.withheld.has(address) && !this.isStranger(tc)) return;
      const harmful = originator && address === neighborhood.local.originator;
      ownConflicts.note(address, { description: `a neighbour of ${tc.originator}`, lasts: lifetimeOf(tc), harmful });
    }
  }

  readonly inspect: HelloExtension["inspect"] = ({ message: { originator } }) => {
    if (this.witnesses.size > 0 && originator !== undefined) this.witnesses.delete(originator);
    return undefined;
  };

  /** An address of another interface, such as the loopback, may be anycast. */
  private mustBeUnique(address: Prefix): boolean {
    const { originator, withheld, interfaces } = this.nhdp.neighborhood.local;
    if (isLinkLocal(address)) return false;
    return (
      address === originator ||
      withheld.has(address) ||
      interfaces.some(({ manet, addresses }) => manet && addresses.includes(address))
    );
  }

  /** Whether the TC's originator has gone on advertising us for longer than a link to us can outlive its HELLOs. */
  private isStranger(tc: Tc): boolean {
    const { neighborhood } = this.nhdp;
    const { states } = this.olsrv2.bases;
    for (const neighbor of neighborhood.neighbors)
      if (states.ofNeighbor(neighbor).originator === tc.originator) return false;
    const now = this.context.clock.now();
    for (const [witness, { until }] of this.witnesses) if (until < now) this.witnesses.delete(witness);
    if (this.witnesses.size >= MAX_WITNESSES && !this.witnesses.has(tc.originator)) return false;
    const sign = entryOf(this.witnesses, tc.originator, () => ({ since: now, until: now }));
    sign.until = now + lifetimeOf(tc);
    const holdTimes = neighborhood.local.interfaces.flatMap(({ name, manet }) =>
      manet ? longestHoldTime(neighborhood.settingsOf(name)) : [],
    );
    return now - sign.since >= Math.max(LINGERING_TIME, ...holdTimes.map((time) => time + FLOOD_TIME));
  }
}

function longestHoldTime({ helloHoldTime, helloMaxHoldTime, adaptive, timing }: NhdpInterfaceSettings): Millis {
  return Math.max(helloMaxHoldTime, (helloHoldTime * (adaptive?.longest ?? timing.interval)) / timing.interval);
}

// When this router sends TCs, and in which messages (RFC 7181 §16.1, §16.2 and §17.4). A TC is due:
// - every TC_INTERVAL, which `TcBackoff` lengthens while the topology is stable;
// - when the advertised content changes (`update`), and with `repeatChanges` once more after TC_MIN_INTERVAL;
// - when a router first appears while this one has only just started (`noteNewRouter`);
// - when another router has lost its topology, if the interval has grown (`wakeOthers`);
// - at once, for a new originator address (`sendAtOnce`).
// With `throttle`, `TcThrottle` delays a due TC while the processor is overloaded. With nothing to advertise or to
// withdraw, none is sent unless an extension asks for idle TCs.
import { type Address, ADDRESS_LENGTH } from "../../wire/address.js";
import { MessageType } from "../../wire/code-points.js";
import { splitToFit } from "../../wire/rfc5444/encode.js";
import type { Message, Tlv } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { timeTlvs } from "../common/message-times.js";
import { MessageSchedule, type Occasion, type Sent } from "../common/schedule.js";
import { sequenceDistance } from "../common/sequence.js";
import { EXPIRED } from "../common/timers.js";
import type { Clock, PersistentValue, ProtocolContext, SequenceCounter } from "../host/context.js";
import { type Content, differs } from "./advertised-content.js";
import type { Olsrv2Settings } from "./config.js";
import type { DualStack } from "./dual-stack.js";
import { advertisementEntry, ansnTlv, CAPABILITY_TLV, keyOf, sameAdvertisement } from "./messages.js";
import type { Advertisement } from "./messages.js";
import { SPARE_ROUNDS, stretchedByDistance } from "./parameters.js";

export interface Advertised {
  originator: Address | undefined;
  interfaceNames: readonly string[];
  content: Content;
  routesBySource?: boolean;
  /** Of extensions. */
  tlvs?: readonly Tlv[];
  /** Has TCs sent even when there is nothing to advertise (RFC 8218 §8.1). */
  idle?: TcTimes;
}

/** More TCs of one router than can be on their way at once. */
const MAX_IN_FLIGHT = 64;

/** For so many TC intervals after its start, a router takes it that others may be starting too. */
const STARTUP_ROUNDS = 3;

/** `sizes` has the octets of each message that the advertisements needed. */
export type TcSent = (
  interfaceNames: readonly string[],
  advertisements: readonly Advertisement[],
  sizes: readonly number[],
  triggered: boolean,
) => void;

export class Advertiser {
  current: Advertised = { originator: undefined, interfaceNames: [], content: new Map() };
  /** Of the last TC, if there has been one. */
  ansn: number | undefined;
  private lastSent: Content = new Map();
  private emptyUntil = EXPIRED;
  private idleSentAt = EXPIRED;
  private needsNewAnsn = true;
  private patternIndex = 0;
  private lastNumber: number | undefined;
  private readonly startedAt: Millis;
  private readonly ansns: SequenceCounter;
  private readonly sequenceNumbers: SequenceCounter;
  private readonly schedule: MessageSchedule;
  private readonly backoff: TcBackoff;
  private readonly throttle: TcThrottle;
  /** Whether a run has sent TCs that stay valid for long. */
  private readonly hasSlowed: PersistentValue;

  constructor(
    private readonly context: ProtocolContext,
    private settings: Olsrv2Settings,
    helloInterval: Millis,
    private readonly dualStack: Pick<DualStack, "send">,
    private readonly sent: TcSent,
  ) {
    this.startedAt = context.clock.now();
    this.ansns = context.persistentCounter("ansn");
    this.sequenceNumbers = context.persistentCounter("tc-sequence");
    this.backoff = new TcBackoff(context.clock, () => this.settings);
    this.hasSlowed = context.persistentValue("slowed");
    // What an earlier run advertised must be withdrawn, even if this one has nothing to say.
    if (this.hasSlowed.load() === true || context.resumed)
      this.emptyUntil = context.clock.now() + this.backoff.times(Infinity).validity;
    // A TC sent before every neighbour has been heard again would withdraw links that are still good. The wait must
    // leave the earlier run's last TC valid.
    const spare = settings.tcHoldTime - settings.timing.interval;
    const silence = context.resumed ? Math.min(1.5 * helloInterval, spare / 2) : 0;
    const send = (occasion: Occasion): Sent => this.send(occasion);
    this.schedule = new MessageSchedule(context, settings.timing, send, silence, () => this.postponement());
    this.throttle = new TcThrottle(context);
    // After a restart, the times that were promised are not known.
    if (context.resumed) this.throttle.promise(0);
  }

  /** §5.5. The next TC goes all the way, so that the farthest routers learn the new times too. */
  reconfigure(settings: Olsrv2Settings): void {
    const { tcHoldTime, hopLimits } = this.settings;
    this.schedule.retime(settings.timing, tcHoldTime * hopLimits.length);
    this.patternIndex = 0;
    this.settings = settings;
    this.noteTopologyChange();
  }

  /** For a new originator address, which has no earlier TC to keep its distance from. */
  sendAtOnce(): void {
    this.schedule.triggerAtOnce();
  }

  noteTopologyChange(): void {
    this.backoff.noteTopologyChange();
    this.schedule.resume();
  }

  /** The first TC of another router shows a part of the network that our earlier ones may not have reached. */
  noteNewRouter(): void {
    const { repeatChanges, timing } = this.settings;
    const starting = this.context.clock.now() < this.startedAt + STARTUP_ROUNDS * timing.interval;
    if (repeatChanges && starting) this.schedule.trigger();
  }

  /** Someone lacks TCs that are not due for a long time. A new ANSN ends the back-off of every router. */
  wakeOthers(): void {
    if (this.backoff.slowed) {
      this.emptyUntil = Math.max(this.emptyUntil, this.context.clock.now() + this.settings.advertisedHoldTime);
      this.schedule.trigger();
    }
    this.needsNewAnsn = true;
    this.noteTopologyChange();
  }

  update(advertised: Advertised): void {
    const changed =
      advertised.originator !== this.current.originator ||
      Boolean(advertised.routesBySource) !== Boolean(this.current.routesBySource) ||
      advertised.tlvs?.length !== this.current.tlvs?.length ||
      differs(advertised.content, this.current.content);
    this.current = advertised;
    if (changed) this.schedule.trigger();
    this.noteTopologyChange();
  }

  sentLately(sequenceNumber: number): boolean {
    return this.lastNumber !== undefined && sequenceDistance(this.lastNumber, sequenceNumber) < MAX_IN_FLIGHT;
  }

  private postponement(): Millis {
    const maySlow = this.settings.tcMaxInterval > this.settings.timing.interval;
    return maySlow && this.current.content.size > 0 ? this.throttle.postponement() : 0;
  }

  private send({ triggered, mayBePartial }: Occasion): Sent {
    const { originator, interfaceNames, content } = this.current;
    const now = this.context.clock.now();
    const idle = content.size === 0 ? this.current.idle : undefined;
    const backedOff = this.backoff.times();
    const times = idle ?? this.backoff.timesAllowing(this.throttle.headroom());
    const gap = Math.min(backedOff.interval, times.interval);
    this.schedule.stretchOnce(gap);
    if (originator === undefined || interfaceNames.length === 0) return "nothing";
    const outlasts = content.size > 0 && times.validity > this.settings.tcHoldTime;
    if (outlasts) this.hasSlowed.save(true);
    if (content.size > 0 || this.lastSent.size > 0)
      this.emptyUntil = Math.max(this.emptyUntil, now + (outlasts ? times.validity : this.settings.advertisedHoldTime));
    else if (now >= this.emptyUntil && !(idle && now + gap > this.idleSentAt + idle.interval)) return "nothing";
    this.idleSentAt = idle ? now : EXPIRED;

    if (this.settings.repeatChanges && differs(content, this.lastSent))
      this.context.clock.after(this.settings.timing.minInterval, () => this.schedule.trigger());

    // Only what is sent takes a new ANSN, so a burst of changes uses one.
    if (this.needsNewAnsn || differs(content, this.lastSent)) this.ansn = this.ansns.next();
    this.needsNewAnsn = false;
    const all = [...content.values()];
    const changed = all.filter(
      (advertisement) => !sameAdvertisement(this.lastSent.get(keyOf(advertisement)), advertisement),
    );
    const onlyAdditions =
      changed.length > 0 && changed.length < all.length && [...this.lastSent.keys()].every((key) => content.has(key));
    const partial = this.settings.incremental && mayBePartial && onlyAdditions;
    this.lastSent = content;

    // A change goes all the way, and a full TC that does so starts the pattern anew (§5.5).
    const { hopLimits } = this.settings;
    if (triggered && !partial) this.patternIndex = 0;
    const hopLimit = hopLimits[partial ? 0 : this.patternIndex++ % hopLimits.length]!;
    const sizes: number[] = [];
    for (const message of this.messages({ originator, hopLimit }, times, partial ? changed : all, !partial)) {
      this.lastNumber = this.sequenceNumbers.next();
      const bytes = this.context.encode({ ...message, sequenceNumber: this.lastNumber });
      for (const name of interfaceNames) this.dualStack.send(name, bytes, hopLimit, 0);
      this.context.count("tc.sent");
      sizes.push(bytes.length);
    }
    if (!partial) this.throttle.promise(times.interval);
    this.sent(interfaceNames, partial ? changed : all, sizes, triggered);
    return partial ? "partial" : "full";
  }

  /** What does not fit one packet goes as INCOMPLETE parts that share an ANSN. */
  private messages(
    header: Partial<Message>,
    { interval, validity }: TcTimes,
    advertisements: Advertisement[],
    complete: boolean,
  ): Message[] {
    const { hopLimits, metricType } = this.settings;
    const ansn = this.ansn!;
    const times = timeTlvs(stretchedByDistance(validity, hopLimits), stretchedByDistance(interval, hopLimits));
    const common = [...times, ...(this.current.routesBySource ? [CAPABILITY_TLV] : []), ...(this.current.tlvs ?? [])];
    const base: Message = {
      ...header,
      type: MessageType.TC,
      addressLength: ADDRESS_LENGTH[this.context.family],
      hopCount: 0,
      sequenceNumber: 0,
      tlvs: [...common, ansnTlv(ansn, false)],
      addresses: [],
    };
    const groups = advertisements.map((advertisement) => [advertisementEntry(advertisement, metricType)]);
    this.context.signAddresses(MessageType.TC, groups.flat());
    const size = Math.min(...this.current.interfaceNames.map((name) => this.context.maximumMessageSize(name)));
    const parts = splitToFit(base, groups, size);
    return complete && parts.length === 1 ? [{ ...parts[0]!, tlvs: [...common, ansnTlv(ansn, true)] }] : parts;
  }
}

// Back-off. TC_INTERVAL and T_HOLD_TIME grow while the topology is stable, as RFC 7181 §5.5 allows. Any router's change
// brings them back: a router that has just come then learns the whole topology as soon as it would at a fixed interval.

type BackoffSettings = Pick<Olsrv2Settings, "timing" | "tcHoldTime" | "tcMaxInterval">;

/** After a change, this many intervals and one more pass before any grows: a TC may be lost while MPRs settle. */
const STEADY_ROUNDS = 2;

export interface TcTimes {
  interval: Millis;
  validity: Millis;
}

class TcBackoff {
  private changedAt: Millis;

  constructor(
    private readonly clock: Clock,
    private readonly settings: () => BackoffSettings,
  ) {
    this.changedAt = clock.now();
  }

  get slowed(): boolean {
    return this.times().interval > this.settings().timing.interval;
  }

  noteTopologyChange(): void {
    this.changedAt = this.clock.now();
  }

  /** For a TC whose successor may be kept back for so long. */
  timesAllowing(wait: Millis): TcTimes {
    const plain = this.times();
    return wait > 0
      ? this.times(
          Math.max(
            this.clock.now() - this.changedAt,
            STEADY_ROUNDS * this.settings().timing.interval + plain.interval + wait,
          ),
        )
      : plain;
  }

  /** For a TC that is sent now. It is valid until as many later ones are due as at a fixed interval, or more. */
  times(quietFor: Millis = this.clock.now() - this.changedAt): TcTimes {
    const { timing, tcHoldTime, tcMaxInterval } = this.settings();
    if (tcMaxInterval <= timing.interval) return { interval: timing.interval, validity: tcHoldTime };
    const intervalAfter = (quiet: Millis): Millis =>
      Math.min(tcMaxInterval, Math.max(timing.interval, quiet - STEADY_ROUNDS * timing.interval));
    const interval = intervalAfter(quietFor);
    const rounds = Math.floor(tcHoldTime / timing.interval) + (interval > timing.interval ? SPARE_ROUNDS : 0);
    let validity = 0;
    for (let round = 0; round < rounds; round++) validity += intervalAfter(quietFor + validity);
    return { interval, validity: Math.max(tcHoldTime, validity) };
  }
}

// Throttling. Each TC costs every router some work, so routers that are short of processor time would bury one another,
// and lose their links. Such a router holds its TCs back, but never beyond the interval that the last one stated.

/** Timers are this late on a machine that is merely in use. */
const NORMAL_LAG: Millis = 10;

const WAIT_PER_LAG = 100;

/** The flood that follows a wait may bring the shortage back. */
const REMEMBERED_FOR: Millis = 30_000;

const RECHECK_DELAY: Millis = 200;

class TcThrottle {
  private waitingSince: Millis | undefined;
  private promisedBy: Millis = Infinity;
  private longest = { wait: 0, at: EXPIRED };

  constructor(private readonly context: Pick<ProtocolContext, "clock" | "count" | "random">) {}

  /** For a TC that is due: after how long to ask again, or 0 if it is to go now. */
  postponement(): Millis {
    const { clock, count } = this.context;
    const now = clock.now();
    const left = Math.min((this.waitingSince ?? now) + this.wait(), this.promisedBy) - now;
    if (left <= 0) {
      this.waitingSince = undefined;
      return 0;
    }
    if (this.waitingSince === undefined) count("tc.postponed");
    this.waitingSince ??= now;
    return Math.min(left, RECHECK_DELAY * (1 + this.context.random()));
  }

  /** What a TC should add to the interval that it states. */
  headroom(): Millis {
    this.wait();
    return this.longest.wait;
  }

  promise(interval: Millis): void {
    this.promisedBy = this.context.clock.now() + interval;
  }

  private wait(): Millis {
    const { clock } = this.context;
    const wait = WAIT_PER_LAG * Math.max(0, (clock.lag?.() ?? 0) - NORMAL_LAG);
    if (wait >= this.longest.wait || clock.now() - this.longest.at > REMEMBERED_FOR)
      this.longest = { wait, at: clock.now() };
    return wait;
  }
}

// When this router sends TCs, and in which messages (RFC 7181 §16.1, §16.2 and §17.4).
import { type Address, ADDRESS_LENGTH } from "../../wire/address.js";
import { MessageType } from "../../wire/code-points.js";
import { splitToFit } from "../../wire/rfc5444/encode.js";
import type { Message, Tlv } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { EXPIRED } from "../core/alarm.js";
import type { LastingValue, ProtocolContext } from "../core/context.js";
import { timeTlvs } from "../core/message-times.js";
import { MessageSchedule, type Occasion, type Sent } from "../core/schedule.js";
import { type SequenceCounter, sequenceDistance } from "../core/sequence.js";
import { type Content, differs } from "./advertised-content.js";
import type { Olsrv2Settings } from "./config.js";
import type { DualStack } from "./dual-stack.js";
import { stretchedByDistance } from "./hop-limits.js";
import { CAPABILITY_TLV } from "./source-specific.js";
import { type Advertisement, advertisementEntry, ansnTlv, keyOf, sameAdvertisement } from "./tc-message.js";
import { TcPace, type TcTimes } from "./tc-pace.js";
import { TcPatience } from "./tc-patience.js";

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
const MOST_IN_FLIGHT = 64;

/** For so many TC intervals after its start, a router takes it that others may be starting too. */
const YOUNG_ROUNDS = 3;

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
  private readonly pace: TcPace;
  private readonly patience: TcPatience;
  /** Whether a run has sent TCs that stay valid for long. */
  private readonly hasSlowed: LastingValue;

  constructor(
    private readonly context: ProtocolContext,
    private settings: Olsrv2Settings,
    helloInterval: Millis,
    private readonly dualStack: Pick<DualStack, "send">,
    private readonly sent: TcSent,
  ) {
    this.startedAt = context.clock.now();
    this.ansns = context.lastingCounter("ansn");
    this.sequenceNumbers = context.lastingCounter("tc-sequence");
    this.pace = new TcPace(context.clock, () => this.settings);
    this.hasSlowed = context.lastingValue("slowed");
    // What an earlier run advertised must be withdrawn, even if this one has nothing to say.
    if (this.hasSlowed.load() === true || context.resumed)
      this.emptyUntil = context.clock.now() + this.pace.times(Infinity).validity;
    // A TC sent before every neighbour has been heard again would withdraw links that are still good. The wait must
    // leave the earlier run's last TC valid.
    const spare = settings.tcHoldTime - settings.timing.interval;
    const silence = context.resumed ? Math.min(1.5 * helloInterval, spare / 2) : 0;
    const send = (occasion: Occasion): Sent => this.send(occasion);
    this.schedule = new MessageSchedule(context, settings.timing, send, silence, () => this.postponement());
    this.patience = new TcPatience(context);
    // After a restart, the times that were promised are not known.
    if (context.resumed) this.patience.promise(0);
  }

  /** §5.5. The next TC goes all the way, so that the farthest routers learn the new times too. */
  reconfigure(settings: Olsrv2Settings): void {
    const { tcHoldTime, hopLimits } = this.settings;
    this.schedule.retime(settings.timing, tcHoldTime * hopLimits.length);
    this.patternIndex = 0;
    this.settings = settings;
    this.noteNews();
  }

  /** For a new originator address, which has no earlier TC to keep its distance from. */
  sendAtOnce(): void {
    this.schedule.triggerAtOnce();
  }

  noteNews(): void {
    this.pace.noteNews();
    this.schedule.resume();
  }

  /** The first TC of another router shows a part of the network that our earlier ones may not have reached. */
  greet(): void {
    const { repeatChanges, timing } = this.settings;
    const young = this.context.clock.now() < this.startedAt + YOUNG_ROUNDS * timing.interval;
    if (repeatChanges && young) this.schedule.trigger();
  }

  /** Someone lacks TCs that are not due for a long time. A new ANSN is news, to which every router answers. */
  wakeOthers(): void {
    if (this.pace.slowed) {
      this.emptyUntil = Math.max(this.emptyUntil, this.context.clock.now() + this.settings.advertisedHoldTime);
      this.schedule.trigger();
    }
    this.needsNewAnsn = true;
    this.noteNews();
  }

  update(advertised: Advertised): void {
    const changed =
      advertised.originator !== this.current.originator ||
      Boolean(advertised.routesBySource) !== Boolean(this.current.routesBySource) ||
      advertised.tlvs?.length !== this.current.tlvs?.length ||
      differs(advertised.content, this.current.content);
    this.current = advertised;
    if (changed) this.schedule.trigger();
    this.noteNews();
  }

  sentLately(sequenceNumber: number): boolean {
    return this.lastNumber !== undefined && sequenceDistance(this.lastNumber, sequenceNumber) < MOST_IN_FLIGHT;
  }

  private postponement(): Millis {
    const maySlow = this.settings.tcMaxInterval > this.settings.timing.interval;
    return maySlow && this.current.content.size > 0 ? this.patience.postponement() : 0;
  }

  private send({ triggered, mayBePartial }: Occasion): Sent {
    const { originator, interfaceNames, content } = this.current;
    const now = this.context.clock.now();
    const idle = content.size === 0 ? this.current.idle : undefined;
    const paced = this.pace.times();
    const times = idle ?? this.pace.timesAllowing(this.patience.allowance());
    const gap = Math.min(paced.interval, times.interval);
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
    const news = all.filter(
      (advertisement) => !sameAdvertisement(this.lastSent.get(keyOf(advertisement)), advertisement),
    );
    const onlyAdditions =
      news.length > 0 && news.length < all.length && [...this.lastSent.keys()].every((key) => content.has(key));
    const partial = this.settings.incremental && mayBePartial && onlyAdditions;
    this.lastSent = content;

    // News goes all the way, and a full TC that does so starts the pattern anew (§5.5).
    const { hopLimits } = this.settings;
    if (triggered && !partial) this.patternIndex = 0;
    const hopLimit = hopLimits[partial ? 0 : this.patternIndex++ % hopLimits.length]!;
    const sizes: number[] = [];
    for (const message of this.messages({ originator, hopLimit }, times, partial ? news : all, !partial)) {
      this.lastNumber = this.sequenceNumbers.next();
      const bytes = this.context.encode({ ...message, sequenceNumber: this.lastNumber });
      for (const name of interfaceNames) this.dualStack.send(name, bytes, hopLimit, 0);
      this.context.count("tc.sent");
      sizes.push(bytes.length);
    }
    if (!partial) this.patience.promise(times.interval);
    this.sent(interfaceNames, partial ? news : all, sizes, triggered);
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

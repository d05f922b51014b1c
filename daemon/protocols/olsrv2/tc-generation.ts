// When this router sends TCs, and in which messages (RFC 7181 §16.1, §16.2 and §17.4). A TC is due:
// - every TC_INTERVAL, which `TcBackoff` lengthens while there is no news;
// - when the advertised content changes (`update`), and with `repeatChanges` once more after TC_MIN_INTERVAL;
// - when another router may lack the last one (`wake`), or this router or a neighbour lacks others' (`wakeOthers`);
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
import { EXPIRED } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";
import { type Content, differs } from "./advertised-content.js";
import type { Olsrv2Settings } from "./config.js";
import { advertisementEntry, ansnTlv, CAPABILITY_TLV, keyOf, sameAdvertisement } from "./messages.js";
import type { Advertisement } from "./messages.js";
import { stretchedByDistance } from "./parameters.js";
import { type Flooded, Urgency, urgencyOfChange } from "./retransmission.js";
import { TcBackoff, type TcTimes } from "./tc-backoff.js";
import { TcNumbers } from "./tc-numbers.js";
import { TcThrottle } from "./tc-throttle.js";
import { Withdrawals } from "./withdrawals.js";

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

/** For so many TC intervals after its start, a router takes it that others may be starting too. */
const STARTUP_ROUNDS = 3;

/**
 * Among more routers, newcomers keep coming throughout the start. Most of a town's routers advertise nothing, and if each
 * said so again for every newcomer, those TCs would be most of the traffic and would exceed the receivers' limits.
 */
const FEW_ROUTERS = 64;

/** Among routers that move, links never cease to change. Their TCs are so many TC_MIN_INTERVALs apart. */
const CHURN_SPACING = 4;

/** A TC of so few addresses costs little, and comes from where there are few other ways. It waits half as long. */
const FEW_ADDRESSES = 3;

/** Each turn of the numbers has two TCs or more. */
const TURN_AFTER_ROUNDS = 1.2;

/** `sizes` has the octets of each message that the advertisements needed. */
export type TcSent = (
  interfaceNames: readonly string[],
  advertisements: readonly Advertisement[],
  sizes: readonly number[],
  triggered: boolean,
) => void;

export interface AdvertiserClient {
  isChurning(): boolean;
  routers(): number;
  hasNeighbors(): boolean;
  /** A TC is about to be made, so changes that could wait for one are to be told now. */
  beforeTc(): void;
  originate(message: Flooded, interfaceNames: readonly string[]): void;
  sent: TcSent;
  /** Of the other family. */
  sibling(): Advertiser | undefined;
}

export class Advertiser {
  current: Advertised = { originator: undefined, interfaceNames: [], content: new Map() };
  /** Of the last TC, if there has been one. */
  ansn: number | undefined;
  /** When that ANSN was first sent. */
  newsAt = EXPIRED;
  private lastSent: Content = new Map();
  private emptyUntil = EXPIRED;
  /** Until when TCs are not throttled. */
  private withdrawingUntil = EXPIRED;
  private needsLeap = false;
  private sentAt = EXPIRED;
  private wokenAt = EXPIRED;
  /** Unset until a TC has had a neighbour to hear it. */
  private turnAt: Millis | undefined;
  private isSending = false;
  private isAccompanying = false;
  private idleSentAt = EXPIRED;
  private needsNewAnsn = true;
  private patternIndex = 0;
  private readonly startedAt: Millis;
  private readonly numbers: TcNumbers;
  private readonly withdrawals: Withdrawals;
  private readonly schedule: MessageSchedule;
  private readonly backoff: TcBackoff;
  private readonly throttle: TcThrottle;

  constructor(
    private readonly context: ProtocolContext,
    private settings: Olsrv2Settings,
    helloInterval: Millis,
    private readonly client: AdvertiserClient,
  ) {
    this.startedAt = context.clock.now();
    this.numbers = new TcNumbers(context);
    this.backoff = new TcBackoff(context.clock, () => this.settings);
    this.withdrawals = new Withdrawals(context.clock);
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
    this.endBackoff();
  }

  /** For a new originator address, which has no earlier TC to keep its distance from. */
  sendAtOnce(): void {
    this.schedule.triggerAtOnce();
  }

  /** Whether some router may lack the TCs that are old news here. */
  get isAwake(): boolean {
    return this.context.clock.now() < this.wokenAt + STARTUP_ROUNDS * this.settings.timing.interval;
  }

  /** Some router may lack our TC: it has just come within reach, or has started. */
  wake(): void {
    const { advertisedHoldTime, repeatChanges, timing } = this.settings;
    const starting = this.context.clock.now() < this.startedAt + STARTUP_ROUNDS * timing.interval;
    const isWorthIt = this.current.content.size > 0 || this.client.routers() <= FEW_ROUTERS;
    if (repeatChanges && starting && isWorthIt) this.schedule.trigger();
    this.wokenAt = this.context.clock.now();
    // Even with nothing to say: a twin that has just taken another address may have spoken in our name.
    if (this.backoff.isOn) this.emptyUntil = Math.max(this.emptyUntil, this.context.clock.now() + advertisedHoldTime);
    this.endBackoff();
  }

  /** Someone lacks TCs that are not due for a long time. A leap of our ANSN ends the back-off of every router. */
  wakeOthers(): void {
    this.endBackoff();
    if (!this.backoff.isOn || !this.client.hasNeighbors()) return;
    this.wake();
    this.needsNewAnsn = this.needsLeap = true;
    this.schedule.trigger();
  }

  update(advertised: Advertised): void {
    const { current } = this;
    this.current = advertised;
    const changed =
      advertised.originator !== current.originator ||
      Boolean(advertised.routesBySource) !== Boolean(current.routesBySource) ||
      advertised.tlvs?.length !== current.tlvs?.length ||
      differs(advertised.content, current.content);
    if (!changed) return;
    const withdrawing = !this.isSending && [...this.lastSent.keys()].some((key) => !advertised.content.has(key));
    if (advertised.originator !== current.originator) this.withdrawPast();
    if (withdrawing) this.withdrawingUntil = this.context.clock.now() + this.settings.advertisedHoldTime;
    if (this.client.isChurning() && this.dropsNetwork()) this.schedule.triggerAtOnce();
    else this.schedule.trigger();
    this.endBackoff(withdrawing);
  }

  /**
   * Others may believe TCs with our originator address that this run did not send: those of an earlier run, which a lost
   * state file hides, or those of a router that had the address too.
   */
  withdrawPast(): void {
    this.withdrawals.noteValidity(this.longestValidity());
    this.endBackoff(true);
  }

  sentLately(sequenceNumber: number): boolean {
    return this.numbers.wasUsedLately(sequenceNumber);
  }

  /** TCs of both families that leave together are relayed together, in half as many packets. */
  private accompany(leader: Advertiser): void {
    if (leader.isAccompanying || !this.backoff.isOn || !this.client.isChurning()) return;
    this.isAccompanying = true;
    this.schedule.accompany();
    this.isAccompanying = false;
  }

  private endBackoff(withdrawing = false): void {
    this.backoff.reset(withdrawing);
    this.schedule.resume();
  }

  private longestValidity(): Millis {
    return stretchedByDistance(this.backoff.times().validity, this.settings.hopLimits).time;
  }

  private dropsNetwork(): boolean {
    return [...this.lastSent].some(([key, { distance }]) => distance !== undefined && !this.current.content.has(key));
  }

  private postponement(): Millis {
    if (!this.backoff.isOn || this.isAccompanying) return 0;
    const { content } = this.current;
    const now = this.context.clock.now();
    const { interval, minInterval } = this.settings.timing;
    const spacing = content.size <= FEW_ADDRESSES ? CHURN_SPACING / 2 : CHURN_SPACING;
    const early = this.sentAt + Math.min(interval, spacing * minInterval) - now;
    if (early > 0 && this.client.isChurning() && !this.dropsNetwork()) return early;
    return now >= this.withdrawingUntil && content.size > 0 ? this.throttle.postponement() : 0;
  }

  private send({ triggered, mayBePartial }: Occasion): Sent {
    this.isSending = true;
    if (this.current.originator !== undefined) this.client.beforeTc();
    this.isSending = false;
    const { originator, interfaceNames, content } = this.current;
    const { advertisedHoldTime, repeatChanges, timing } = this.settings;
    const now = this.context.clock.now();
    const idle = content.size === 0 ? this.current.idle : undefined;
    const times = idle ?? this.backoff.times(this.throttle.headroom(), content.size === 0);
    const gap = Math.min(this.backoff.times(0, content.size === 0).interval, times.interval);
    this.schedule.stretchOnce(gap);
    if (originator === undefined || interfaceNames.length === 0) return "nothing";
    // Withdrawing the past begins when there is someone to hear it.
    if (this.turnAt === undefined) this.withdrawals.noteValidity(this.longestValidity());
    const withdraws = now < this.emptyUntil || (now < this.withdrawals.believedUntil && this.client.hasNeighbors());
    if (content.size > 0 || this.lastSent.size > 0)
      this.emptyUntil = Math.max(this.emptyUntil, now + advertisedHoldTime);
    else if (!withdraws && !(idle && now + gap > this.idleSentAt + idle.interval)) return "nothing";
    this.idleSentAt = idle ? now : EXPIRED;
    this.sentAt = now;

    const isNews = differs(content, this.lastSent);
    if (isNews) this.withdrawals.noteChange(this.lastSent, content);
    if (content.size > 0) this.withdrawals.noteValidity(this.longestValidity());
    const isFirstHeard = this.turnAt === undefined && this.client.hasNeighbors();
    if ((isNews || isFirstHeard) && repeatChanges && !this.client.isChurning())
      this.context.clock.after(timing.minInterval, () => this.schedule.trigger());

    // Only what is sent takes a new ANSN, so a burst of changes uses one.
    const turns = now >= (this.turnAt ?? Infinity);
    if (isFirstHeard || turns) this.turnAt = now + TURN_AFTER_ROUNDS * timing.interval;
    const turned = turns && this.numbers.turn();
    if (this.needsNewAnsn || isNews || turned) [this.ansn, this.newsAt] = [this.numbers.nextAnsn(this.needsLeap), now];
    this.needsNewAnsn = this.needsLeap = false;
    const all = [...content.values()];
    const urgency = this.newsAt === now ? urgencyOfChange([...this.lastSent.values()], all) : Urgency.REFRESH;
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
      const sequenceNumber = this.numbers.nextSequenceNumber();
      const bytes = this.context.encode({ ...message, sequenceNumber });
      this.client.originate({ originator, sequenceNumber, bytes, hopLimit, urgency }, interfaceNames);
      this.context.count("tc.sent");
      sizes.push(bytes.length);
    }
    if (!partial) this.throttle.promise(times.interval);
    this.client.sent(interfaceNames, partial ? changed : all, sizes, triggered);
    this.client.sibling()?.accompany(this);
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
    const size = Math.min(...this.current.interfaceNames.map((name) => this.context.maximumMessageSize(name)));
    const split = (listed: Advertisement[]): Message[] => {
      const groups = listed.map((advertisement) => [advertisementEntry(advertisement, metricType)]);
      this.context.signAddresses(MessageType.TC, groups.flat());
      return splitToFit(base, groups, size);
    };
    const parts = split(advertisements);
    if (!complete) return parts;
    if (parts.length === 1) return [{ ...parts[0]!, tlvs: [...common, ansnTlv(ansn, true)] }];
    const withdrawn = this.withdrawals.named(this.current.content);
    return withdrawn.length === 0 ? parts : split([...withdrawn, ...advertisements]);
  }
}

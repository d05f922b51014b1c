// What the packets from one neighbour tell of the link: how much it loses, and whether that still holds. A long memory
// gives the loss. Two cumulative sums (Page's CUSUM) are the short one: each gathers evidence, in nats, that the link
// has become much worse or much better, and a change that is believed starts the long memory afresh.
import type { Millis } from "../../wire/time-value.js";
import { LONGEST_GAP, sequenceDistance } from "../common/sequence.js";

/** A packet that is further behind than this is not late, but of a neighbour that has begun to count again. */
const REORDERED = 8;

const PACKETS_REMEMBERED = 256;

/** What it takes to believe in a change. Where links come and go, one lost packet on a clean link is enough. */
const EVIDENCE = { calm: 13.5, restless: 3.5, perFalseAlarm: 1.5 } as const;

/** The loss of a link that fades, and the share of its loss that one which has become better keeps. */
const FADING_LOSS = 0.6;
const BETTER = 0.2;

/** Most links lose nothing at all, so one that has lost nothing is taken to have lost only this much of a packet. */
const TRACE_OF_LOSS = 0.02;

/** A link proves itself by so many packets in a row, over so many of its neighbour's HELLO intervals. */
const PROOF = { packets: 4, intervals: 2, restlessIntervals: 4 } as const;

/** Or it is taken for what it is, once so many packets have been sent over it. Where links move, few are steady. */
const SETTLED_AFTER = { calm: 16, restless: 96 } as const;

/** So many packets in a row show a link that has been good at some time. */
const GOOD_RUN = 10;

/** How likely it may be that a silence which ends a link was only its usual loss. A lossy link settles for less. */
const FALSE_LOSS_CHANCE = { wanted: 1e-7, atMost: 2e-4 } as const;

/** In HELLO intervals. Routes over a dead link stay that long, so only a poor link is given more than `lossy`. */
export const PATIENCE = { churning: 4, usual: 8, lossy: 10 } as const;

/** A poor link may miss one HELLO for so many packets of its history. */
const PACKETS_PER_PATIENCE = 3;

/** A poor link loses more than this. Bursts can make one that loses half as much seem to come close. */
export const POOR = 0.65;

/** A silence is suspicious when it is this unlikely, or after so many HELLOs. */
const SUSPICION = { chance: 0.01, hellos: 3 } as const;

/** Jitter only shortens an interval, so this need cover no more than delays on the way. */
const LATENESS = 0.1;

/** The packets since evidence of a change began to gather. */
class Evidence {
  nats = 0;
  lost = 0;
  sent = 0;

  /** For a packet that came after `lost` others did not, if loss has gone from `usual` to `changed`. */
  weigh(lost: number, usual: number, changed: number): void {
    this.nats += lost * Math.log(changed / usual) + Math.log((1 - changed) / (1 - usual));
    this.lost += lost;
    this.sent += lost + 1;
    if (this.nats <= 0) this.clear();
  }

  clear(): void {
    this.nats = this.lost = this.sent = 0;
  }
}

export class LinkHistory {
  /** The long memory, in packets. Older ones count less. */
  lost = 0;
  sent = 0;
  /** Grows whenever the long memory starts afresh. */
  epoch = 0;
  hasBeenGood = false;
  heardAt: Millis;
  helloInterval: Millis = 0;
  /** Whether the present silence has raised doubt. */
  isSilent = false;
  /** Where links stay put, losses on the way in say nothing of the way out. Any other doubt is of both. */
  isDoubtOneWay = false;
  /** Whether the neighbour answers a solicitation, and whether the present silence has led to one. */
  answers = false;
  isAsked = false;
  private readonly worse = new Evidence();
  private readonly better = new Evidence();
  private wasTrusted = false;
  private run = 0;
  private runSince: Millis;
  private sentInDoubt = 0;
  private falseAlarms = 0;
  private packetNumber: number | undefined;
  private helloDueAt: Millis = Infinity;

  /** A link in doubt is new, fading or silent. */
  constructor(
    public inDoubt: boolean,
    now: Millis,
  ) {
    this.heardAt = this.runSince = now;
  }

  get loss(): number {
    return this.lost / Math.max(1, this.sent);
  }

  /** A neighbour that numbers no packets leaves only its silences to go by. */
  noteHello(interval: Millis, now: Millis, numbered: boolean, restless: boolean): void {
    const missed = Math.max(0, Math.ceil((now - this.helloDueAt) / this.helloInterval - LATENESS));
    this.helloInterval = interval;
    this.helloDueAt = now + interval;
    if (!numbered) this.count(Math.min(missed, LONGEST_GAP), now, restless);
  }

  /** Returns whether the neighbour has restarted, which it can do so quickly that its link never lapses. */
  notePacket(sequenceNumber: number, now: Millis, restless: boolean): boolean {
    const last = this.packetNumber ?? sequenceNumber - 1;
    const ahead = sequenceDistance(sequenceNumber, last);
    const behind = sequenceDistance(last, sequenceNumber);
    if (behind > REORDERED) this.packetNumber = sequenceNumber;
    if (now > this.helloDueAt) this.helloDueAt = now + this.helloInterval;
    this.count(ahead > LONGEST_GAP ? 0 : Math.max(0, ahead - 1), now, restless);
    return ahead > LONGEST_GAP && behind > LONGEST_GAP;
  }

  /** When a silence that has begun will be too long to be the link's usual loss. */
  doubtfulAt(restless: boolean): Millis {
    const loss = Math.max(this.expectedLoss, restless ? 0 : this.lossAtWorst);
    return this.afterMissing((this.threshold(restless) - this.worse.nats) / -Math.log(loss));
  }

  /** When it is worth asking about. A poor link would lose the questions too. */
  get suspiciousAt(): Millis {
    const loss = this.lossAtWorst;
    if (!this.answers || loss === 0 || loss >= POOR) return Infinity;
    return this.afterMissing(Math.min(SUSPICION.hellos, Math.log(SUSPICION.chance) / Math.log(loss)));
  }

  /** When it will be too long for the link to be kept. */
  deadAt(restless: boolean, churning: boolean): Millis {
    const loss = this.lossAtWorst;
    // One burst can make a link seem poor, so its patience grows with the evidence.
    const earned = Math.max(PATIENCE.lossy, this.sent / PACKETS_PER_PATIENCE);
    // A link that has never been good may lose more than it has shown yet.
    if (!restless && !this.hasBeenGood) return this.afterMissing(loss > POOR ? earned : PATIENCE.lossy);
    return this.afterMissing(Math.min(hellosToOutlast(loss), earned, churning ? PATIENCE.churning : Infinity));
  }

  get isFlawless(): boolean {
    return this.lost < 0.5;
  }

  /** The loss that so few packets may well hide. */
  get lossAtWorst(): number {
    const margin = Math.sqrt(this.lost) / (this.sent + 1);
    if (this.isFlawless) return 0;
    // That a link is poor has to be shown.
    return this.loss - margin / 2 > POOR ? Math.min(0.99, this.loss + margin / 2) : Math.min(POOR, this.loss + margin);
  }

  noteSilence(): void {
    this.isSilent = true;
    this.wasTrusted = !this.inDoubt;
    this.doubt();
  }

  private afterMissing(hellos: number): Millis {
    return this.helloDueAt + (Math.max(1, Math.ceil(hellos)) - 1 + LATENESS) * this.helloInterval;
  }

  private get expectedLoss(): number {
    return (this.lost + TRACE_OF_LOSS) / (this.sent + 1);
  }

  private threshold(restless: boolean): number {
    const hasty = EVIDENCE.restless + EVIDENCE.perFalseAlarm * this.falseAlarms;
    return restless ? Math.min(hasty, EVIDENCE.calm) : EVIDENCE.calm;
  }

  private count(gap: number, now: Millis, restless: boolean): void {
    // One outage of a good link says nothing of its loss. A silence of any other is its loss.
    const lost = this.isSilent && this.wasTrusted && this.hasBeenGood ? 0 : gap;
    // A neighbour that was merely busy leaves no gap.
    if (this.isSilent && this.wasTrusted && gap === 0) this.inDoubt = false;
    else if (gap > 0 || this.isSilent) [this.run, this.runSince] = [0, now];
    this.isSilent = this.isAsked = false;
    this.heardAt = now;
    if (++this.run >= GOOD_RUN) this.hasBeenGood = true;
    const usual = this.expectedLoss;
    this.worse.weigh(lost, usual, Math.max(FADING_LOSS, (1 + usual) / 2));
    this.better.weigh(lost, usual, BETTER * usual);
    const kept = Math.min(1, PACKETS_REMEMBERED / (this.sent + lost + 1));
    this.lost = kept * (this.lost + lost);
    this.sent = kept * (this.sent + lost + 1);

    // In doubt, only a history from before the doubt can be contradicted.
    const hasPast = !this.inDoubt || this.sent - this.sentInDoubt - lost > SETTLED_AFTER.calm;
    if (hasPast && this.worse.nats >= this.threshold(restless && !this.inDoubt)) {
      this.doubt(!restless && (!this.inDoubt || this.isDoubtOneWay));
      this.restart(0, 0);
    } else if (this.inDoubt) this.judge(lost, now, restless);
    else if (this.better.nats >= EVIDENCE.calm) this.restart(this.better.lost, this.better.sent);
  }

  private doubt(oneWay = false): void {
    this.isDoubtOneWay = oneWay;
    this.inDoubt = true;
    this.sentInDoubt = 0;
  }

  private judge(lost: number, now: Millis, restless: boolean): void {
    this.sentInDoubt += lost + 1;
    const lasted = (now - this.runSince) / this.helloInterval;
    const proved = this.run >= PROOF.packets && lasted >= (restless ? PROOF.restlessIntervals : PROOF.intervals);
    if (!proved && this.sentInDoubt < (restless ? SETTLED_AFTER.restless : SETTLED_AFTER.calm)) return;
    this.inDoubt = false;
    this.worse.clear();
    if (!proved || !restless) return;
    // What a neighbour lost while it came into range is past.
    if (this.epoch > 0) this.falseAlarms++;
    this.restart(0, this.run);
  }

  private restart(lost: number, sent: number): void {
    this.lost = lost;
    this.sent = sent;
    this.epoch++;
    this.worse.clear();
    this.better.clear();
  }
}

/** So many HELLOs are hardly ever lost in a row. */
export function hellosToOutlast(loss: number): number {
  const [wanted, atLeast] = [FALSE_LOSS_CHANCE.wanted, FALSE_LOSS_CHANCE.atMost].map((chance) =>
    Math.ceil(Math.log(chance) / Math.log(loss)),
  );
  if (loss > POOR) return atLeast!;
  return Math.min(wanted!, PATIENCE.lossy, Math.max(PATIENCE.usual, atLeast!));
}

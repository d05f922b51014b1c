// Keeps the history of each link, and acts on silence. It is the "link quality" of RFC 6130 §14, judged by the receiver
// for each link alone: a HELLO is valid for as long as the poorest link needs, and a clean link need not wait that out.
import { type Millis, roundedUp } from "../../wire/time-value.js";
import { Alarm, EXPIRED } from "../common/timers.js";
import type { Reception } from "../host/context.js";
import { LinkHistory } from "./link-history.js";
import type { Hello } from "./messages.js";
import type { Neighborhood } from "./neighborhood.js";
import { answersSolicitations } from "./solicitation.js";
import type { Link } from "./tuples.js";

/** A router whose timers are this late can neither send its HELLOs in time, nor tell whether others have. */
export const STARVED: Millis = 150;

/** For so many HELLO intervals after an interface starts, all its links are new, and none has to prove itself. */
const STARTUP_INTERVALS = 8;

/** For so long after a good link has died, an interface expects others to. */
const RESTLESS_FOR: Millis = 60_000;

/** Without that expectation, doubt waits for this share of `helloHoldTime`: the neighbour may be merely busy. */
const CALM_SHARE = 0.75;

/** A poor link loses its tuple often, and would otherwise come back each time with a clean record. */
const KEPT_FOR: Millis = 128_000;

/** Silences are judged on a beat, so that all links and both families wake the process together. */
const BEAT: Millis = 200;

/** A link is given up when so unlikely a run of solicitations has had no answer. */
const UNANSWERED = 3e-4;

export interface MonitorEvents {
  doubtChanged(link: Link): void;
  neighborRestarted(link: Link): void;
  /** A HELLO is to ask for the neighbour's. Gives the share of ours that the neighbour misses. */
  solicit(link: Link): number;
}

interface Watched {
  history: LinkHistory;
  /** The latest, which may have been removed. */
  link: Link;
  /** When the last packet came before the silence that ended it. */
  endedAfter: Millis | undefined;
  /** In this silence: when it was last asked, and how likely it is that all has been lost by chance. */
  askedAt: Millis;
  chance: number;
}

export class LinkMonitor {
  /** By interface and source address. */
  private readonly watched = new Map<string, Watched>();
  private readonly startedAt = new Map<string, Millis>();
  private readonly restlessUntil = new Map<string, Millis>();
  private readonly churningUntil = new Map<string, Millis>();
  private readonly alarm: Alarm;

  constructor(
    private readonly neighborhood: Neighborhood,
    private readonly events: MonitorEvents,
  ) {
    this.alarm = new Alarm(neighborhood.clock, () => this.judgeSilences());
  }

  noteStart(interfaceName: string): void {
    this.startedAt.set(interfaceName, this.neighborhood.clock.now());
  }

  noteStop(interfaceName: string): void {
    this.startedAt.delete(interfaceName);
  }

  /** Whether links come and go there, as they do between routers that move. */
  isRestless(interfaceName: string): boolean {
    return this.neighborhood.clock.now() < (this.restlessUntil.get(interfaceName) ?? EXPIRED);
  }

  /** Whether more than one has gone lately. Telling of each change at once would then never end. */
  isChurning(interfaceName: string): boolean {
    return this.neighborhood.clock.now() < (this.churningUntil.get(interfaceName) ?? EXPIRED);
  }

  noteHello(link: Link, hello: Hello, reception: Reception): void {
    const history = (link.history ??= this.historyFor(link, reception));
    const { inDoubt } = history;
    const { packet, interfaceName, source } = reception;
    // The packets of a neighbour that does not list their source address cannot be told from a stranger's.
    const numbered = packet.sequenceNumber !== undefined && this.neighborhood.linkFrom(interfaceName, source) === link;
    history.answers = answersSolicitations(hello);
    history.noteHello(
      hello.interval ?? hello.validity,
      this.neighborhood.clock.now(),
      numbered,
      this.isRestless(link.interfaceName),
    );
    this.noted(link, history, inDoubt);
  }

  notePacket({ interfaceName, source, packet: { sequenceNumber } }: Reception): void {
    const link = this.neighborhood.linkFrom(interfaceName, source);
    const history = link?.history;
    if (!history || sequenceNumber === undefined) return;
    const { inDoubt } = history;
    const restarted = history.notePacket(sequenceNumber, this.neighborhood.clock.now(), this.isRestless(interfaceName));
    if (restarted) this.events.neighborRestarted(link);
    this.noted(link, history, inDoubt);
  }

  /** The router is awake anyway, so what would wake it before `time` is done now. */
  anticipate(time: Millis): void {
    this.alarm.ringEarly(time);
  }

  private noted(link: Link, history: LinkHistory, wasInDoubt: boolean): void {
    link.loss = history.loss;
    if (history.inDoubt !== wasInDoubt) this.events.doubtChanged(link);
    this.watch(Math.min(this.doubtfulAt(link, history), history.suspiciousAt));
  }

  private historyFor(link: Link, { interfaceName, source }: Reception): LinkHistory {
    const { clock, limits } = this.neighborhood;
    const [now, key] = [clock.now(), `${interfaceName} ${source}`];
    const known = this.watched.get(key)?.history;
    if (!known && this.watched.size >= 2 * limits.links.max) {
      for (const [other, { link }] of this.watched) if (!this.neighborhood.has(link)) this.watched.delete(other);
    }
    const { interval } = this.neighborhood.settingsOf(interfaceName).timing;
    const starting = now < this.startedAt.get(interfaceName)! + STARTUP_INTERVALS * interval;
    const history = known && now - known.heardAt < KEPT_FOR ? known : new LinkHistory(!starting, now);
    this.watched.set(key, { history, link, endedAfter: undefined, askedAt: EXPIRED, chance: 1 });
    return history;
  }

  private doubtfulAt({ interfaceName }: Link, history: LinkHistory): Millis {
    if (this.isRestless(interfaceName)) return history.doubtfulAt(true);
    const { helloHoldTime } = this.neighborhood.settingsOf(interfaceName);
    return Math.max(history.doubtfulAt(false), history.heardAt + CALM_SHARE * helloHoldTime);
  }

  private deadAt({ interfaceName }: Link, history: LinkHistory): Millis {
    const { helloHoldTime, timing } = this.neighborhood.settingsOf(interfaceName);
    return Math.max(
      history.deadAt(this.isRestless(interfaceName), this.isChurning(interfaceName)),
      history.heardAt + helloHoldTime * Math.max(1, history.helloInterval / timing.interval),
    );
  }

  private watch(time: Millis): void {
    this.alarm.noLaterThan(Math.ceil(time / BEAT) * BEAT);
  }

  private judgeSilences(): void {
    const { neighborhood } = this;
    const now = neighborhood.clock.now();
    if ((neighborhood.clock.lag?.() ?? 0) > STARVED) return this.watch(now + 5 * BEAT);
    for (const [key, watched] of this.watched) {
      const { history, link } = watched;
      if (!this.startedAt.has(link.interfaceName) || (now - history.heardAt > KEPT_FOR && !neighborhood.has(link)))
        this.watched.delete(key);
      else if (watched.endedAfter !== history.heardAt) this.judgeSilence(watched, now);
    }
  }

  /** Returns whether the neighbour has been asked often enough. */
  private solicit(watched: Watched, now: Millis): boolean {
    const { history, link } = watched;
    if (link.status !== "symmetric" || this.isChurning(link.interfaceName)) return false;
    const { minInterval, interval } = this.neighborhood.settingsOf(link.interfaceName).timing;
    const spacing = Math.max(minInterval, interval / 5);
    const dueAt = history.isAsked ? watched.askedAt + spacing : history.suspiciousAt;
    if (dueAt > now) this.watch(dueAt);
    if (dueAt > now) return false;
    if (!history.isAsked) watched.chance = 1;
    if (watched.chance < UNANSWERED) return true;
    history.isAsked = true;
    watched.askedAt = dueAt + BEAT > now ? dueAt : now;
    watched.chance *= 1 - (1 - this.events.solicit(link)) * (1 - history.loss);
    this.watch(watched.askedAt + spacing);
    return false;
  }

  private judgeSilence(watched: Watched, now: Millis): void {
    const { history, link } = watched;
    const unanswered = this.solicit(watched, now);
    if (!history.isSilent) {
      const doubtfulAt = this.doubtfulAt(link, history);
      if (doubtfulAt > now && !unanswered) return this.watch(doubtfulAt);
      const { inDoubt, isDoubtOneWay } = history;
      history.noteSilence();
      if ((!inDoubt || isDoubtOneWay) && link.heardUntil > now) this.events.doubtChanged(link);
    }
    const deadAt = unanswered
      ? history.heardAt + this.neighborhood.settingsOf(link.interfaceName).helloHoldTime
      : this.deadAt(link, history);
    if (deadAt > now) return this.watch(deadAt);
    watched.endedAfter = history.heardAt;
    if (history.hasBeenGood) {
      if (this.isRestless(link.interfaceName)) this.churningUntil.set(link.interfaceName, now + RESTLESS_FOR);
      this.restlessUntil.set(link.interfaceName, now + RESTLESS_FOR);
    }
    // Whoever fixes the hold time, here or there, means it to be waited out.
    const { helloHoldTime, helloMaxHoldTime } = this.neighborhood.settingsOf(link.interfaceName);
    if (
      helloMaxHoldTime > helloHoldTime &&
      link.heardUntil - link.heardAt <= roundedUp(helloMaxHoldTime) + 1 &&
      link.heardUntil > now &&
      this.neighborhood.has(link)
    )
      this.neighborhood.giveUp(link);
  }
}

// The Directional Airtime metric (RFC 7779) for the links of one interface.
import type { Address } from "../../wire/address.js";
import { MAXIMUM_METRIC, representableMetric } from "../../wire/link-metric.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import { sequenceDistance } from "../common/sequence.js";
import { Alarm } from "../common/timers.js";
import type { Link } from "../nhdp/tuples.js";
import type { DatSettings } from "./config.js";
import { type LinkMetric, type MetricEnvironment, settingFor } from "./link-metric.js";
import { type RadioReports, radioReports } from "./radio-reports.js";

const DAT_MINIMUM_BITRATE = 1000;

/** §10.2. */
export function datMetric(loss: number, bitrate: number): number {
  if (loss === Infinity) return MAXIMUM_METRIC;
  const speed = Math.max(bitrate, DAT_MINIMUM_BITRATE) / DAT_MINIMUM_BITRATE;
  return representableMetric(((2 ** 24 / DAT_MAXIMUM_LOSS) * loss) / speed);
}

/** Small changes are ignored (Appendix D), but a link that has become perfect is not left just short of that. */
export function dampedLoss(advertised: number, measured: number, hysteresis: number): number {
  const significant = measured > advertised * (1 + hysteresis) || measured * (1 + hysteresis) < advertised;
  return significant || measured === 1 ? measured : advertised;
}

interface Peer {
  history: LossHistory;
  advertisedLoss: number;
}

export class DatMetric implements LinkMetric {
  /**
   * By source address rather than in the Link Tuple: a bad link loses its tuple often, and would come back each
   * time with a clean record.
   */
  private readonly peers = new Map<Address, Peer>();
  private readonly peerOfLink = new WeakMap<Link, Peer>();
  private readonly refresh: Alarm;
  private readonly radio: RadioReports;

  constructor(
    private settings: DatSettings,
    private readonly environment: MetricEnvironment,
  ) {
    const { context, nhdp, interfaceName } = environment;
    this.refresh = new Alarm(context.clock, () => this.update());
    this.radio = radioReports(context);
    this.radio.onChange(interfaceName, () => environment.changed());
    nhdp.extend({
      inspect: (hello, reception) => {
        if (reception.interfaceName !== interfaceName) return undefined;
        return ({ link }) => {
          if (!this.peers.has(reception.source)) this.makeRoom();
          const peer = entryOf(this.peers, reception.source, () => ({
            history: new LossHistory(this.settings),
            advertisedLoss: 1,
          }));
          // A link can outlive its history, and its metric then starts afresh.
          if (this.peerOfLink.get(link) !== peer) environment.changed();
          this.peerOfLink.set(link, peer);
          peer.history.noteHello(hello.interval ?? hello.validity, context.clock.now());
          this.refresh.noLaterThan(context.clock.now() + this.settings.refreshInterval);
        };
      },
    });
    context.onPacket(({ interfaceName: name, source, packet: { sequenceNumber } }) => {
      if (name !== interfaceName || sequenceNumber === undefined) return;
      this.peers.get(source)?.history.notePacket(sequenceNumber, context.clock.now());
    });
  }

  /** Links keep their metric until a history that was counted in another way has begun again. */
  reconfigure(settings: DatSettings): void {
    const counting = ["memoryLength", "refreshInterval", "helloTimeoutFactor", "restartDetection"] as const;
    if (counting.some((key) => settings[key] !== this.settings[key])) this.peers.clear();
    this.settings = settings;
  }

  incoming(link: Link): number {
    const bitrate =
      settingFor(link, this.settings.neighbors) ?? this.radio.of(link)?.receiveRate ?? this.settings.bitrate;
    return datMetric(this.peerOfLink.get(link)?.advertisedLoss ?? Infinity, bitrate);
  }

  /** There may be as many histories without a link as there may be links. */
  private makeRoom(): void {
    const { neighborhood } = this.environment.nhdp;
    if (this.peers.size < 2 * neighborhood.limits.links.max) return;
    const used = new Set(neighborhood.links().map((link) => this.peerOfLink.get(link)));
    for (const [source, peer] of this.peers) if (!used.has(peer)) this.peers.delete(source);
    this.environment.context.count("limit.dat.histories");
  }

  private update(): void {
    const now = this.environment.context.clock.now();
    let changed = false;
    for (const [source, peer] of this.peers) {
      const loss = dampedLoss(peer.advertisedLoss, peer.history.loss(now), this.settings.hysteresis);
      changed ||= loss !== peer.advertisedLoss;
      peer.advertisedLoss = loss;
      if (peer.history.empty) this.peers.delete(source);
      peer.history.slide();
    }
    // On the beat, so that all interfaces and both families wake the process together.
    const { refreshInterval } = this.settings;
    if (this.peers.size > 0) this.refresh.setAt((Math.round(now / refreshInterval) + 1) * refreshInterval);
    if (changed) this.environment.changed();
  }
}

// Packet loss from one neighbour over a sliding window (RFC 7779 §8 to §10).

const DAT_MAXIMUM_LOSS = 8;

class LossHistory {
  /** Rings whose newest entry is at `tail`. */
  private readonly received: Uint32Array;
  private readonly total: Uint32Array;
  private receivedSum = 0;
  private totalSum = 0;
  private tail = 0;
  private packetDueAt: Millis = Infinity;
  private helloInterval: Millis = 0;
  private lostIntervals = 0;
  private lastSequenceNumber: number | undefined;

  constructor(private readonly settings: DatSettings) {
    this.received = new Uint32Array(settings.memoryLength);
    this.total = new Uint32Array(settings.memoryLength);
  }

  get empty(): boolean {
    return this.receivedSum === 0;
  }

  /** §9.4. Only a neighbour that sends no packet sequence numbers is measured by its HELLOs. */
  noteHello(interval: Millis, now: Millis): void {
    this.helloInterval = interval;
    if (this.lastSequenceNumber === undefined) this.noteArrival(1, now);
  }

  /** §9.3. */
  notePacket(sequenceNumber: number, now: Millis): void {
    if (this.lastSequenceNumber === undefined) {
      this.clearTail();
      this.noteArrival(1, now);
    } else {
      const sent = sequenceDistance(sequenceNumber, this.lastSequenceNumber);
      this.noteArrival(sent === 0 || sent > this.settings.restartDetection ? 1 : sent, now);
    }
    this.lastSequenceNumber = sequenceNumber;
    this.lostIntervals = 0;
  }

  /** Transmissions per packet received, or Infinity if none was (§10.2). */
  loss(now: Millis): number {
    this.noteTimeouts(now);

    const window = this.settings.memoryLength * this.settings.refreshInterval;
    const received = this.receivedSum * Math.max(0, 1 - (this.helloInterval * this.lostIntervals) / window);
    return received < 1 ? Infinity : Math.min(this.totalSum / received, DAT_MAXIMUM_LOSS);
  }

  slide(): void {
    this.tail = (this.tail + 1) % this.settings.memoryLength;
    this.clearTail();
  }

  private clearTail(): void {
    this.count(-this.received[this.tail]!, -this.total[this.tail]!);
  }

  private count(received: number, total: number): void {
    this.received[this.tail]! += received;
    this.receivedSum += received;
    this.total[this.tail]! += total;
    this.totalSum += total;
  }

  private noteArrival(sent: number, now: Millis): void {
    this.noteTimeouts(now);
    this.count(1, sent);
    this.packetDueAt = now + this.helloInterval * this.settings.helloTimeoutFactor;
  }

  /** §10.1, caught up on demand, since nothing reads the result in between. */
  private noteTimeouts(now: Millis): void {
    if (this.packetDueAt > now) return;
    const missed = Math.floor((now - this.packetDueAt) / this.helloInterval) + 1;
    if (this.lastSequenceNumber === undefined) this.count(0, missed);
    else this.lostIntervals += missed;
    this.packetDueAt += missed * this.helloInterval;
  }
}

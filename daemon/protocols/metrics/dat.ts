// The Directional Airtime metric (RFC 7779) for the links of one interface.
import type { Address } from "../../wire/address.js";
import { MAXIMUM_METRIC, representableMetric } from "../../wire/link-metric.js";
import { entryOf } from "../common/collections.js";
import { type LinkHistory, POOR } from "../nhdp/link-history.js";
import type { Link } from "../nhdp/tuples.js";
import type { DatSettings } from "./config.js";
import { type LinkMetric, type MetricEnvironment, settingFor } from "./link-metric.js";
import { LossHistory } from "./loss-history.js";
import { type RadioReports, radioReports } from "./radio-reports.js";

const DAT_MAXIMUM_LOSS = 8;
const DAT_MINIMUM_BITRATE = 1000;

/** §10.2. */
export function datMetric(loss: number, bitrate: number): number {
  if (loss === Infinity) return MAXIMUM_METRIC;
  const speed = Math.max(bitrate, DAT_MINIMUM_BITRATE) / DAT_MINIMUM_BITRATE;
  return representableMetric(((2 ** 24 / DAT_MAXIMUM_LOSS) * Math.min(loss, DAT_MAXIMUM_LOSS)) / speed);
}

/**
 * How many standard deviations beyond the hysteresis a count of losses must lie, so that chance changes no metric. A
 * young link's metric is still a guess, and moves more easily.
 */
const significance = (sent: number): number => Math.min(3.2, 1.2 + sent / 50);

/**
 * For a rise on a poor link. So few packets arrive that twice the cost may be within chance, and a guess that is too
 * low draws traffic into the loss. Since falls still need proof, the cost settles on the high side.
 */
const POOR_SIGNIFICANCE = 0.5;

/**
 * Small changes are ignored (Appendix D), and so are those that `sent` packets are too few to show. A link that has
 * become perfect is not left just short of that.
 */
export function dampedLoss(advertised: number, measured: number, hysteresis: number, sent = Infinity): number {
  if (hysteresis === 0 || measured === 1 || measured === Infinity || advertised === Infinity) return measured;
  const rising = measured > advertised;
  const edge = Math.min(1, rising ? 1 / (advertised * (1 + hysteresis)) : (1 + hysteresis) / advertised);
  const deviations = rising && 1 - edge > POOR ? POOR_SIGNIFICANCE : significance(sent);
  const margin = deviations * Math.sqrt((edge * (1 - edge)) / sent);
  return (rising ? 1 / measured < edge - margin : 1 / measured > edge + margin) ? measured : advertised;
}

interface Peer {
  history: LossHistory;
  advertisedLoss: number;
  /** NHDP's judgement of the same link, and how far `history` has followed it. */
  judged: LinkHistory;
  epoch: number;
  inDoubt: boolean;
}

export class DatMetric implements LinkMetric {
  /**
   * By source address rather than in the Link Tuple: a bad link loses its tuple often, and would come back each
   * time with a clean record.
   */
  private readonly peers = new Map<Address, Peer>();
  private readonly peerOfLink = new WeakMap<Link, Peer>();
  private readonly radio: RadioReports;

  constructor(
    private settings: DatSettings,
    private readonly environment: MetricEnvironment,
  ) {
    const { context, nhdp, interfaceName } = environment;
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
            judged: link.history!,
            epoch: link.history!.epoch,
            inDoubt: false,
          }));
          peer.judged = link.history!;
          // A link can outlive its history, and its metric then starts afresh.
          if (this.peerOfLink.get(link) !== peer) environment.changed();
          this.peerOfLink.set(link, peer);
          peer.history.noteHello(hello.interval ?? hello.validity, context.clock.now());
        };
      },
      // A metric does nothing until a HELLO has it.
      decorate: (draft) => draft.interfaceName === interfaceName && this.update(),
    });
    context.onPacket(({ interfaceName: name, source, packet: { sequenceNumber } }) => {
      if (name !== interfaceName || sequenceNumber === undefined) return;
      const peer = this.peers.get(source);
      if (peer) this.notePacket(peer, sequenceNumber);
    });
  }

  /** Links keep their metric until a history that was counted in another way has begun again. */
  reconfigure(settings: DatSettings): void {
    const counting = ["memoryLength", "refreshInterval", "helloTimeoutFactor", "restartDetection"] as const;
    if (counting.some((key) => settings[key] !== this.settings[key])) this.peers.clear();
    this.settings = settings;
  }

  /** A link in doubt is the last choice, and is still there to be used. */
  incoming(link: Link): number {
    if (link.history?.inDoubt) return MAXIMUM_METRIC;
    return datMetric(this.peerOfLink.get(link)?.advertisedLoss ?? Infinity, this.bitrateOf(link));
  }

  /** The neighbour's word that a link is fading would have to come over that link. */
  outgoing(link: Link, reported: number): number {
    return link.history?.inDoubt && !link.history.isDoubtOneWay ? MAXIMUM_METRIC : reported;
  }

  /** A cost that no loss explains is on another scale. Where links have speeds, the way out may only be slower. */
  lossAt(link: Link, reported: number): number | undefined {
    if (this.bitrateOf(link) > DAT_MINIMUM_BITRATE && link.history?.isFlawless && reported < MAXIMUM_METRIC)
      return undefined;
    const tries = reported === MAXIMUM_METRIC ? DAT_MAXIMUM_LOSS : reported / datMetric(1, this.bitrateOf(link));
    return tries < 1 || tries > DAT_MAXIMUM_LOSS ? undefined : 1 - 1 / tries;
  }

  private bitrateOf(link: Link): number {
    const { neighbors, bitrate } = this.settings;
    const report = this.radio.of(link);
    const own = bitrate === "auto" ? (report?.driverRate ?? DAT_MINIMUM_BITRATE) : bitrate;
    return settingFor(link, neighbors) ?? report?.receiveRate ?? own;
  }

  /** What came before a change of the link says nothing of it now. */
  private notePacket(peer: Peer, sequenceNumber: number): void {
    const { history, judged } = peer;
    const now = this.environment.context.clock.now();
    history.notePacket(sequenceNumber, now);
    if (peer.epoch === judged.epoch && peer.inDoubt === judged.inDoubt) return;
    peer.epoch = judged.epoch;
    peer.inDoubt = judged.inDoubt;
    history.replace(Math.max(1, Math.round(judged.sent - judged.lost)), Math.round(judged.lost));
    const loss = history.loss(now);
    if (loss !== peer.advertisedLoss) this.environment.changed();
    peer.advertisedLoss = loss;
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
      const { history } = peer;
      const loss = dampedLoss(peer.advertisedLoss, history.loss(now), this.settings.hysteresis, history.sent);
      changed ||= loss !== peer.advertisedLoss;
      peer.advertisedLoss = loss;
      if (history.empty) this.peers.delete(source);
    }
    if (changed) this.environment.changed();
  }
}

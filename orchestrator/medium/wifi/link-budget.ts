// What a link would do with the air to itself, given its mean signal: its rate, and the share of frames that it loses.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { WifiSettings } from "../../model/wifi.js";
import {
  ACK_LENGTH,
  ackMode,
  DATA_OVERHEAD,
  errorsIn,
  fromDecibels,
  FULL_FRAME,
  type Mode,
  modeAt,
  type Phy,
  PHYS,
  PREAMBLE_SINR,
} from "./phy.js";
import { chanceOfFadeAbove } from "./propagation.js";

export interface Budget {
  rate: number;
  /** Of full frames, in whole percents, so that slow movement does not change every link at every tick. */
  loss: number;
}

/** In dB. */
const STEP = 0.125;
const DEEPEST_FADE = 60;
const HIGHEST_FADE = 10;

/** A link is there while so many of the shortest broadcasts cross it. */
const LEAST_DELIVERY = 0.01;
const SHORT_FRAME = 28 + DATA_OVERHEAD;

/** Where signal strength does not come into it. */
export function fullRate({ standard, rate }: WifiSettings): number {
  return rate ?? PHYS[standard].modes.at(-1)!.rate;
}

export class LinkBudget {
  /** A signal that is weaker on average makes no link. */
  readonly weakest: number;
  private readonly phy: Phy;
  /** The weakest signal that a receiver locks on to. */
  private readonly detectable: number;
  private readonly known = new Map<number, Budget | undefined>();

  constructor(private readonly settings: WifiSettings) {
    this.phy = PHYS[settings.standard];
    this.detectable = Math.max(settings.sensitivity, settings.noise + PREAMBLE_SINR);
    this.weakest = this.detectable - (settings.fading > 0 ? HIGHEST_FADE : 0);
  }

  /** For a mean signal in dBm. */
  at(signal: number): Budget | undefined {
    if (signal < this.weakest) return undefined;
    const steps = Math.floor(Math.min(DEEPEST_FADE, signal - this.detectable) / STEP);
    return entryOf(this.known, steps, () => this.compute(this.detectable + STEP * steps));
  }

  private compute(signal: number): Budget | undefined {
    const { phy, settings } = this;
    const base = modeAt(phy, settings.baseRate);
    if (this.delivery(signal, base, SHORT_FRAME) < LEAST_DELIVERY) return undefined;
    const contention = 2 * phy.sifs + (2 + phy.minWindow / 2) * phy.slot;
    const choices = (settings.rate === undefined ? phy.modes : [modeAt(phy, settings.rate)]).map((mode) => {
      const delivery = this.delivery(signal, mode, FULL_FRAME);
      const time = contention + phy.airtime(FULL_FRAME, mode) + phy.airtime(ACK_LENGTH, ackMode(phy, mode));
      return { rate: mode.rate, delivery, throughput: delivery / time };
    });
    const { rate, delivery } = choices.reduce((best, next) => (next.throughput > best.throughput ? next : best));
    const loss = 1 - Math.min(delivery, this.delivery(signal, base, FULL_FRAME));
    return { rate, loss: Math.min(1 - LEAST_DELIVERY, Math.round(100 * loss) / 100) };
  }

  private delivery(mean: number, mode: Mode, octets: number): number {
    const { fading, noise } = this.settings;
    const at = (signal: number): number => Math.exp(-errorsIn(8 * octets, mode, fromDecibels(signal - noise)));
    if (fading === 0) return at(mean);
    const above = (signal: number): number => chanceOfFadeAbove(fading, fromDecibels(signal - mean));
    let sum = 0;
    for (let signal = this.detectable; signal < mean + HIGHEST_FADE; signal += 4 * STEP)
      sum += (above(signal) - above(signal + 4 * STEP)) * at(signal + 2 * STEP);
    return sum;
  }
}

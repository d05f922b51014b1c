// The physical layers of IEEE 802.11-2020: DSSS (clauses 15 and 16), OFDM (17) and ERP (18).
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { WifiStandard } from "../../model/wifi.js";

export const MICROSECOND: Millis = 0.001;

/** A data frame's MAC header, LLC/SNAP header and FCS. */
export const DATA_OVERHEAD = 24 + 8 + 4;
export const ACK_LENGTH = 14;

/** A receiver locks on to a preamble only this far above noise and interference, in dB. */
export const PREAMBLE_SINR = 4;

export const fromDecibels = (decibels: number): number => 10 ** (decibels / 10);

export interface Mode {
  rate: number;
  /** Every radio has it, so it may carry an acknowledgement. */
  mandatory: boolean;
  /** The SINR at which half of all full frames are lost. */
  threshold: number;
  /** How fast errors die away above that. */
  steepness: number;
}

export interface Phy {
  /** Slowest first. */
  modes: Mode[];
  slot: Millis;
  sifs: Millis;
  /** With the PHY header. */
  preamble: Millis;
  minWindow: number;
  /** Of a whole frame, from its MAC header to its FCS. */
  airtime(octets: number, mode: Mode): Millis;
}

export const MAX_WINDOW = 1023;

/** Each is Mbit/s, a threshold in dB and a steepness. They are fitted to the error curves that ns-3 3.37 has by default. */
function modesOf(rows: [number, number, number][], mandatory: number[]): Mode[] {
  return rows.map(([megabits, threshold, steepness]) => ({
    rate: 1e6 * megabits,
    mandatory: mandatory.includes(megabits),
    threshold: fromDecibels(threshold),
    steepness,
  }));
}

const DSSS = modesOf(
  [
    [1, -3.83, 9.1],
    [2, 0.72, 8.1],
    [5.5, 3.32, 8.9],
    [11, 6.33, 8.9],
  ],
  [1, 2, 5.5, 11],
);

const OFDM = modesOf(
  [
    [6, 0.32, 11.7],
    [9, 2.26, 9.5],
    [12, 3.32, 11.1],
    [18, 5.81, 10.9],
    [24, 8.95, 9.5],
    [36, 12.05, 10.1],
    [48, 16.25, 8.9],
    [54, 17.56, 9.1],
  ],
  [6, 12, 24],
);

const SYMBOL_MICROSECONDS = 4;
const SERVICE_AND_TAIL_BITS = 16 + 6;

function ofdm(slot: number, sifs: number, signalExtension: number): Phy {
  const preamble = 20;
  return {
    modes: OFDM,
    slot: slot * MICROSECOND,
    sifs: sifs * MICROSECOND,
    preamble: preamble * MICROSECOND,
    minWindow: 15,
    airtime(octets, { rate }) {
      const symbols = Math.ceil((SERVICE_AND_TAIL_BITS + 8 * octets) / ((rate * SYMBOL_MICROSECONDS) / 1e6));
      return (preamble + SYMBOL_MICROSECONDS * symbols + signalExtension) * MICROSECOND;
    },
  };
}

const LONG_PREAMBLE = 192;

export const PHYS: Record<WifiStandard, Phy> = {
  "802.11a": ofdm(9, 16, 0),
  "802.11b": {
    modes: DSSS,
    slot: 20 * MICROSECOND,
    sifs: 10 * MICROSECOND,
    preamble: LONG_PREAMBLE * MICROSECOND,
    minWindow: 31,
    airtime: (octets, { rate }) => (LONG_PREAMBLE + Math.ceil((8e6 * octets) / rate)) * MICROSECOND,
  },
  // An ad hoc network has the long slot.
  "802.11g": ofdm(20, 10, 6),
};

export function modeAt({ modes }: Phy, rate: number): Mode {
  return modes.find((mode) => mode.rate === rate)!;
}

export function ackMode({ modes }: Phy, data: Mode): Mode {
  return modes.findLast(({ mandatory, rate }) => mandatory && rate <= data.rate)!;
}

export const FULL_FRAME = 1500 + DATA_OVERHEAD;

const ERRORS_AT_THRESHOLD = Math.LN2 / (8 * FULL_FRAME);

/** Beyond this multiple of the threshold, not one frame in 10^10 is lost. */
const FLAWLESS = 4;

/** The errors that so many bits can expect. The chance of none is e to the minus this. */
export function errorsIn(bits: number, { threshold, steepness }: Mode, sinr: number): number {
  return sinr > FLAWLESS * threshold ? 0 : bits * ERRORS_AT_THRESHOLD * Math.exp(steepness * (1 - sinr / threshold));
}

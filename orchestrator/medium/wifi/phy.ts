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

/** Each is Mbit/s and a threshold in dB. They were read off the error curves that ns-3 3.37 has by default. */
function modesOf(rows: [number, number][], mandatory: number[], steepness: number): Mode[] {
  return rows.map(([megabits, threshold]) => ({
    rate: 1e6 * megabits,
    mandatory: mandatory.includes(megabits),
    threshold: fromDecibels(threshold),
    steepness,
  }));
}

// prettier-ignore
const DSSS = modesOf([[1, -3.8], [2, 0.7], [5.5, 3.3], [11, 6.3]], [1, 2, 5.5, 11], 9.1);

// prettier-ignore
const OFDM = modesOf(
  [[6, 0.3], [9, 2.3], [12, 3.3], [18, 5.8], [24, 9], [36, 12.1], [48, 16.3], [54, 17.6]], [6, 12, 24], 10.5,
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

/** Beyond this multiple of the threshold, not one frame in 10^12 is lost. */
const FLAWLESS = 4;

/** The errors that so many bits can expect. The chance of none is e to the minus this. */
export function errorsIn(bits: number, { threshold, steepness }: Mode, sinr: number): number {
  return sinr > FLAWLESS * threshold ? 0 : bits * ERRORS_AT_THRESHOLD * Math.exp(steepness * (1 - sinr / threshold));
}

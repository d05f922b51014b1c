// A Wi-Fi channel's settings. Powers are in dBm, rates in bits per second, and lengths in metres.
import type { LinkSettings } from "./link-settings.js";

export const WIFI_STANDARDS = ["802.11a", "802.11b", "802.11g"] as const;

export type WifiStandard = (typeof WIFI_STANDARDS)[number];

export const PATH_LOSS_MODELS = ["log-distance", "friis", "two-ray"] as const;

export type Point = [x: number, y: number];

export interface WifiSettings {
  standard: WifiStandard;
  /** For unicast. Without one, each link has the rate that carries most over it. */
  rate: number | undefined;
  /** For broadcast and multicast. */
  baseRate: number;
  retries: number;
  /** In frames, for each radio. */
  queue: number;
  pathLoss: (typeof PATH_LOSS_MODELS)[number];
  /** Of log-distance loss. */
  exponent: number;
  /** Of the antennas, for two-ray loss. */
  height: number;
  /** In hertz. */
  frequency: number;
  /** The standard deviation, in dB. */
  shadowing: number;
  /** Nakagami's m, which is 1 for Rayleigh fading. 0 is none. */
  fading: number;
  /** A weaker frame is not received, and less than this in all leaves the medium idle. */
  sensitivity: number;
  noise: number;
}

export interface WifiRadio {
  channel: string;
  settings: WifiSettings;
  power: number;
}

/** What the Wi-Fi model is told of one direction. */
export interface WifiLink {
  /** Without what the model itself adds to them. */
  settings: LinkSettings;
  rate: number;
  /** Otherwise the scenario says that the receiver hears the sender, however far apart they are. */
  propagated: boolean;
}

export interface Placement {
  port: number;
  point: Point;
}

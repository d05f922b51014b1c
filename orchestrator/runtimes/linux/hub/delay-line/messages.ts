// What the lab and its delay line say to each other.
import type { WifiPort } from "../../../../medium/wifi/channel.js";
import type { LinkSettings } from "../../../../model/link-settings.js";
import type { RadioMetrics } from "../../../../model/result.js";
import type { Placement, WifiLink } from "../../../../model/wifi.js";

export interface LineLink {
  from: number;
  to: number;
  senderMac: string;
  settings: LinkSettings;
}

export interface LineRadio extends WifiPort {
  mac: string;
}

export interface LineRequest {
  links?: LineLink[];
  /** Every Wi-Fi radio of the lab, once, before anything else about them. */
  radios?: LineRadio[];
  wifiLinks?: { from: number; to: number; link?: WifiLink }[];
  placements?: Placement[];
  wantsMetrics?: boolean;
}

export interface LineAnswer {
  metrics?: [port: number, RadioMetrics][];
}

/** It comes unasked, when the line has failed to be the link that it was told to be. */
export interface LineOverload {
  dropped: number;
  worstLateness: number;
  /** The share of recent Wi-Fi frames that were late or lost, if that is too much. */
  spoilt?: number;
}

export type LineReport = { answer: LineAnswer } | LineOverload;

// What the lab and its delay line say to each other.
import type { LinkSettings } from "../../../../model/link-settings.js";

export interface LineLink {
  from: number;
  to: number;
  senderMac: string;
  settings: LinkSettings;
}

export interface LineRequest {
  seed: number;
  links: LineLink[];
}

/** "done" answers an order. The other comes unasked, when the line has failed to be the link that it was told to be. */
export type LineReport = "done" | { dropped: number; worstLateness: number };

import { deliveryRatio, type LinkSettings } from "../../model/link-settings.js";
import { type Direction, directionKey, type Link } from "../../model/topology.js";
import { formatSeconds } from "../../oracle/story.js";

export const LOSS_GRADES = 10;

export function lossPercent(settings: LinkSettings): number {
  return Math.round(100 * (1 - deliveryRatio(settings)));
}

/** A class of page.css: one for each tenth of loss. */
export function gradeOf(settings: LinkSettings): string {
  return settings.block.length > 0
    ? "blocked"
    : `loss${Math.min(LOSS_GRADES - 1, Math.floor(lossPercent(settings) / 10))}`;
}

export function describeLink(settings: LinkSettings | undefined): string {
  if (!settings) return "nothing passes";
  const { delay, rate, block, cost } = settings;
  const parts = [
    `${lossPercent(settings)}% loss`,
    delay > 0 && (delay < 1000 ? `${delay} ms` : formatSeconds(delay)),
    rate !== undefined && `${rate / 1000} kbit/s`,
    cost !== undefined && `cost ${cost}`,
    block.length > 0 && `no ${block.join(" or ")}`,
  ];
  return parts.filter(Boolean).join(", ");
}

export interface TwoWayLink extends Direction {
  outward: LinkSettings | undefined;
  inward: LinkSettings | undefined;
}

/** Gives the function that tells what a direction and its opposite carry. */
export function bothWays(links: readonly Link[]): (direction: Direction) => TwoWayLink {
  const settings = new Map(links.map((link) => [directionKey(link), link.settings]));
  return ({ from, to }) => {
    const [outward, inward] = [directionKey({ from, to }), directionKey({ from: to, to: from })];
    return { from, to, outward: settings.get(outward), inward: settings.get(inward) };
  };
}

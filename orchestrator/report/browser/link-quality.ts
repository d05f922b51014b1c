import { deliveryRatio, type LinkSettings } from "../../model/link-settings.js";
import { formatSeconds } from "../../oracle/story.js";

export const GRADES = {
  good: "loss under 10%",
  fair: "to 40%",
  poor: "more",
  blocked: "partly blocked",
  cut: "cut",
} as const;

export type Grade = keyof typeof GRADES;

export function lossPercent(settings: LinkSettings): number {
  return Math.round(100 * (1 - deliveryRatio(settings)));
}

export function gradeOf(settings: LinkSettings): Grade {
  if (settings.block.length > 0) return "blocked";
  const loss = lossPercent(settings);
  return loss < 10 ? "good" : loss <= 40 ? "fair" : "poor";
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

// Shares a link's settings among the fabric, a queue on the receiver's port, and the delay line.
import { isBursty, type LinkSettings, meanLoss } from "../../../model/link-settings.js";

export interface Abilities {
  /** With all else that the netem back end is made of. */
  netem: boolean;
  htb: boolean;
}

export interface ImpairmentPlan {
  /** "line" does all but `block` itself. "queue" is netem where there is netem, and otherwise a rate alone. */
  way: "direct" | "queue" | "line";
  /** What is left for the fabric to do. */
  multicastLoss: number;
  unicastLoss: number;
  duplicate: number;
}

/** netem silently cuts jitter down to 2^31 ns. */
const MOST_NETEM_JITTER = 2000;

export function planImpairments(settings: LinkSettings, { netem, htb }: Abilities): ImpairmentPlan {
  const { loss, delay, jitter, rate, corrupt, retries, duplicate } = settings;
  // netem cannot tell unicast from multicast, and the fabric has no memory for bursts.
  const needsLine = netem
    ? (isBursty(loss) && retries > 0) || jitter > MOST_NETEM_JITTER
    : delay > 0 || corrupt > 0 || isBursty(loss) || (rate !== undefined && !htb);
  if (needsLine) return { way: "line", multicastLoss: 0, unicastLoss: 0, duplicate: 0 };
  const ruleLoss = netemLoses(settings, netem) ? 0 : meanLoss(loss);
  const queued = rate !== undefined || delay > 0 || corrupt > 0 || netemLoses(settings, netem);
  // Duplicates are never netem's: recent kernels refuse one that duplicates beside any other on an interface.
  return {
    way: queued ? "queue" : "direct",
    multicastLoss: ruleLoss,
    unicastLoss: ruleLoss ** (1 + retries),
    duplicate,
  };
}

export function netemLoses({ loss, retries }: LinkSettings, netem: boolean): boolean {
  return netem && retries === 0 && meanLoss(loss) > 0;
}

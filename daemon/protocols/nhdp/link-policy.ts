// What follows from the links' histories: which links are refused, and which loss an interface's HELLOs must outlast.
import type { HelloExtension } from "./extension.js";
import { POOR } from "./link-history.js";
import type { LinkMonitor } from "./link-monitor.js";
import type { Neighborhood } from "./neighborhood.js";
import type { Link } from "./tuples.js";

/** With more, fast HELLOs cost much, and the TCs that churn brings show a fading link as soon. */
const FEW_LINKS = 2;

/** Of one interface. */
export interface Conditions {
  /** Of the worst link that matters, in either direction. */
  loss: number;
  wantsFastHellos: boolean;
  churning: boolean;
}

export class LinkPolicy {
  constructor(
    private readonly neighborhood: Neighborhood,
    private readonly monitor: LinkMonitor,
    private readonly extensions: readonly HelloExtension[],
  ) {}

  /**
   * Among routers that move, most links in doubt are at the edge of range, and using them would only stir up routes.
   * The caller settles the link.
   */
  judge(link: Link): void {
    const { interfaceName, history } = link;
    if (this.neighborhood.settingsOf(interfaceName).linkQuality) return;
    const doubted =
      this.monitor.isRestless(interfaceName) &&
      (history?.inDoubt || this.extensions.some((extension) => extension.isPartnerInDoubt?.(link)));
    this.neighborhood.shun(link, doubted && this.hasDetour(link, true));
  }

  reconsider(link: Link): void {
    if (!this.neighborhood.has(link)) return;
    this.judge(link);
    this.neighborhood.settle(link);
  }

  /** Detours come and go. */
  reconsiderDoubted(interfaceName: string): void {
    for (const link of this.neighborhood.linksOn(interfaceName))
      if (link.history?.inDoubt || link.lost || link.pending) this.reconsider(link);
  }

  /** As far as the neighbour has told. */
  outgoingLoss(link: Link): number {
    return this.extensions.find((extension) => "outgoingLoss" in extension)?.outgoingLoss?.(link) ?? 0;
  }

  conditionsOn(interfaceName: string): Conditions {
    const [restless, churning] = [this.monitor.isRestless(interfaceName), this.monitor.isChurning(interfaceName)];
    let [worst, links] = [0, 0];
    for (const link of this.neighborhood.linksOn(interfaceName)) {
      if (link.status !== "symmetric" && link.status !== "heard") continue;
      links++;
      // A neighbour may not say what it misses, so it is taken to miss at least as much as we do.
      let loss = Math.max(link.history?.lossAtWorst ?? 0, this.outgoingLoss(link));
      // A very long hold time is a burden on every neighbour, and is only for a link that is steady and needed.
      if (loss > POOR && (restless || link.history?.inDoubt || this.hasDetour(link, false))) loss = POOR;
      worst = Math.max(worst, loss);
    }
    return { loss: worst, wantsFastHellos: restless && (!churning || links <= FEW_LINKS), churning };
  }

  private hasDetour(link: Link, doubted: boolean): boolean {
    return this.extensions.some((extension) => extension.hasDetour?.(link, doubted));
  }
}

// Make before break (§5.1, §5.2). A router holds addresses under its best few border routers, and all but one are
// deprecated. So a standby address is already routed when it is needed, and an old one serves its connections a while.
import type { Prefix } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import type { SettingsOf } from "../config.js";

export class Handover {
  /** The subnet that new connections are made from. */
  preferred: Prefix | undefined;
  private readonly held = new Map<Prefix, { since: Millis; until: Millis }>();

  constructor(private readonly settings: Pick<SettingsOf<"brdp">, "addresses" | "settleTime" | "lingerTime">) {}

  subnets(): Prefix[] {
    return [...this.held.keys()];
  }

  /** `usable` has the best first. Gives the time at which to look again. */
  update(usable: readonly Prefix[], now: Millis): Millis {
    const { addresses, settleTime, lingerTime } = this.settings;
    const [best] = usable;
    const settledAt = (best === undefined ? now : (this.held.get(best)?.since ?? now)) + settleTime;
    const waits = this.preferred !== undefined && usable.includes(this.preferred) && now < settledAt;
    if (!waits) this.preferred = best;
    const wanted = usable.filter((subnet, rank) => rank < addresses || subnet === this.preferred);
    for (const subnet of wanted) this.held.set(subnet, { since: this.held.get(subnet)?.since ?? now, until: Infinity });
    for (const [subnet, held] of this.held) {
      if (!wanted.includes(subnet)) held.until = Math.min(held.until, now + lingerTime);
      // The bound is against a neighbour that keeps naming new border routers.
      if (held.until <= now || (held.until < Infinity && this.held.size > 2 * addresses + 1)) this.held.delete(subnet);
    }
    return Math.min(waits ? settledAt : Infinity, ...[...this.held.values()].map(({ until }) => until));
  }
}

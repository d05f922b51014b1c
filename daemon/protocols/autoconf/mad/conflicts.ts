// Address conflicts. When two routers declare one address, both apply the same order, so only one gives way (§3.3).
import type { Address } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import { ExpiringMap } from "../../common/expiring.js";
import type { Row } from "../../host/context.js";
import type { Tc } from "../../olsrv2/messages.js";
import type { Setup } from "../common/method.js";
import { type Standing, STANDINGS } from "./messages.js";

export interface Claim {
  nodeId: string;
  standing: Standing;
}

/** With "deadlock", both addresses are static. */
export type Verdict = "yield" | "keep" | "deadlock";

interface Conflict {
  address: Address;
  rival: Claim;
  /** When the rival was first heard as more than a newcomer. */
  since: Millis;
  verdict: Verdict;
}

export class Conflicts {
  private readonly known: ExpiringMap<Conflict>;

  /** A conflict that lasts longer than `holdTime` is one that the rival cannot hear of. */
  constructor(
    private readonly setup: Setup,
    private readonly holdTime: Millis,
  ) {
    this.known = new ExpiringMap(setup.context.clock, setup.limits.requests);
  }

  judge(address: Address, own: Claim, rival: Claim): Verdict {
    const { context } = this.setup;
    const now = context.clock.now();
    const key = `${address} ${rival.nodeId}`;
    const earlier = this.known.get(key);
    const ongoing = earlier?.verdict === "keep" && earlier.rival.standing !== "entering";
    const since = ongoing && rival.standing !== "entering" ? earlier.since : now;
    const verdict = verdictOn(own, rival, now - since > this.holdTime);
    if (!this.known.set(key, { address, rival, since, verdict }, this.holdTime) || earlier?.verdict === verdict)
      return verdict;
    context.count(own.standing === "static" ? "mad.alarms" : "mad.conflicts");
    context.event("address.conflict", { address, rival: rival.nodeId, verdict, static: own.standing === "static" });
    const outcome = verdict === "yield" ? "renumbering" : "keeping it";
    if (own.standing !== "static")
      context.log("warn", `autoconf: router ${rival.nodeId} has ${address} too; ${outcome}`);
    else
      context.log("error", `autoconf: router ${rival.nodeId} has our static address ${address}, which stays as it is`);
    return verdict;
  }

  rows(): Row[] {
    return this.known.entries().map(([, { address, rival, verdict }]) => {
      return { address, rival: rival.nodeId, standing: rival.standing, verdict };
    });
  }
}

function verdictOn(own: Claim, rival: Claim, overdue: boolean): Verdict {
  if (own.standing === "static") return rival.standing === "static" ? "deadlock" : "keep";
  const lead = STANDINGS.indexOf(own.standing) - STANDINGS.indexOf(rival.standing);
  return overdue || lead < 0 || (lead === 0 && own.nodeId < rival.nodeId) ? "yield" : "keep";
}

// Signs of a duplicate address in the routing protocol's own messages (§3.6). They can be false, so all that comes of
// one is a MAD to the whole network, which settles the matter.

export function listenForSigns({ nhdp, olsrv2, addresses }: Setup, suspect: (sign: string) => void): void {
  nhdp?.extend({ addressClaimed: () => suspect("a neighbour's HELLO claims one of our addresses") });
  if (!nhdp || !olsrv2) return;
  const { neighborhood } = nhdp;
  const isNeighbor = ({ originator }: Tc): boolean =>
    neighborhood.lostAddresses.has(originator) ||
    [...neighborhood.neighbors].some((neighbor) => olsrv2.bases.states.ofNeighbor(neighbor).originator === originator);
  olsrv2.extend({
    impersonated: () => suspect("a TC that we did not send has our address"),
    tcProcessed(tc) {
      const linked = tc.content?.advertisements.some(
        ({ address, routable }) =>
          routable && neighborhood.local.addresses.includes(address) && addresses.owns(address),
      );
      if (linked && !isNeighbor(tc)) suspect(`${tc.originator} advertises a link to us that we do not have`);
    },
  });
}

// What has been done to each direction of each link, and what follows from that for its frames. The causes are kept
// apart, so that undoing one (a cut, a partition, distance) leaves the others.
import { isDeepStrictEqual } from "node:util";
import { linkNumber } from "../../medium/ports.js";
import { fullRate } from "../../medium/wifi/link-budget.js";
import { type LinkSettings, type TrafficKind, worsened } from "../../model/link-settings.js";
import { type Direction, type Link, type LinkUpdate } from "../../model/topology.js";
import type { RadioLink, Reception } from "../../scenario/mobility.js";
import type { Plan } from "../../scenario/plan.js";

/** One kind of traffic is cut, or all by a step, or all by churn. */
type Cut = TrafficKind | "all" | "churn";

interface State extends Link {
  /** If not, the link exists only while its ends are in range. */
  declared: boolean;
  /** While its ends are in range. */
  reception: Reception | undefined;
  cuts: Set<Cut>;
  /** What the medium was last told. */
  applied: LinkUpdate | undefined;
}

export class LinkStates {
  private readonly states = new Map<number, State>();
  private readonly touched = new Set<State>();
  private inRange = new Set<State>();
  private sideOf: ReadonlyMap<string, number> = new Map();

  constructor(private readonly plan: Pick<Plan, "links" | "defaultLink">) {
    for (const link of plan.links) this.connect(link, link.settings);
  }

  connect(direction: Direction, change: Partial<LinkSettings>): void {
    this.touch(direction).declared = true;
    this.set(direction, change);
    this.restore(direction);
  }

  set(direction: Direction, change: Partial<LinkSettings>): void {
    const state = this.touch(direction);
    state.settings = { ...state.settings, ...change };
  }

  settingsOf(direction: Direction): LinkSettings {
    return this.states.get(linkNumber(direction.from.port, direction.to.port))?.settings ?? this.plan.defaultLink;
  }

  cut(direction: Direction, cut: Cut = "all"): void {
    this.touch(direction).cuts.add(cut);
  }

  /** Undoes one cut, or else all. */
  restore(direction: Direction, only?: Cut): void {
    const { cuts } = this.touch(direction);
    if (only) cuts.delete(only);
    else cuts.clear();
  }

  /** Nodes that are in no group form one more. No groups, no partition. */
  partition(groups: readonly (readonly string[])[]): void {
    this.sideOf = new Map(groups.flatMap((group, side) => group.map((node) => [node, side])));
    for (const state of this.states.values()) this.touched.add(state);
  }

  setInRange(links: Iterable<RadioLink>): void {
    const before = this.inRange;
    this.inRange = new Set();
    for (const link of links) {
      const state = this.stateOf(link);
      if (state.reception?.loss !== link.loss || state.reception.rate !== link.rate) this.touched.add(state);
      state.reception = link;
      this.inRange.add(state);
    }
    for (const state of before) if (!this.inRange.has(state)) this.touch(state).reception = undefined;
  }

  /** What the medium must be told: only what differs from the last time. */
  takeUpdates(): LinkUpdate[] {
    const updates: LinkUpdate[] = [];
    for (const state of this.touched) {
      const update = this.effective(state);
      if (isDeepStrictEqual(update, state.applied)) continue;
      state.applied = update;
      updates.push(update ?? { from: state.from, to: state.to, settings: undefined });
    }
    this.touched.clear();
    return updates;
  }

  active(): Link[] {
    return [...this.states.values()].flatMap(({ from, to, applied }) =>
      applied ? [{ from, to, settings: applied.settings! }] : [],
    );
  }

  private effective({ from, to, settings, declared, reception, cuts }: State): LinkUpdate | undefined {
    if (cuts.has("all") || cuts.has("churn") || this.sideOf.get(from.node) !== this.sideOf.get(to.node))
      return undefined;
    if (!declared && !reception) return undefined;
    const block = [
      ...new Set([...settings.block, ...(cuts as Set<TrafficKind>), ...(from.peers ? ["multicast" as const] : [])]),
    ];
    const own = cuts.size === 0 && !from.peers ? settings : { ...settings, block };
    const whole = declared ? own : { ...own, loss: worsened(own.loss, reception!.loss) };
    if (!from.wifi) return { from, to, settings: whole };
    const propagated = !declared && reception!.rate !== undefined;
    const rate = propagated ? reception!.rate! : fullRate(from.wifi.settings);
    return {
      from,
      to,
      settings: { ...whole, rate: Math.min(rate, own.rate ?? rate), retries: from.wifi.settings.retries },
      wifi: { settings: propagated ? own : whole, rate, propagated },
    };
  }

  private touch(direction: Direction): State {
    const state = this.stateOf(direction);
    this.touched.add(state);
    return state;
  }

  private stateOf({ from, to }: Direction): State {
    const key = linkNumber(from.port, to.port);
    let state = this.states.get(key);
    if (!state) {
      state = {
        from,
        to,
        settings: this.plan.defaultLink,
        declared: false,
        reception: undefined,
        cuts: new Set(),
        applied: undefined,
      };
      this.states.set(key, state);
    }
    return state;
  }
}

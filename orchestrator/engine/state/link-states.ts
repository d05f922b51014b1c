// What has been done to each direction of each link, and what follows from that for its frames. The causes are kept
// apart, so that undoing one (a cut, a partition, distance) leaves the others.
import { type LinkSettings, type TrafficKind, worsened } from "../../model/link-settings.js";
import { type Direction, directionKey, type Link, type LinkUpdate } from "../../model/topology.js";
import type { RadioLink } from "../../scenario/mobility.js";
import type { Plan } from "../../scenario/plan.js";

/** One kind of traffic is cut, or all by a step, or all by churn. */
type Cut = TrafficKind | "all" | "churn";

interface State extends Link {
  /** If not, the link exists only while its ends are in range. */
  declared: boolean;
  distanceLoss: number | undefined;
  cuts: Set<Cut>;
  /** What the medium was last told. */
  applied: LinkSettings | undefined;
}

export class LinkStates {
  private readonly states = new Map<string, State>();
  private readonly touched = new Set<State>();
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
    return this.states.get(directionKey(direction))?.settings ?? this.plan.defaultLink;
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
    for (const state of this.states.values())
      if (state.distanceLoss !== undefined) this.touch(state).distanceLoss = undefined;
    for (const link of links) this.touch(link).distanceLoss = link.loss;
  }

  /** What the medium must be told: only what differs from the last time. */
  takeUpdates(): LinkUpdate[] {
    const updates: LinkUpdate[] = [];
    for (const state of this.touched) {
      const settings = this.effective(state);
      if (JSON.stringify(settings) === JSON.stringify(state.applied)) continue;
      state.applied = settings;
      updates.push({ from: state.from, to: state.to, settings });
    }
    this.touched.clear();
    return updates;
  }

  active(): Link[] {
    return [...this.states.values()].flatMap(({ from, to, applied }) =>
      applied ? [{ from, to, settings: applied }] : [],
    );
  }

  private effective({ from, to, settings, declared, distanceLoss, cuts }: State): LinkSettings | undefined {
    if (cuts.has("all") || cuts.has("churn") || this.sideOf.get(from.node) !== this.sideOf.get(to.node))
      return undefined;
    if (!declared && distanceLoss === undefined) return undefined;
    if (declared && cuts.size === 0) return settings;
    const block = [...new Set([...settings.block, ...(cuts as Set<TrafficKind>)])];
    return { ...settings, block, loss: declared ? settings.loss : worsened(settings.loss, distanceLoss!) };
  }

  private touch({ from, to }: Direction): State {
    const key = directionKey({ from, to });
    let state = this.states.get(key);
    if (!state) {
      state = {
        from,
        to,
        settings: this.plan.defaultLink,
        declared: false,
        distanceLoss: undefined,
        cuts: new Set(),
        applied: undefined,
      };
      this.states.set(key, state);
    }
    this.touched.add(state);
    return state;
  }
}

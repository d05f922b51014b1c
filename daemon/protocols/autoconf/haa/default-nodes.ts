// Finds and keeps the neighbour that is fewest hops from a border router (§3.2). These choices make the tree (§3.3).
import { leastBy } from "../../common/collections.js";
import { ExpiringMap, ExpiringSet } from "../../common/expiring.js";
import { Alarm } from "../../common/timers.js";
import type { Row } from "../../host/context.js";
import type { Hop } from "../common/links.js";
import type { Setup } from "../common/method.js";
import type { HaaSettings } from "./config.js";
import type { DefaultNodeOption } from "./messages.js";

export interface DefaultNode extends Hop, DefaultNodeOption {}

export interface TreeEvents {
  solicit(): void;
  /** There is another default node or none, or its distance or its border router has changed. */
  changed(previous: DefaultNode | undefined): void;
}

/** The share of T_WAIT_RA that is given to other neighbours once one has spoken. */
const GATHERING = 1 / 4;

const keyOf = ({ interfaceName, mac }: Hop): string => `${interfaceName} ${mac}`;

export class DefaultNodes {
  current: DefaultNode | undefined;
  private readonly candidates: ExpiringMap<DefaultNode>;
  private readonly failed: ExpiringSet<string>;
  private readonly timer: Alarm;
  private unanswered = 0;

  constructor(
    private readonly setup: Setup,
    private readonly settings: HaaSettings,
    private readonly events: TreeEvents,
  ) {
    const { context, limits } = setup;
    this.candidates = new ExpiringMap(context.clock, limits.neighbors);
    this.failed = new ExpiringSet(context.clock, settings.defaultNodeLifetime, limits.neighbors);
    this.timer = new Alarm(context.clock, () => this.wake());
  }

  search(): void {
    this.unanswered = 0;
    if (!this.current) this.timer.setAt(this.setup.context.clock.now());
  }

  isCurrent(hop: Hop): boolean {
    return this.current !== undefined && keyOf(hop) === keyOf(this.current);
  }

  hear(node: DefaultNode): void {
    const { current, settings } = this;
    const key = keyOf(node);
    if (node.lifetimeSeconds === 0 || node.hops >= settings.hopLimit) {
      this.candidates.delete(key);
      return this.isCurrent(node) ? this.lose() : undefined;
    }
    if (!this.candidates.set(key, node, 1000 * node.lifetimeSeconds)) return;
    if (!current) this.timer.noLaterThan(this.setup.context.clock.now() + GATHERING * settings.advertisementWait);
    else if (this.isCurrent(node) || (node.hops < current.hops && !this.failed.has(key))) this.adopt(node);
  }

  /** Solicitations go unanswered through it, or come back (§3.4). */
  reject(): void {
    if (!this.current) return;
    this.setup.context.count("haa.defaultNodesRejected");
    this.failed.add(keyOf(this.current));
    this.lose();
  }

  rows(): Row[] {
    return this.candidates.entries().map(([key, node]) => ({
      node: node.node,
      interface: node.interfaceName,
      hops: node.hops,
      border: node.border,
      selected: this.isCurrent(node),
      expiresIn: this.candidates.secondsLeft(key),
    }));
  }

  /** The other candidates may be this router's own descendants, so they must all speak again. */
  private lose(): void {
    const previous = this.current;
    this.current = undefined;
    this.candidates.clear();
    this.events.changed(previous);
    this.search();
  }

  private adopt(node: DefaultNode): void {
    const previous = this.current;
    const same = this.isCurrent(node) && previous?.hops === node.hops && previous.border === node.border;
    this.current = node;
    this.unanswered = 0;
    this.timer.setAt(this.setup.context.clock.now() + this.candidates.remaining(keyOf(node)) / 2);
    if (!same) this.events.changed(previous);
  }

  private wake(): void {
    const { current, settings, failed } = this;
    const { advertisementWait, slowInterval, retries } = settings;
    if (current && (this.unanswered > retries || !this.candidates.get(keyOf(current)))) return this.lose();
    const rank = (node: DefaultNode): number => node.hops + (failed.has(keyOf(node)) ? settings.hopLimit : 0);
    const nodes = current ? [] : this.candidates.entries().map(([, node]) => node);
    const best = leastBy(nodes, (a, b) => rank(a) - rank(b));
    if (best) return this.adopt(best);
    this.events.solicit();
    const wait = this.unanswered++ < retries || current ? advertisementWait : slowInterval;
    this.timer.setAt(
      this.setup.context.clock.now() + Math.min(wait, current ? this.candidates.remaining(keyOf(current)) : wait),
    );
  }
}

// Announces the kernel's routes that a filter picks, for as long as they are there and can carry packets.
import { familyOf, isRoutable, type Prefix, withLength } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { matchesPrefix } from "../common/prefix-filter.js";
import { Alarm } from "../common/timers.js";
import type { Protocol, ProtocolContext } from "../host/context.js";
import type { SystemRoute } from "../host/kernel-routes.js";
import type { AttachedNetwork } from "../olsrv2/config.js";
import type { RedistributionRule } from "./config.js";

/** Lets a burst of events cost one listing, and a route that is deleted and added again go unnoticed. */
const SETTLING_TIME: Millis = 200;

export class Redistribution implements Protocol {
  readonly views: Protocol["views"] = {
    redistributed: () =>
      this.networks.map(({ prefix, metric, distance }) => ({ prefix: withLength(prefix), metric, distance })),
  };
  private networks: AttachedNetwork[] = [];

  constructor(
    private readonly context: ProtocolContext,
    private readonly rules: () => readonly RedistributionRule[],
    private readonly announce: (networks: readonly AttachedNetwork[]) => void,
  ) {
    const { clock } = context;
    const alarm = new Alarm(clock, () => this.refresh());
    context.facility("kernelRoutes").onChange(() => alarm.noLaterThan(clock.now() + SETTLING_TIME));
    this.refresh();
  }

  setInterfaces(): void {
    // An uplink is seldom one of the router's interfaces, so the facility tells of them all.
  }

  refresh(): void {
    const { context, networks: before } = this;
    const routes = context.facility("kernelRoutes").list();
    const own = routes.filter(({ destination }) => familyOf(destination) === context.family);
    this.networks = selectNetworks(this.rules(), own);
    if (JSON.stringify(this.networks) === JSON.stringify(before)) return;
    this.report("announced", this.networks, before);
    this.report("withdrawn", before, this.networks);
    this.announce(this.networks);
  }

  private report(what: string, these: readonly AttachedNetwork[], except: readonly AttachedNetwork[]): void {
    const unchanged = new Set(except.map(({ prefix }) => prefix));
    for (const { prefix } of these.filter((network) => !unchanged.has(network.prefix))) {
      this.context.count(`redistribute.${what}`);
      this.context.event(`network.${what}`, { prefix: withLength(prefix) });
      this.context.log("info", `the kernel's route to ${withLength(prefix)} is ${what}`);
    }
  }
}

function matches(rule: RedistributionRule, { destination, table, protocol, type, interfaces }: SystemRoute): boolean {
  return (
    table === rule.table &&
    type === rule.type &&
    protocol === (rule.protocol ?? protocol) &&
    (rule.interface === undefined || interfaces.includes(rule.interface)) &&
    matchesPrefix(rule, destination)
  );
}

/** The first rule that matches a route decides. Of several routes to one network, the lowest metric is announced. */
export function selectNetworks(
  rules: readonly RedistributionRule[],
  routes: readonly SystemRoute[],
): AttachedNetwork[] {
  const networks = new Map<Prefix, AttachedNetwork>();
  for (const route of routes) {
    const prefix = route.destination;
    if (route.type === "unicast" && route.interfaces.length === 0) continue;
    const rule = rules.find((one) => matches(one, route));
    if (!rule || rule.deny || !isRoutable(prefix)) continue;
    const { metric, distance } = rule;
    if (metric < (networks.get(prefix)?.metric ?? Infinity)) networks.set(prefix, { prefix, metric, distance });
  }
  return [...networks.values()];
}

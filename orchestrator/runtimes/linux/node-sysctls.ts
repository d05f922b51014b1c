// The kernel settings that a node starts with.
import { writeFileSync } from "node:fs";
import { codeOf, messageOf } from "../../../daemon/input/errors.js";
import { sourceRouteSysctls } from "../../../daemon/linux/steering/source-route-sysctls.js";
import { readSysctl, routerSysctls } from "../../../daemon/linux/sysctls.js";
import type { Namespace } from "../../machine/namespace.js";
import type { PlannedNode } from "../../model/topology.js";
import type { TestbedEvents } from "../common/testbed.js";

type Setting = [path: string, value: string];

/** A new namespace inherits some of the host's settings, and Docker changes others. A lab must not depend on either. */
function baseline({ families }: PlannedNode): Setting[] {
  const disabled = families.includes("ipv6") ? "0" : "1";
  return ["all", "default"].flatMap((scope): Setting[] => [
    [`net/ipv4/conf/${scope}/forwarding`, "0"],
    [`net/ipv4/conf/${scope}/rp_filter`, "0"],
    [`net/ipv4/conf/${scope}/arp_ignore`, "0"],
    [`net/ipv4/conf/${scope}/accept_source_route`, scope === "all" ? "0" : "1"],
    [`net/ipv4/conf/${scope}/promote_secondaries`, "1"],
    [`net/ipv6/conf/${scope}/disable_ipv6`, disabled],
    [`net/ipv6/conf/${scope}/accept_dad`, "0"],
    [`net/ipv6/conf/${scope}/accept_ra`, "0"],
    [`net/ipv6/conf/${scope}/keep_addr_on_down`, "1"],
  ]);
}

/** `forwards` has the lab make it a router, where no daemon will or can. */
export function sysctlsFor(node: PlannedNode, forwards: boolean, multipath: boolean): Setting[] {
  if (!forwards) return baseline(node);
  return [
    ...baseline(node),
    ...node.families.flatMap((family) => routerSysctls(family, ["default"])),
    ...(multipath ? node.families.flatMap((family) => sourceRouteSysctls(family, ["default"])) : []),
    // MAD needs this, and a daemon in a container cannot set it.
    ...(node.selfAddressed ? [["net/ipv4/conf/default/accept_local", "1"] satisfies Setting] : []),
  ];
}

/**
 * For the new namespaces of one lab. They all begin alike, so only the first to get some settings is asked what
 * differs: each look under /proc/sys/net takes longer the more namespaces there are.
 */
export class NodeSysctls {
  private readonly needed = new Map<string, Setting[]>();

  constructor(private readonly events: Pick<TestbedEvents, "warn">) {}

  apply(node: string, namespace: Namespace, settings: readonly Setting[]): void {
    const key = settings.join();
    const known = this.needed.get(key);
    const written: Setting[] = [];
    namespace.enter(() => {
      for (const [path, value] of known ?? settings) {
        // One write can change other settings, so each is read only in its turn.
        if (!known && (readSysctl(path) ?? value) === value) continue;
        written.push([path, value]);
        try {
          writeFileSync(`/proc/sys/${path}`, value);
        } catch (error) {
          this.events.warn(`${node}: cannot set ${path} to ${value} (${codeOf(error) ?? messageOf(error)})`);
        }
      }
    });
    this.needed.set(key, written);
  }
}

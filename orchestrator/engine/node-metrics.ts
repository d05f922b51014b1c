// What each node sent and used in a run.
import type { NodeMetrics } from "../model/node-metrics.js";
import type { Lab } from "./lab.js";

export async function nodeMetrics({ labState, plan }: Lab): Promise<Record<string, NodeMetrics>> {
  const traffic = await labState.testbed.controlTraffic();
  const entries = [...plan.nodes.keys()].map((name): [string, NodeMetrics] => [
    name,
    {
      router: plan.routers.get(name)?.kind ?? "none",
      controlPackets: traffic.get(name)?.packets ?? 0,
      controlBytes: traffic.get(name)?.bytes ?? 0,
      neighborDiscoveryPackets: traffic.get(name)?.neighborDiscovery.packets ?? 0,
      neighborDiscoveryBytes: traffic.get(name)?.neighborDiscovery.bytes ?? 0,
      routeChanges: labState.journal.routeChanges.get(name) ?? 0,
      ...labState.testbed.node(name).usage(),
    },
  ]);
  return Object.fromEntries(entries);
}

// What each node sent and used in a run.
import type { Lab } from "./lab.js";
import type { NodeMetrics } from "../model/node-metrics.js";

export async function nodeMetrics({ stage, plan }: Lab): Promise<Record<string, NodeMetrics>> {
  const traffic = await stage.testbed.controlTraffic();
  const entries = [...plan.nodes.keys()].map((name): [string, NodeMetrics] => [
    name,
    {
      router: plan.routers.get(name)?.kind ?? "none",
      controlPackets: traffic.get(name)?.packets ?? 0,
      controlBytes: traffic.get(name)?.bytes ?? 0,
      neighborDiscoveryPackets: traffic.get(name)?.neighborDiscovery.packets ?? 0,
      neighborDiscoveryBytes: traffic.get(name)?.neighborDiscovery.bytes ?? 0,
      routeChanges: stage.journal.routeChanges.get(name) ?? 0,
      ...stage.testbed.node(name).usage(),
    },
  ]);
  return Object.fromEntries(entries);
}

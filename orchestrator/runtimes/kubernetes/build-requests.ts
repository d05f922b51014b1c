// What each machine is told to build.
import { randomInt } from "node:crypto";
import { realClock } from "../../../daemon/linux/real-clock.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Plan } from "../../scenario/plan.js";
import { wallTime } from "../linux/capture/timestamps.js";
import type { BuildRequest } from "./lab-protocol.js";
import type { Machine } from "./machine.js";
import type { RemoteNode } from "./remote-node.js";

const VXLAN_IDENTIFIERS = 2 ** 24;

export function buildRequests(
  { seed, backend, nodes: planned, routers }: Plan,
  machines: readonly Machine[],
  remote: ReadonlyMap<string, RemoteNode>,
  images: string[],
  captures: boolean,
): BuildRequest[] {
  const nodes = [...planned].map(([name, node]): [PlannedNode, number] => [
    node,
    machines.indexOf(remote.get(name)!.holder),
  ]);
  // Not from the seed, which labs share. A pod may have the address that another lab's has just had.
  const first = randomInt(VXLAN_IDENTIFIERS - machines.length ** 2);
  return machines.map((own, machine) => {
    const peers = machines.flatMap(({ link }, other) => {
      const identifier = first + Math.min(machine, other) * machines.length + Math.max(machine, other);
      return other === machine ? [] : { machine: other, address: link.pod.address, identifier };
    });
    const sent = [...routers]
      .filter(([name]) => own.nodes.has(name))
      .map(([name, router]) => [name, remote.get(name)!.sent(router, router.userDefined === true)] as const);
    const captureEpoch = captures ? wallTime() - realClock.now() - own.clock.value : undefined;
    return { seed, backend, nodes, machine, peers, routers: new Map(sent), images, captureEpoch };
  });
}

// The ends of a multicast flow: from what a step names, to the interface on which each node sends or joins.
import { DEVICE_NAME } from "../../../daemon/protocols/multicast/config.js";
import { type Address, FAMILY_NAME, familyOf, isLinkLocalGroup } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { FlowEnds } from "../../model/flow.js";
import type { LabState } from "./lab-state.js";

/** A daemon that has only just been started has no device yet. */
const PATIENCE: Millis = 30_000;
const PAUSE: Millis = 50;

export interface GroupTarget {
  group: Address;
  receivers: string[];
  ttl: number;
}

/** A node whose manetd carries multicast uses its device, and any other node its first interface. */
function stationOf(labState: LabState, node: string, group: Address): string | undefined {
  labState.testbed.sync();
  const config = labState.routers.configOf(node);
  const router = (config?.smf ?? config?.odmrp) !== undefined && !isLinkLocalGroup(group);
  const name = router ? DEVICE_NAME : labState.plan.nodes.get(node)!.interfaces[0]?.name;
  const own = labState.testbed.node(node).kernel.interfaces.find((one) => one.name === name && one.up);
  const ready = own?.addresses.some((address) => familyOf(address) === familyOf(group));
  return ready ? name : undefined;
}

export async function groupEndsOf(
  labState: LabState,
  from: string,
  { group, receivers, ttl }: GroupTarget,
): Promise<FlowEnds> {
  const stations: Record<string, string> = {};
  const deadline = labState.now() + PATIENCE;
  for (const node of [from, ...receivers]) {
    let station: string | undefined;
    while ((station = stationOf(labState, node, group)) === undefined) {
      if (labState.now() >= deadline)
        throw new Error(`${node} has no interface with an ${FAMILY_NAME[familyOf(group)]} address for ${group}`);
      await labState.sleep(PAUSE);
    }
    stations[node] = station;
  }
  return { from, address: group, receivers, group: { ttl, stations, nodes: [...labState.plan.nodes.keys()] } };
}

// Where a flow goes: from what a step names, to an address and the nodes that listen on it.
import { DEVICE_NAME } from "../../../daemon/protocols/multicast/config.js";
import {
  type Address,
  contains,
  type Family,
  FAMILY_NAME,
  familyOf,
  isAddress,
  isLinkLocalGroup,
  isRoutable,
  type Prefix,
} from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { FlowEnds, FlowFigures, FlowShape, RunningFlow } from "../../model/flow.js";
import { addressesOf as heldAddresses, addressesOf } from "../../oracle/addresses.js";
import type { LabState } from "./lab-state.js";

/** `inside` picks among a node's addresses. */
export type Target = { node: string; inside?: Prefix } | { prefix: Prefix };

/** Nothing, while a node has no such address. */
function addressOfNode(
  labState: LabState,
  { node, inside }: Extract<Target, { node: string }>,
  family: Family,
): Address | undefined {
  const oracle = labState.oracle().families.find((one) => one.family === family);
  if (inside === undefined && !labState.plan.nodes.get(node)!.selfAddressed) return oracle?.addressOfNode(node)?.prefix;
  return heldAddresses(labState.testbed.node(node).kernel, family).find((address) =>
    contains(inside ?? address, address),
  );
}

/** By the addresses that the kernels have now. Throws if there is none to send to. */
function endsOf(labState: LabState, from: string, target: Target, family: Family): FlowEnds {
  const oracle = labState.oracle().families.find((one) => one.family === family);
  if ("node" in target) {
    const address = addressOfNode(labState, target, family);
    const where = target.inside === undefined ? "" : ` in ${target.inside}`;
    if (address === undefined) throw new Error(`${target.node} has no ${FAMILY_NAME[family]} address${where}`);
    return { from, address, receivers: [target.node] };
  }
  const { prefix } = target;
  const addressesOf = (node: string): Address[] =>
    labState.testbed.node(node).kernel.interfaces.flatMap(({ addresses }) => addresses.filter(isRoutable));
  const others = [...labState.plan.nodes.keys()].filter((node) => node !== from);
  const inside = others.flatMap(addressesOf).filter((address) => contains(prefix, address));
  // The probe is where the lab has given a network's gateways an address, if the network has no hosts.
  const probe = oracle?.destinations.get(prefix)?.probe;
  const address = isAddress(prefix) ? prefix : (inside.find((one) => one === probe) ?? inside[0]);
  if (address === undefined)
    throw new Error(`no node but ${from} could answer in ${prefix}: none has an address there`);
  if (addressesOf(from).includes(address)) throw new Error(`${address} is an address of ${from} itself`);
  return { from, address, receivers: others };
}

// Traffic between nodes that give themselves addresses, which may be yet to come, or may change on the way.

const PAUSE: Millis = 20;

export interface Way {
  from: string;
  target: Target;
  family: Family;
}

function mayChange(labState: LabState, { from, target }: Way): boolean {
  return [from, ...("node" in target ? [target.node] : [])].some(
    (name) => labState.plan.nodes.get(name)!.selfAddressed,
  );
}

/** Differs whenever either end has other addresses. Nothing, while the target has none. */
function stateOf(labState: LabState, { from, target, family }: Way): string | undefined {
  const address = "node" in target ? addressOfNode(labState, target, family) : target.prefix;
  return address && [address, ...addressesOf(labState.testbed.node(from).kernel, family, true)].join();
}

/** Calls `changed` each time that the ends have new addresses, until the work is done. */
function follow(labState: LabState, way: Way, work: Promise<unknown>, changed: () => void): void {
  if (!mayChange(labState, way)) return;
  let [known, done] = [stateOf(labState, way), false];
  const finish = (): boolean => (done = true);
  work.then(finish, finish);
  const watch = async (): Promise<void> => {
    while ((await labState.nextChange(labState.now() + PAUSE, Infinity), !done)) {
      const state = stateOf(labState, way);
      if (state !== undefined && state !== known) changed();
      known = state ?? known;
    }
  };
  labState.beside(watch());
}

export function redirectOnRenumbering(labState: LabState, way: Way, flow: RunningFlow): void {
  const { target, family } = way;
  if (!("node" in target)) return;
  const redirect = (): void => {
    const address = addressOfNode(labState, target, family);
    if (address !== undefined) flow.redirect?.(address);
  };
  // Starting a flow takes time on real kernels.
  if (mayChange(labState, way)) redirect();
  follow(labState, way, flow.figures, redirect);
}

/** Waits for the target to have an address. Throws if it has none at the deadline. */
export async function awaitEnds(labState: LabState, way: Way, deadline: Millis): Promise<FlowEnds> {
  while (mayChange(labState, way) && stateOf(labState, way) === undefined && labState.now() < deadline)
    await labState.nextChange(labState.now() + PAUSE, deadline);
  return endsOf(labState, way.from, way.target, way.family);
}

/** A ping to an address that the sender has too never leaves it. */
async function awaitDistinctEnds(labState: LabState, way: Way, deadline: Millis): Promise<FlowEnds> {
  for (;;) {
    const ends = await awaitEnds(labState, way, deadline);
    const own = addressesOf(labState.testbed.node(way.from).kernel, way.family);
    if (!mayChange(labState, way) || !own.includes(ends.address)) return ends;
    if (labState.now() >= deadline) throw new Error(`${way.from} has ${ends.address} too, and would answer itself`);
    await labState.nextChange(labState.now() + PAUSE, deadline);
  }
}

/** Sends until there is an answer, and starts anew whenever an end is renumbered. */
export async function probeFollowing(
  labState: LabState,
  way: Way,
  shape: FlowShape,
  within: Millis,
): Promise<{ ends: FlowEnds; figures: FlowFigures }> {
  const deadline = labState.now() + within;
  for (;;) {
    const ends = await awaitDistinctEnds(labState, way, deadline);
    const before = stateOf(labState, way);
    const flow = await labState.flows.launch(shape, ends, Math.max(0, Math.min(within, deadline - labState.now())));
    let outdated = false;
    const abandon = (): void => {
      outdated = true;
      flow.end("cut");
    };
    if (mayChange(labState, way) && stateOf(labState, way) !== before) abandon();
    else follow(labState, way, flow.figures, abandon);
    const figures = await flow.figures;
    if (!outdated || figures.meanLatencySeconds !== undefined || labState.now() >= deadline) return { ends, figures };
  }
}

// The ends of a multicast flow: from what a step names, to the interface on which each node sends or joins.

/** A daemon that has only just been started has no device yet. */
const ADDRESS_TIMEOUT: Millis = 30_000;
const INTERFACE_PAUSE: Millis = 50;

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
  const deadline = labState.now() + ADDRESS_TIMEOUT;
  for (const node of [from, ...receivers]) {
    let station: string | undefined;
    while ((station = stationOf(labState, node, group)) === undefined) {
      if (labState.now() >= deadline)
        throw new Error(`${node} has no interface with an ${FAMILY_NAME[familyOf(group)]} address for ${group}`);
      await labState.sleep(INTERFACE_PAUSE);
    }
    stations[node] = station;
  }
  return { from, address: group, receivers, group: { ttl, stations, nodes: [...labState.plan.nodes.keys()] } };
}

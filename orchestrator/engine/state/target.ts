// Where a flow goes: from what a step names, to an address and the nodes that listen on it.
import {
  type Address,
  contains,
  type Family,
  FAMILY_NAME,
  isAddress,
  isRoutable,
  type Prefix,
} from "../../../daemon/wire/address.js";
import type { FlowEnds } from "../../model/flow.js";
import { addressesOf as heldAddresses } from "../../oracle/addresses.js";
import type { LabState } from "./lab-state.js";

/** `inside` picks among a node's addresses. */
export type Target = { node: string; inside?: Prefix } | { prefix: Prefix };

/** Nothing, while a node has no such address. */
export function addressOfNode(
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
export function endsOf(labState: LabState, from: string, target: Target, family: Family): FlowEnds {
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

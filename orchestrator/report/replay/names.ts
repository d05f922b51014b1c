import type { Address } from "../../../daemon/wire/address.js";
import { byName } from "../../model/wording.js";
import type { Unpacked } from "./replay.js";

export function namesOf({ nodes }: Unpacked): string[] {
  return nodes.map(({ name }) => name).sort(byName);
}

/** The node of each address that only one ever had. */
export function ownersOf({ nodes, changes, topics, values }: Unpacked): Map<Address, string | undefined> {
  const owners = new Map<Address, string | undefined>();
  const topic = topics.findIndex(({ kind }) => kind === "state");
  for (const [node, own] of changes.entries()) {
    const { name } = nodes[node]!;
    for (let at = own.topics.indexOf(topic); own.topics[at] === topic; at++) {
      const state = values[own.values[at]!];
      const addresses = state && "interfaces" in state ? state.interfaces.flatMap((one) => one.addresses) : [];
      for (const address of addresses)
        owners.set(address, owners.has(address) && owners.get(address) !== name ? undefined : name);
    }
  }
  return owners;
}

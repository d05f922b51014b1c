// Which protocol has each group, and who has joined it, for manetctl.
import { withLength } from "../../wire/address.js";
import type { Protocol } from "../host/context.js";
import type { GroupOwners } from "./group-owners.js";
import type { Port } from "./ports.js";

export function multicastViews(owners: GroupOwners, ports: () => Port[]): Protocol["views"] {
  return {
    groups: () =>
      owners.claims.map(({ groups, forwarder }) => ({ groups: withLength(groups), protocol: forwarder.name })),
    members: () =>
      ports().flatMap(({ name, querier }) =>
        (querier?.members() ?? []).map(({ group, sources }) => {
          return { group, interface: name, sources, protocol: owners.of(group)?.name ?? null };
        }),
      ),
  };
}

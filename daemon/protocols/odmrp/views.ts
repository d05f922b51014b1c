// ODMRP's sets, for manetctl.
import type { Protocol, Row } from "../host/context.js";
import type { Multicast } from "../multicast/multicast.js";
import type { Parts, Session } from "./information-bases.js";

export function odmrpViews({ sessions, neighbors }: Parts, multicast: Pick<Multicast, "hasMember">): Protocol["views"] {
  function rowOf({ source, group, ...tuples }: Session): Row {
    const route = sessions.live(tuples.route);
    return {
      source,
      group,
      nextHop: route?.upstream?.nextHop ?? null,
      interface: route?.upstream?.interfaceName ?? null,
      sequence: route?.sequence ?? null,
      distance: route?.distance ?? null,
      origin: route !== undefined && !route.upstream,
      forwarding: sessions.live(tuples.forwarding) !== undefined,
      member: multicast.hasMember(source, group),
    };
  }

  return { "forwarding-groups": () => sessions.all().map(rowOf), blacklist: () => neighbors.blacklistRows() };
}

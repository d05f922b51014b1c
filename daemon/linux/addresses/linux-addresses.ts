// The Addresses facility of a real router.
import { messageOf } from "../../input/errors.js";
import type { OpenFacility } from "../../protocols/host/facilities.js";
import type { Refusal } from "../../protocols/host/packets.js";
import { familyOf, type Prefix, prefixParts } from "../../wire/address.js";
import { manetNames } from "../manet-names.js";
import { RTM } from "../netlink/message.js";
import { destinationNetwork, equals, interfaceIs, verdict } from "../netlink/nft-expressions.js";
import { NftTable } from "../netlink/nftables.js";
import { listRoutes, routeRequest, unreachableRouteRequest } from "../netlink/routes.js";
import type { LinuxSystem } from "../system.js";
import { OwnAddresses } from "./own-addresses.js";

export function openAddresses(system: LinuxSystem): OpenFacility<"addresses"> {
  const own = new OwnAddresses(system);

  let table: NftTable | undefined;

  function confine(prefix: Prefix, interfaceNames: readonly string[]): Refusal {
    const { bytes, length } = prefixParts(prefix);

    const rules = [
      ...interfaceNames.map((name) => [...interfaceIs("iifname", "==", name), ...verdict("accept")]),
      [...destinationNetwork("ipv6", length), ...equals(bytes), ...verdict("drop")],
    ];
    try {
      table ??= new NftTable(`manetd-autoconf-${system.config().kernel.protocol}`);
      table.commit(table.chain("confine", { type: "filter", hook: "forward", priority: 0 }, rules));
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  }

  return {
    devices: () => system.interfaces(),
    list: (family) => own.list(family),
    put: (placed, terms) => own.put(placed, terms),
    remove: (placed) => own.remove(placed),
    setUnreachable: (prefixes) => setUnreachable(system, prefixes),
    confine,
    hearOwnSources() {
      if (system.config().kernel.sysctls)
        system.sysctls.require(manetNames(system.config()).map((name) => [`net/ipv4/conf/${name}/accept_local`, "1"]));
    },
    close: () => table?.close(),
  };
}

/** Their metric is one more than that of the daemon's other routes, which therefore win and are not disturbed. */
function setUnreachable(system: LinuxSystem, prefixes: readonly Prefix[]): Refusal {
  const { table, protocol, metric: usual } = system.config().kernel;
  const place = { table, protocol, metric: usual + 1 };
  const present = listRoutes(system.netlink)
    .filter((route) => route.table === table && route.protocol === protocol && route.metric === place.metric)
    .flatMap(({ type, destination }) =>
      type === "unreachable" && familyOf(destination) === "ipv6" ? destination : [],
    );
  const requests = [
    ...prefixes.flatMap((to) => (present.includes(to) ? [] : unreachableRouteRequest({ ...place, destination: to }))),
    ...present.flatMap((to) =>
      prefixes.includes(to) ? [] : routeRequest(RTM.DELROUTE, 0, { ...place, destination: to }),
    ),
  ];
  return system.netlink.attempt(requests, "change an unreachable route").find(Boolean)?.message;
}

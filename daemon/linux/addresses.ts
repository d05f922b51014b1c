// The Addresses facility of a real router.
import { messageOf } from "../input/errors.js";
import { type AddressTerms, type FoundAddress, type PlacedAddress, placeKey } from "../protocols/host/addresses.js";
import type { OpenFacility } from "../protocols/host/facilities.js";
import type { Refusal } from "../protocols/host/packets.js";
import { type Family, familyOf, formatPrefix, type Prefix, prefixParts } from "../wire/address.js";
import { int32 } from "./libc.js";
import type { LinuxSystem } from "./system.js";
import { changeAddress, IFA, IFA_F, listAddresses } from "./netlink/interfaces.js";
import { attribute, NLM_F, type Request, RTM } from "./netlink/message.js";
import { destinationNetwork, equals, interfaceIs, NftTable, verdict } from "./netlink/nftables.js";
import { listRoutes, routeRequest, unreachableRouteRequest } from "./netlink/routes.js";
import { domainOf } from "./ip-socket.js";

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
    close: () => table?.close(),
  };
}

/** Their metric is one more than that of the daemon's other routes, which therefore win and are not disturbed. */
function setUnreachable(system: LinuxSystem, prefixes: readonly Prefix[]): Refusal {
  const { table, protocol, metric: defaultMetric } = system.config().kernel;
  const place = { table, protocol, metric: defaultMetric + 1 };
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

// The addresses that manetd has assigned. Each is marked with the daemon's protocol number, as its routes are, so that
// a later run can tell it from an administrator's. Linux keeps that mark since 5.18; an older kernel's addresses are
// known for ours only within the process that added them.

const IFA_F_NOPREFIXROUTE = 0x200;
const FOREVER = -1;

/** Outside the class, since a reload opens the facility anew. */
const added = new Set<string>();

class OwnAddresses {
  constructor(private readonly system: LinuxSystem) {}

  list(family: Family): FoundAddress[] {
    const { netlink } = this.system;
    const { protocol } = this.system.config().kernel;
    const names = new Map(this.system.interfaces().map(({ index, name }) => [index, name]));
    const found = listAddresses(netlink).flatMap((entry): FoundAddress[] => {
      const interfaceName = names.get(entry.index);
      if (interfaceName === undefined || entry.family !== family) return [];
      const placed = { interfaceName, address: formatPrefix(entry.bytes, entry.length) };
      const marked = entry.protocol === protocol;
      // Where marks are kept, they alone count: someone may have removed our address and added the same one.
      if (marked) added.delete(placeKey(placed));
      const duplicated = (entry.flags & IFA_F.DADFAILED) !== 0;
      return [{ ...placed, ours: marked || added.has(placeKey(placed)), duplicated }];
    });
    const present = new Set(found.map(placeKey));
    for (const key of added) if (familyOf(key) === family && !present.has(key)) added.delete(key);
    return found;
  }

  put(placed: PlacedAddress, { deprecated, lifetime, probed }: AddressTerms): Refusal {
    const { bytes, length } = prefixParts(placed.address);
    const valid = lifetime === Infinity ? FOREVER : Math.max(1, Math.ceil(lifetime / 1000));
    const flags = NLM_F.CREATE | (this.isOurs(placed) ? NLM_F.REPLACE : NLM_F.EXCL);
    // The kernel's route to a /128 with a lifetime outlasts the address, and would hide that address's next owner.
    const options = (probed ? 0 : IFA_F.NODAD) | (length === 128 ? IFA_F_NOPREFIXROUTE : 0);
    const refusal = this.ask(placed, "add", (index) => ({
      type: RTM.NEWADDR,
      flags,
      body: Buffer.concat([
        Uint8Array.of(domainOf(placed.address), length, 0, 0),
        int32(index),
        attribute(IFA.LOCAL, bytes),
        attribute(IFA.FLAGS, int32(options)),
        attribute(IFA.CACHEINFO, [deprecated ? 0 : valid, valid, 0, 0].map(int32)),
        attribute(IFA.PROTO, Uint8Array.of(this.system.config().kernel.protocol)),
      ]),
    }));
    if (refusal === undefined) added.add(placeKey(placed));
    return refusal;
  }

  remove(placed: PlacedAddress): Refusal {
    if (!this.isOurs(placed)) return undefined;
    return this.ask(placed, "remove", (index) => changeAddress("remove", index, placed.address));
  }

  private isOurs(placed: PlacedAddress): boolean {
    return this.list(familyOf(placed.address)).some((found) => found.ours && placeKey(found) === placeKey(placed));
  }

  private ask({ interfaceName, address }: PlacedAddress, action: string, request: (index: number) => Request): Refusal {
    const device = this.system.interfaces().find(({ name }) => name === interfaceName);
    if (!device) return `there is no interface ${interfaceName}`;
    return this.system.netlink.attempt([request(device.index)], `${action} ${address}`)[0]?.message;
  }
}

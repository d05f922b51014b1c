// What a valid HELLO does to the information bases (RFC 6130 §12.3 to §12.6, with RFC 7466).
import { isAddress, isLinkLocal, overlaps, type Prefix } from "../../wire/address.js";
import { sameMembers } from "../common/collections.js";
import { EXPIRED } from "../common/timers.js";
import { noteHelloHeard } from "./link-quality.js";
import type { Hello } from "./messages.js";
import type { Neighborhood } from "./neighborhood.js";
import { isRejected, type Link, linkStatus, type Neighbor } from "./tuples.js";

export interface HelloSender {
  link: Link;
  neighbor: Neighbor;
}

/** The caller settles the link, once the protocols that extend HELLOs have had their say. */
export function processHello(neighborhood: Neighborhood, interfaceName: string, hello: Hello): HelloSender {
  const neighbor = updateNeighbor(neighborhood, interfaceName, hello);
  const link = matchLink(neighborhood, interfaceName, hello);
  neighborhood.neighbors.add(neighbor);
  neighborhood.assign(link, neighbor);
  updateLink(neighborhood, link, hello);
  for (const other of [...neighbor.links]) {
    other.addresses = other.addresses.filter((address) => neighbor.addresses.includes(address));
    if (other.addresses.length === 0) neighborhood.removeLink(other);
  }
  updateTwoHops(neighborhood, link, hello);
  return { link, neighbor };
}

/** Whether the HELLO gives the link's neighbour the addresses that it has, which then need no checking again. */
export function repeatsLast({ neighbor, addresses }: Link, hello: Hello): boolean {
  return (
    neighbor !== undefined &&
    sameMembers(neighbor.addresses, hello.senderAddresses) &&
    sameMembers(addresses, hello.sendingAddresses)
  );
}

export function processRepeat(neighborhood: Neighborhood, link: Link, hello: Hello): HelloSender {
  const neighbor = link.neighbor!;
  updateLink(neighborhood, link, hello);
  updateTwoHops(neighborhood, link, hello);
  return { link, neighbor };
}

type Overlap = (other: Prefix) => boolean;

/** Whole addresses are looked up, so that long lists do not cost the product of their lengths. */
function overlapWith(list: readonly Prefix[]): Overlap {
  const members = new Set(list);
  const networks = list.filter((prefix) => !isAddress(prefix));
  return (other) => members.has(other) || (isAddress(other) ? networks : list).some((own) => overlaps(own, other));
}

/**
 * Routers on different links may have the same link-local address. Such an address names a router on its own
 * link, and elsewhere only if the router has no other and the whole list is the same.
 */
function sentBy(neighbor: Neighbor, interfaceName: string, hello: Hello, unique: Overlap, sending: Overlap): boolean {
  if (neighbor.addresses.some(unique)) return true;
  for (const link of neighbor.links) {
    if (link.interfaceName === interfaceName && link.addresses.some(sending)) return true;
  }
  return neighbor.addresses.length > 1 && sameMembers(neighbor.addresses, hello.senderAddresses);
}

/** §12.3 and §12.4. */
function updateNeighbor(neighborhood: Neighborhood, interfaceName: string, hello: Hello): Neighbor {
  const addresses = hello.senderAddresses;
  const unique = overlapWith(addresses.filter((address) => !isLinkLocal(address)));
  const sending = overlapWith(hello.sendingAddresses);
  const matching = [...neighborhood.neighbors].filter((known) => sentBy(known, interfaceName, hello, unique, sending));
  const neighbor = matching.length === 1 ? matching[0]! : { addresses, symmetric: false, links: new Set<Link>() };
  for (const known of matching) {
    if (known.symmetric && !sameMembers(known.addresses, addresses)) {
      for (const address of known.addresses) if (!addresses.includes(address)) neighborhood.lostAddresses.add(address);
      neighborhood.events.symmetryChanged();
    }
    if (known !== neighbor) for (const link of [...known.links]) neighborhood.assign(link, neighbor);
  }
  neighbor.addresses = addresses;
  return neighbor;
}

/** §12.5, up to the choice of one link. */
function matchLink(neighborhood: Neighborhood, interfaceName: string, hello: Hello): Link {
  const links = neighborhood.linksOn(interfaceName);
  const matching = [...links].filter((link) =>
    link.addresses.some((address) => hello.sendingAddresses.includes(address)),
  );
  if (matching.length === 1) return matching[0]!;
  // With no address left they go in the next step, once the new link keeps their neighbour alive.
  for (const link of matching) {
    if (link.neighbor) link.addresses = [];
    else neighborhood.removeLink(link);
  }
  const { linkQuality } = neighborhood.settingsOf(interfaceName);
  const link: Link = {
    interfaceName,
    addresses: [],
    heardAt: EXPIRED,
    heardUntil: EXPIRED,
    symmetricUntil: EXPIRED,
    expiresAt: neighborhood.clock.now() + hello.validity,
    quality: linkQuality?.initial ?? 1,
    pending: linkQuality?.pending ?? false,
    lost: false,
    unreachable: false,
    helloOverdueAt: Infinity,
    helloInterval: hello.validity,
    history: undefined,
    loss: 0,
    status: "pending",
    neighbor: undefined,
    twoHops: new Map(),
  };
  links.add(link);
  return link;
}

/** §12.5, step 4. */
function updateLink(neighborhood: Neighborhood, link: Link, hello: Hello): void {
  const now = neighborhood.clock.now();
  const settings = neighborhood.settingsOf(link.interfaceName);
  noteHelloHeard(link, hello.interval ?? hello.validity, settings, now);

  const ours = neighborhood.local
    .addressesOf(link.interfaceName)
    .map((address) => hello.reports.get(address)?.linkStatus);
  if (ours.includes("heard") || ours.includes("symmetric")) {
    link.symmetricUntil = now + hello.validity;
  } else if (ours.includes("lost") && link.symmetricUntil > now) {
    link.symmetricUntil = EXPIRED;
    if (linkStatus(link, now) === "heard") link.expiresAt = now + settings.linkHoldTime;
  }
  if (link.status === "symmetric" && !sameMembers(link.addresses, hello.sendingAddresses)) {
    neighborhood.events.symmetryChanged();
  }
  link.addresses = hello.sendingAddresses;
  link.heardAt = now;
  link.heardUntil = Math.max(now + hello.validity, link.symmetricUntil);
  if (link.pending) link.expiresAt = Math.max(link.expiresAt, link.heardUntil);
  else if (!isRejected(link)) link.expiresAt = Math.max(link.expiresAt, link.heardUntil + settings.linkHoldTime);
}

/** §12.6, as RFC 7466 §4.2 changes it. */
function updateTwoHops(neighborhood: Neighborhood, link: Link, hello: Hello): void {
  const now = neighborhood.clock.now();
  if (link.symmetricUntil <= now) return;
  const expiresAt = now + hello.validity;
  for (const address of hello.senderAddresses) neighborhood.removeTwoHop(link, address);
  const { twoHops, twoHopsPerLink } = neighborhood.limits;
  let elsewhere: number | undefined;
  hello.reports.forEach(({ symmetric }, address) => {
    const known = link.twoHops.get(address);
    if (!symmetric) {
      neighborhood.removeTwoHop(link, address);
    } else if (known) {
      known.expiresAt = expiresAt;
    } else if (
      !hello.senderAddresses.includes(address) &&
      !neighborhood.local.overlaps(address) &&
      !neighborhood.isClaimed(address)
    ) {
      elsewhere ??= neighborhood.twoHopCount() - link.twoHops.size;
      const size = link.twoHops.size + 1;
      if (!twoHopsPerLink.allows(size) || !twoHops.allows(elsewhere + size)) return;
      link.twoHops.set(address, { expiresAt });
      neighborhood.events.twoHopsChanged();
    }
  });
  neighborhood.expireBy(expiresAt);
}

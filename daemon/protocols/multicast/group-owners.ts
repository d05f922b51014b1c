// Which protocol decides on each group.
import { contains, familyOf, isLinkLocalGroup, prefixParts } from "../../wire/address.js";
import type { Address, Family, Prefix } from "../../wire/address.js";
import type { IpPacket } from "../../wire/ip-packet.js";
import { memoize } from "../../wire/memoize.js";
import type { Mac } from "../host/packets.js";

/** "note" keeps later copies from being relayed on the interface that this one came by (RFC 6621 B.2). */
export type Verdict = "relay" | "note" | "ignore";

/** All that the engine asks of a protocol. */
export interface Forwarder {
  readonly name: string;
  /** For each copy that is heard in the mesh. */
  judge(packet: IpPacket, interfaceName: string, sender: Mac): Verdict;
  /** Whether a packet of an application, a host or a border may enter the mesh here. */
  admits(packet: IpPacket): boolean;
  /** For a packet that enters the mesh here. It leaves when `send` is called, if that ever is. */
  originate(packet: IpPacket, send: () => void): void;
}

const EVERY_GROUP: readonly Prefix[] = ["224.0.0.0/4", "ff00::/8"];

export class GroupOwners {
  /** The longest first. */
  readonly claims: { groups: Prefix; forwarder: Forwarder; listed: boolean }[] = [];
  /** All claims are made before the first packet comes. */
  readonly of = memoize((group: Address): Forwarder | null => {
    if (isLinkLocalGroup(group)) return null;
    return this.claims.find(({ groups }) => contains(groups, group))?.forwarder ?? null;
  });

  constructor(private readonly family: Family) {}

  /** Without a list, the protocol takes every group that the other does not name. The first to list a prefix has it. */
  claim(forwarder: Forwarder, list: readonly Prefix[] | undefined): void {
    for (const groups of list ?? EVERY_GROUP) {
      if (familyOf(groups) !== this.family) continue;
      if (this.claims.some((claim) => claim.listed && claim.groups === groups)) continue;
      // A list that names all groups outranks the lack of one.
      this.claims[list ? "unshift" : "push"]({ groups, forwarder, listed: list !== undefined });
    }
    this.claims.sort((a, b) => prefixParts(b.groups).length - prefixParts(a.groups).length);
  }
}

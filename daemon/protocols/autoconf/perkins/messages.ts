// Address Requests and Replies (§5): ICMP messages in IPv4, and Neighbor Solicitations and Advertisements in IPv6.
import { type Address, contains, type Family, familyOf, formatAddress, prefixParts } from "../../../wire/address.js";
import { MalformedError } from "../../../wire/bytes.js";
import { PerkinsIcmp, PerkinsNdFlag } from "../../../wire/code-points.js";
import { type IcmpMessage, requireLength } from "../../../wire/icmp.js";
import { icmpPacket } from "../../../wire/ip-packet.js";
import { ALL_NODES, NdType, neighborMessage, readNeighborMessage } from "../../../wire/neighbor-discovery.js";
import { TEMPORARY_RANGE } from "../common/config.js";

export const ICMP_TYPES: Record<Family, number[]> = { ipv4: [PerkinsIcmp.TYPE], ipv6: [NdType.NS, NdType.NA] };

export interface PerkinsMessage {
  kind: "AREQ" | "AREP";
  /** That of the router which asks. */
  temporary: Address;
  requested: Address;
  hopLimit: number;
}

export function perkinsPacket({ kind, temporary, requested, hopLimit }: PerkinsMessage): Uint8Array {
  const ipv4 = familyOf(requested) === "ipv4";
  const header =
    kind === "AREQ"
      ? { source: temporary, destination: ipv4 ? "255.255.255.255" : ALL_NODES, hopLimit }
      : { source: requested, destination: temporary, hopLimit };
  if (!ipv4)
    return icmpPacket(header, neighborMessage(kind === "AREQ" ? NdType.NS : NdType.NA, PerkinsNdFlag[kind], requested));
  const addresses = (kind === "AREQ" ? [temporary, requested] : [requested]).flatMap((one) => [
    ...prefixParts(one).bytes,
  ]);
  return icmpPacket(header, Uint8Array.of(PerkinsIcmp.TYPE, PerkinsIcmp[kind], 0, 0, ...addresses));
}

/** Gives nothing for ordinary Neighbor Discovery, or for another experiment's code. */
export function readPerkins(message: IcmpMessage): PerkinsMessage | undefined {
  const read = message.type === PerkinsIcmp.TYPE ? readIpv4(message) : readIpv6(message);
  if (read && !contains(TEMPORARY_RANGE[familyOf(read.requested)], read.temporary))
    throw new MalformedError(`${read.temporary} is not a temporary address`);
  return read;
}

function readIpv4({ code, bytes, destination, hopLimit }: IcmpMessage): PerkinsMessage | undefined {
  const at = (offset: number): Address => formatAddress(bytes.subarray(offset, offset + 4));
  if (code === PerkinsIcmp.AREP) return { kind: "AREP", temporary: destination, requested: at(4), hopLimit };
  if (code !== PerkinsIcmp.AREQ) return undefined;
  requireLength(bytes, 12, "the AREQ");
  return { kind: "AREQ", temporary: at(4), requested: at(8), hopLimit };
}

function readIpv6(message: IcmpMessage): PerkinsMessage | undefined {
  const { type, source, destination, hopLimit } = message;
  const kind = type === NdType.NS ? "AREQ" : "AREP";
  const { flags, target: requested } = readNeighborMessage(message);
  if (!(flags & PerkinsNdFlag[kind])) return undefined;
  return { kind, temporary: kind === "AREQ" ? source : destination, requested, hopLimit };
}

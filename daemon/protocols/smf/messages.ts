// SMF_TYPE and SMF_NBR_TYPE (RFC 6621 §8.1, and Tables 14 to 17), and our own POOR_LINK. The codec has taken
// multi-value TLVs apart already.
import { SmfTlvType } from "../../wire/code-points.js";
import { bitsOf, octetTlv, type Tlv } from "../../wire/rfc5444/model.js";
import { RELAY_ALGORITHMS, type RelayAlgorithm, usesMprs } from "./config.js";
import { Priority } from "./relay-sets.js";

const MPR_BIT = 0x80;
const PRIORITY_BITS = 0x7f;

/** How a router relays. */
export interface RelayClaim {
  algorithm: RelayAlgorithm;
  priority: number;
}

function tlvOf(type: number, algorithm: RelayAlgorithm, value: number | undefined): Tlv {
  const extension = RELAY_ALGORITHMS.indexOf(algorithm);
  return { type, extension, value: value === undefined ? new Uint8Array(0) : Uint8Array.of(value) };
}

export function typeTlv({ algorithm, priority }: RelayClaim): Tlv {
  return tlvOf(SmfTlvType.SMF_TYPE, algorithm, algorithm === "cf" ? undefined : priority);
}

export function neighborTlv({ algorithm, priority }: RelayClaim, selected: boolean): Tlv {
  const value = usesMprs(algorithm) ? (selected ? MPR_BIT : 0) : algorithm === "e-cds" ? priority : undefined;
  return tlvOf(SmfTlvType.SMF_NBR_TYPE, algorithm, value);
}

/** Those of a known algorithm and a lawful length. */
function usable(tlvs: readonly Tlv[], type: number): Tlv[] {
  return tlvs.filter((tlv) => tlv.type === type && tlv.extension < RELAY_ALGORITHMS.length && tlv.value.length <= 1);
}

/** A router may run several algorithms, and then ours counts. */
export function readClaim(tlvs: readonly Tlv[], type: number, ours: RelayAlgorithm): RelayClaim | undefined {
  const claims = usable(tlvs, type).map(({ extension, value }) => ({
    algorithm: RELAY_ALGORITHMS[extension]!,
    priority: (value[0] ?? Priority.DEFAULT) & PRIORITY_BITS,
  }));
  return claims.find(({ algorithm }) => algorithm === ours) ?? claims[0];
}

/** Whether the attributes of an address say that it is selected as an MPR. */
export function isSelected(tlvs: readonly Tlv[]): boolean {
  return usable(tlvs, SmfTlvType.SMF_NBR_TYPE).some(
    ({ extension, value }) => usesMprs(RELAY_ALGORITHMS[extension]) && ((value[0] ?? 0) & MPR_BIT) !== 0,
  );
}

/** From and to the neighbour over all links, as the sender of the HELLO sees it; and from it over this link. */
export const PoorBit = { IN: 1, OUT: 2, LINK_IN: 4 } as const;

export function poorTlv(bits: number): Tlv {
  return octetTlv(SmfTlvType.POOR_LINK, bits);
}

export function poorBitsOf(tlvs: readonly Tlv[]): number {
  return bitsOf(tlvs, SmfTlvType.POOR_LINK);
}

/** What a claim is worth to a router of our algorithm. One that floods classically always relays (A.4, B.4, C.4). */
export function priorityOf(claim: RelayClaim | undefined, ours: RelayAlgorithm): number {
  if (claim?.algorithm === "cf") return Priority.ALWAYS;
  return claim?.algorithm === ours ? claim.priority : Priority.ABSENT;
}

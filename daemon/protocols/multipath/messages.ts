// The SOURCE_ROUTE TLV in HELLOs and TCs (RFC 8218 §6.1.1 and §8.2). The source routing headers are in
// wire/source-route.
import { type Address, formatAddress, prefixParts } from "../../wire/address.js";
import { MessageTlvType, WillingTlvExtension } from "../../wire/code-points.js";
import { type Message, type Tlv, tlvsOfType } from "../../wire/rfc5444/model.js";
import { InvalidMessageError } from "../host/context.js";

const flag = (extension: number): Tlv => ({ type: MessageTlvType.MPR_WILLING, extension, value: new Uint8Array(0) });

export const SOURCE_ROUTE_TLV = flag(WillingTlvExtension.SOURCE_ROUTE);

const CONFIRMING_TLV = flag(WillingTlvExtension.SOURCE_ROUTE_CONFIRMED);
const MAX_ALIASES = 8;

/**
 * olsrd2 puts SOURCE_ROUTE's number in its IPv6 TCs to mean something else, and this says that we mean source routes.
 * Its value is the router's addresses other than its originator, since nothing else in a TC says whose those are.
 */
export function confirmingTlv(aliases: readonly Address[]): Tlv {
  const value = Buffer.concat(aliases.slice(0, MAX_ALIASES).map((address) => prefixParts(address).bytes));
  return { ...CONFIRMING_TLV, value };
}

export function aliasesIn({ tlvs, addressLength }: Message): Address[] {
  const { value } = tlvsOfType(tlvs, CONFIRMING_TLV.type, CONFIRMING_TLV.extension)[0] ?? CONFIRMING_TLV;
  return Array.from({ length: Math.min(MAX_ALIASES, Math.floor(value.length / addressLength)) }, (_, index) =>
    formatAddress(value.subarray(index * addressLength, (index + 1) * addressLength)),
  );
}

export function claimsSourceRoutes({ tlvs }: Message, needsConfirming: boolean): boolean {
  const count = ({ type, extension }: Tlv): number => tlvsOfType(tlvs, type, extension).length;
  if (count(SOURCE_ROUTE_TLV) > 1) throw new InvalidMessageError("more than one SOURCE_ROUTE");
  return count(SOURCE_ROUTE_TLV) === 1 && (!needsConfirming || count(CONFIRMING_TLV) > 0);
}

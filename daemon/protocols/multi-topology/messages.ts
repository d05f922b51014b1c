// The TLVs that RFC 7722 §7 adds or lengthens. A type's place is its index in the sender's MPR_TYPES.
import { AddressTlvType, MessageTlvType, WillingTlvExtension } from "../../wire/code-points.js";
import { type Message, type Tlv, tlvsOfType } from "../../wire/rfc5444/model.js";
import { InvalidMessageError } from "../host/context.js";

export function mprTypesTlv(types: readonly number[]): Tlv {
  return { type: MessageTlvType.MPR_WILLING, extension: WillingTlvExtension.MPR_TYPES, value: Uint8Array.from(types) };
}

/** §8.2 and §9.2. Plain routers may be anywhere, so the default type must come first. */
export function typesIn({ tlvs }: Message, defaultType: number): number[] {
  const [tlv, second] = tlvsOfType(tlvs, MessageTlvType.MPR_WILLING, WillingTlvExtension.MPR_TYPES);
  if (second) throw new InvalidMessageError("more than one MPR_TYPES");
  if (!tlv) return [defaultType];
  if (tlv.value[0] !== defaultType) throw new InvalidMessageError("MPR_TYPES does not begin with the default type");
  return [...tlv.value];
}

/** The first octet is a plain router's. Each further type has half an octet. */
export function withWillingness(plain: Tlv, further: readonly number[]): Tlv {
  const value = new Uint8Array(1 + Math.ceil(further.length / 2));
  value.set(plain.value);
  further.forEach((willingness, index) => (value[1 + (index >> 1)]! |= index % 2 ? willingness : willingness << 4));
  return { ...plain, value };
}

export function willingnessIn({ tlvs }: Message, place: number): number {
  const octet = tlvsOfType(tlvs, MessageTlvType.MPR_WILLING)[0]?.value[(place + 1) >> 1] ?? 0;
  return place % 2 ? octet >> 4 : octet & 0x0f;
}

/** Bit 0 is for flooding, and each type has the next, in rising significance. */
export function mprTlv(plainBits: number, further: readonly boolean[]): Tlv | undefined {
  const value = new Uint8Array(Math.ceil((2 + further.length) / 8));
  value[0] = plainBits;
  further.forEach((selected, index) => (value[(index + 2) >> 3]! |= Number(selected) << ((index + 2) & 7)));
  return value.some(Boolean) ? { type: AddressTlvType.MPR, extension: 0, value } : undefined;
}

export function selectsRoutingMpr(tlvs: readonly Tlv[], place: number): boolean {
  const bit = place + 1;
  return tlvsOfType(tlvs, AddressTlvType.MPR).some(({ value }) => ((value[bit >> 3] ?? 0) >> (bit & 7)) & 1);
}

/** A value with no octet for the type gives all types one distance. */
export function distanceIn(tlvs: readonly Tlv[], place: number): number | undefined {
  const [distance, ...others] = tlvsOfType(tlvs, AddressTlvType.GATEWAY).map(
    ({ value }) => value[place] ?? value[0] ?? 0,
  );
  if (others.some((other) => other !== distance)) throw new InvalidMessageError("a network has two distances");
  return distance;
}

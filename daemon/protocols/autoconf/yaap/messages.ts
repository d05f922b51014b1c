// The five messages (§8), to and from plain data.
import { type Address, addressOf, formatPrefix, networkOf, type Prefix, prefixParts } from "../../../wire/address.js";
import { AutoconfMessageType, YaapAddressTlv, YaapMessageTlv } from "../../../wire/code-points.js";
import {
  type AddressEntry,
  type Message,
  octetOf,
  octetTlv,
  type Tlv,
  tlvsOfType,
} from "../../../wire/rfc5444/model.js";
import { encodeTime, type Millis } from "../../../wire/time-value.js";
import { InvalidMessageError } from "../../host/context.js";

export const KINDS = ["PS", "PA", "RS", "RA", "AC"] as const;
export type Kind = (typeof KINDS)[number];

const UUID = { destination: 0, source: 1, length: 16 } as const;

/** Between neighbours, who know each other by UUIDs in hex. */
export type LocalMessage =
  | { kind: "PS" }
  | { kind: "PA"; from: string; manet: Prefix; site: Prefix | undefined }
  | { kind: "RS"; from: string; to: string; tentative: Prefix; timeout?: Millis }
  | { kind: "RA" | "AC"; to: string; tentative: Prefix };

export interface FloodedMessage {
  kind: "RS" | "RA";
  originator: Address;
  sequenceNumber: number;
  tentative: Prefix;
}

const NOTHING = new Uint8Array(0);

function uuidTlv(extension: number, uuid: string): Tlv {
  return { type: YaapMessageTlv.UUID, extension, value: Buffer.from(uuid, "hex") };
}

function tentativeEntry(prefix: Prefix): AddressEntry {
  return { address: addressOf(prefix), tlvs: [octetTlv(YaapAddressTlv.TENTATIVE_PREFIX, prefixParts(prefix).length)] };
}

export function localMessage(local: LocalMessage): Message {
  const tlvs: Tlv[] = [];
  const addresses: AddressEntry[] = [];
  if ("to" in local) tlvs.push(uuidTlv(UUID.destination, local.to));
  if ("from" in local) tlvs.push(uuidTlv(UUID.source, local.from));
  if ("timeout" in local) tlvs.push(octetTlv(YaapMessageTlv.TIMEOUT, encodeTime(local.timeout ?? 0)));
  if ("tentative" in local) addresses.push(tentativeEntry(local.tentative));
  const offer = (type: number, prefix: Prefix): void =>
    void addresses.push({
      address: addressOf(prefix),
      tlvs: [{ type, extension: prefixParts(prefix).length, value: NOTHING }],
    });
  if (local.kind === "PA") offer(YaapAddressTlv.MANET_PREFIX, local.manet);
  if (local.kind === "PA" && local.site !== undefined) offer(YaapAddressTlv.SITE_PREFIX, local.site);
  return { type: AutoconfMessageType[local.kind], addressLength: 16, hopLimit: 1, tlvs, addresses };
}

export function floodedMessage({ kind, tentative, ...header }: FloodedMessage): Message {
  const addresses = [tentativeEntry(tentative)];
  return {
    ...header,
    type: AutoconfMessageType[kind],
    addressLength: 16,
    hopLimit: 255,
    hopCount: 0,
    tlvs: [],
    addresses,
  };
}

export function readYaap(kind: Kind, message: Message): LocalMessage | FloodedMessage {
  const required = <T>(value: T | undefined, what: string): T => {
    if (value === undefined) throw new InvalidMessageError(`a ${kind} has no ${what}`);
    return value;
  };
  const uuid = (end: "destination" | "source"): string => {
    const tlv = tlvsOfType(message.tlvs, YaapMessageTlv.UUID, UUID[end]).find(
      ({ value }) => value.length === UUID.length,
    );
    return Buffer.from(required(tlv, `${end} UUID`).value).toString("hex");
  };
  const tentative = (): Prefix => required(prefixIn(message, YaapAddressTlv.TENTATIVE_PREFIX), "tentative prefix");

  if ((kind === "RS" || kind === "RA") && !message.tlvs.some(({ type }) => type === YaapMessageTlv.UUID)) {
    const originator = required(message.originator, "originator");
    return { kind, originator, sequenceNumber: required(message.sequenceNumber, "number"), tentative: tentative() };
  }
  if ((message.hopLimit ?? 1) !== 1) throw new InvalidMessageError(`the hop limit of a local ${kind} is not 1`);
  if (kind === "PS") return { kind };
  if (kind === "RS") return { kind, from: uuid("source"), to: uuid("destination"), tentative: tentative() };
  if (kind !== "PA") return { kind, to: uuid("destination"), tentative: tentative() };
  const manet = required(prefixIn(message, YaapAddressTlv.MANET_PREFIX), "MANET prefix");
  return { kind, from: uuid("source"), manet, site: prefixIn(message, YaapAddressTlv.SITE_PREFIX) };
}

/** The length is in the value of one of the three TLVs, and in the type extension of the others. */
function prefixIn({ addresses }: Message, type: number): Prefix | undefined {
  const inValue = type === YaapAddressTlv.TENTATIVE_PREFIX;
  for (const { address, tlvs } of addresses) {
    const tlv = tlvs.find((one) => one.type === type && (!inValue || one.extension === 0));
    if (!tlv) continue;
    const length = inValue ? octetOf(tlv) : tlv.extension;
    if (length === 0 || length > 128) throw new InvalidMessageError(`a prefix has ${length} bits`);
    return networkOf(formatPrefix(prefixParts(address).bytes, length));
  }
  return undefined;
}

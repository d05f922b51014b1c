// The four messages as plain data, and their RFC 5444 form (ODMRP §8, ODMRP-ASYM §7).
import { ADDRESS_LENGTH, familyOf, isAddress, isLinkLocalGroup, isMulticast, isRoutable } from "../../wire/address.js";
import type { Address } from "../../wire/address.js";
import { OdmrpAddressType, OdmrpMessageType, OdmrpTlvType } from "../../wire/code-points.js";
import { type AddressEntry, type Message, octetTlv, type Tlv, tlvsOfType } from "../../wire/rfc5444/model.js";
import { InvalidMessageError } from "../host/context.js";

export interface SessionId {
  source: Address;
  group: Address;
}

export interface JoinQuery extends SessionId {
  sequence: number;
  hopCount?: number;
  /** Left out when it is the packet's source. */
  lastAddress?: Address;
}

export interface JoinReply extends SessionId {
  sequence: number;
  nextHop: Address;
  ackRequired: boolean;
  /** Its sender is only a member, and forwards no data. */
  leaf: boolean;
}

export const NO_SUMMIT = 0;

interface Loop extends SessionId {
  path: Address[];
  /** A place in the path, from 1. */
  summit: number;
}

export interface LoopDiscovery extends Loop {
  /** MinHC. */
  leastDistance: number;
  hopLimit: number;
}

export interface LoopMarking extends Loop {
  sequence: number;
}

const { GROUP, OTHER, PATH } = OdmrpAddressType;
const flag = (type: number): Tlv => ({ type, extension: 0, value: new Uint8Array(0) });

/** The lists are those of the address types, in order. The layout is that of the drafts' appendices. */
function messageOf(type: number, group: Address, ...lists: Address[][]): Message {
  const addresses = [[group], ...lists].flatMap((list, extension) =>
    list.map((address): AddressEntry => {
      const tlv = { ...flag(OdmrpTlvType.ADDR_TYPE), extension, statesExtension: true };
      return { address, tlvs: [tlv], list: extension };
    }),
  );
  return { type, addressLength: ADDRESS_LENGTH[familyOf(group)], tlvs: [], addresses };
}

export function queryMessage({ source, group, sequence, hopCount, lastAddress }: JoinQuery): Message {
  const message = messageOf(OdmrpMessageType.JQ, group, lastAddress === undefined ? [] : [lastAddress]);
  return { ...message, originator: source, sequenceNumber: sequence, hopCount };
}

export function replyMessage({ source, group, sequence, nextHop, ackRequired, leaf }: JoinReply): Message {
  const tlvs = [...(ackRequired ? [flag(OdmrpTlvType.ACK_REQUIRED)] : []), ...(leaf ? [flag(OdmrpTlvType.LEAF)] : [])];
  return { ...messageOf(OdmrpMessageType.JR, group, [nextHop]), originator: source, sequenceNumber: sequence, tlvs };
}

function summitTlv(summit: number): Tlv {
  return summit === NO_SUMMIT ? flag(OdmrpTlvType.LOOP_SUMMIT) : octetTlv(OdmrpTlvType.LOOP_SUMMIT, summit);
}

export function discoveryMessage({ source, group, path, summit, leastDistance, hopLimit }: LoopDiscovery): Message {
  const tlvs = [summitTlv(summit), octetTlv(OdmrpTlvType.MIN_HC, leastDistance)];
  return { ...messageOf(OdmrpMessageType.LD, group, [source], path), hopLimit, hopCount: path.length - 1, tlvs };
}

export function markingMessage({ source, group, path, summit, sequence }: LoopMarking): Message {
  const message = messageOf(OdmrpMessageType.LM, group, [source], path);
  return { ...message, sequenceNumber: sequence, tlvs: [summitTlv(summit)] };
}

function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new InvalidMessageError(`it has no ${what}`);
  return value;
}

function addressesOf({ addresses }: Message, extension: number): Address[] {
  const found = addresses.filter(({ tlvs }) => tlvsOfType(tlvs, OdmrpTlvType.ADDR_TYPE, extension).length > 0);
  if (found.some(({ address }) => !isAddress(address))) throw new InvalidMessageError("an address is a prefix");
  return found.map(({ address }) => address);
}

function soleAddress(message: Message, extension: number): Address | undefined {
  const [address, another] = addressesOf(message, extension);
  if (another !== undefined) throw new InvalidMessageError(`it has two addresses of type ${extension}`);
  return address;
}

function sessionOf(message: Message, named: Address | undefined): SessionId {
  const [source, group] = [required(named, "source"), required(soleAddress(message, GROUP), "group")];
  if (!isMulticast(group) || isLinkLocalGroup(group)) throw new InvalidMessageError(`${group} is no group to relay`);
  if (!isRoutable(source)) throw new InvalidMessageError(`${source} cannot be a source`);
  return { source, group };
}

function roundOf(message: Message): SessionId & { sequence: number } {
  return { ...sessionOf(message, message.originator), sequence: required(message.sequenceNumber, "sequence number") };
}

export function readQuery(message: Message): JoinQuery {
  return { ...roundOf(message), hopCount: message.hopCount, lastAddress: soleAddress(message, OTHER) };
}

export function readReply(message: Message): JoinReply {
  const has = (type: number): boolean => tlvsOfType(message.tlvs, type).length > 0;
  const nextHop = required(soleAddress(message, OTHER), "next hop");
  return { ...roundOf(message), nextHop, ackRequired: has(OdmrpTlvType.ACK_REQUIRED), leaf: has(OdmrpTlvType.LEAF) };
}

function soleOctet({ tlvs }: Message, type: number, name: string): number | undefined {
  const [tlv, another] = tlvsOfType(tlvs, type);
  if (!tlv || another || tlv.value.length > 1) throw new InvalidMessageError(`it needs one ${name} of one octet`);
  return tlv.value[0];
}

function loopOf(message: Message): Loop {
  const path = addressesOf(message, PATH);
  const summit = soleOctet(message, OdmrpTlvType.LOOP_SUMMIT, "LOOPSUMMIT") ?? NO_SUMMIT;
  if (path.length === 0 || summit > path.length) throw new InvalidMessageError("its address list is too short");
  if (path.length > 256 || new Set(path).size < path.length)
    throw new InvalidMessageError("its address list is no simple path");
  return { ...sessionOf(message, soleAddress(message, OTHER)), path, summit };
}

export function readDiscovery(message: Message): LoopDiscovery {
  const loop = loopOf(message);
  if (message.hopCount !== loop.path.length - 1) throw new InvalidMessageError("its hop count and its list disagree");
  const leastDistance = required(soleOctet(message, OdmrpTlvType.MIN_HC, "MINHC"), "MINHC");
  return { ...loop, leastDistance, hopLimit: required(message.hopLimit, "hop limit") };
}

export function readMarking(message: Message): LoopMarking {
  return { ...loopOf(message), sequence: required(message.sequenceNumber, "sequence number") };
}

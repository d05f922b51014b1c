// The four messages, and their RFC 5444 form (§9).
import { ADDRESS_LENGTH, familyOf, isAddress, isDefaultRoute, isRoutable, networkOf } from "../../wire/address.js";
import type { Address, Family, Prefix } from "../../wire/address.js";
import { Aodvv2MessageType, SecurityTlvType } from "../../wire/code-points.js";
import { decodeMessage, readHeader } from "../../wire/rfc5444/decode.js";
import { forwardedCopy, splitToFit } from "../../wire/rfc5444/encode.js";
import {
  type AddressEntry,
  attributesByAddress,
  type Message,
  octetOf,
  octetTlv,
  type RawMessage,
  type Tlv,
  tlvsOfType,
  wordOf,
  wordTlv,
} from "../../wire/rfc5444/model.js";
import { InvalidMessageError, type SecurityRules } from "../host/context.js";

// Metric types (§6 and §11.5). Hop count is the only one that has a number.

export interface MetricType {
  readonly type: number;
  readonly octets: number;
  /** MAX_METRIC. */
  readonly maximum: number;
  /** Cost(R), of an advertised route together with the link that it came over. */
  costThrough(advertised: number): number;
  /** LoopFree: the advertised route cannot lead back through the one that is held. */
  isLoopFree(advertised: number, held: number): boolean;
}

export const HOP_COUNT: MetricType = {
  type: 1,
  octets: 1,
  maximum: 255,
  costThrough: (advertised) => advertised + 1,
  isLoopFree: (advertised, held) => advertised <= held,
};

const ACK_REQ = 128;
const AddressTlv = { PATH_METRIC: 129, SEQ_NUM: 130, ADDRESS_TYPE: 131 } as const;
const AddressType = { ORIGPREFIX: 0, TARGPREFIX: 1, UNREACHABLE: 2, PKTSOURCE: 3 } as const;

/** §5.4. */
export const UNKNOWN_SEQUENCE = 0;

/** An RREQ advertises its origin, and an RREP its target. */
export interface RouteMessage {
  hopLimit: number;
  origin: Prefix;
  target: Prefix;
  sequence: number;
  metric: number;
  /** Of an RREQ: the last that its originator knew of the target. */
  targetSequence?: number;
}

export interface Acknowledgement {
  requested: boolean;
  stamp: number | undefined;
}

export interface Unreachable {
  prefix: Prefix;
  sequence: number;
}

export interface RouteError {
  packetSource: Address | undefined;
  unreachable: Unreachable[];
}

const NO_VALUE = new Uint8Array(0);

function entry(address: Prefix, type: number, sequence = UNKNOWN_SEQUENCE, metric?: Uint8Array): AddressEntry {
  const tlvs = [octetTlv(AddressTlv.ADDRESS_TYPE, type)];
  if (sequence !== UNKNOWN_SEQUENCE) tlvs.push(wordTlv(AddressTlv.SEQ_NUM, sequence));
  if (metric) tlvs.push({ type: AddressTlv.PATH_METRIC, extension: HOP_COUNT.type, value: metric });
  return { address, tlvs };
}

function messageOf(type: number, family: Family, addresses: AddressEntry[], tlvs: Tlv[] = []): Message {
  return { type, addressLength: ADDRESS_LENGTH[family], tlvs, addresses };
}

/** §13.4.4. */
export function stampTlv(stamp: number): Tlv {
  return wordTlv(SecurityTlvType.TIMESTAMP, stamp);
}

export function requestMessage(request: RouteMessage): Message {
  const { hopLimit, origin, target, sequence, metric, targetSequence } = request;
  const addresses = [
    entry(origin, AddressType.ORIGPREFIX, sequence, Uint8Array.of(metric)),
    entry(target, AddressType.TARGPREFIX, targetSequence),
  ];
  return { ...messageOf(Aodvv2MessageType.RREQ, familyOf(origin), addresses), hopLimit };
}

export function replyMessage({ hopLimit, origin, target, sequence, metric }: RouteMessage): Message {
  const addresses = [
    entry(origin, AddressType.ORIGPREFIX),
    entry(target, AddressType.TARGPREFIX, sequence, Uint8Array.of(metric)),
  ];
  return { ...messageOf(Aodvv2MessageType.RREP, familyOf(origin), addresses), hopLimit };
}

export function acknowledgementMessage(family: Family, { requested, stamp }: Acknowledgement): Message {
  const tlvs = stamp === undefined ? [] : [stampTlv(stamp)];
  if (requested) tlvs.push({ type: ACK_REQ, extension: 0, value: NO_VALUE });
  return messageOf(Aodvv2MessageType.RREP_Ack, family, [], tlvs);
}

/** As many as it takes (§9.4). Each has room for a TIMESTAMP, which is the sender's to add. */
export function errorMessages(family: Family, { packetSource, unreachable }: RouteError, room: number): Message[] {
  const shared = packetSource === undefined ? [] : [entry(packetSource, AddressType.PKTSOURCE)];
  const groups = unreachable.map(({ prefix, sequence }) => [
    entry(prefix, AddressType.UNREACHABLE, sequence, NO_VALUE),
  ]);
  const parts = splitToFit(messageOf(Aodvv2MessageType.RERR, family, shared, [stampTlv(0)]), groups, room);
  return parts.map((part) => ({ ...part, tlvs: [] }));
}

/** They are views of the message's own octets. */
function metricValues(message: RawMessage): Uint8Array[] {
  return decodeMessage(message).addresses.flatMap(({ tlvs }) =>
    tlvs.filter(({ type }) => type === AddressTlv.PATH_METRIC).map(({ value }) => value),
  );
}

/** Only the hop limit and the metric change, so that the originator's ICV stays good (§13.4.4). */
export function relayedCopy(message: RawMessage, metric: number): Uint8Array {
  const copy = forwardedCopy(message);
  for (const value of metricValues(readHeader(copy))) value.fill(metric);
  return copy;
}

const END_TO_END: SecurityRules = {
  coversSource: false,
  freshness: "protocol",
  clearMutable: (copy) => metricValues(copy).forEach((value) => value.fill(0)),
};

/** §13.4.4.1 to §13.4.4.4. */
export const SECURITY_RULES: [type: number, SecurityRules][] = [
  [Aodvv2MessageType.RREQ, END_TO_END],
  [Aodvv2MessageType.RREP, END_TO_END],
  [Aodvv2MessageType.RERR, { ...END_TO_END, coversSource: true }],
  [Aodvv2MessageType.RREP_Ack, { coversSource: true, freshness: "protocol" }],
];

// Reads the four messages, and refuses those that lack what §8 requires.

/** Route messages wait in queues, so their size needs a bound. One with four of the longest ICVs fits. */
const LONGEST_ROUTE_MESSAGE = 2048;

type Attributed = [Prefix, Tlv[]];

function invalid(reason: string): never {
  throw new InvalidMessageError(reason);
}

function addressesOfType(message: Message, type: number): Attributed[] {
  return [...attributesByAddress(message)].filter(([, tlvs]) =>
    tlvsOfType(tlvs, AddressTlv.ADDRESS_TYPE).some((tlv) => tlv.value.length === 1 && octetOf(tlv) === type),
  );
}

/** A default route would draw all traffic, which not even a gateway may ask for (§10). */
function isUsable(prefix: Prefix): boolean {
  return isRoutable(prefix) && !isDefaultRoute(prefix);
}

function onlyAddress(message: Message, name: "ORIGPREFIX" | "TARGPREFIX"): Attributed {
  const [found, second] = addressesOfType(message, AddressType[name]);
  if (!found || second) invalid(`it needs exactly one ${name}`);
  if (!isUsable(found[0])) invalid(`${name} ${found[0]} cannot be routed to`);
  return [networkOf(found[0]), found[1]];
}

function onlyWord(tlvs: readonly Tlv[], type: number, name: string): number | undefined {
  const [tlv, second] = tlvsOfType(tlvs, type);
  if (second || (tlv && tlv.value.length !== 2)) invalid(`${name} must be one value of two octets`);
  return tlv && wordOf(tlv);
}

const sequenceIn = (tlvs: readonly Tlv[]): number => onlyWord(tlvs, AddressTlv.SEQ_NUM, "SEQ_NUM") ?? UNKNOWN_SEQUENCE;
const metricsIn = (tlvs: readonly Tlv[]): Tlv[] => tlvs.filter(({ type }) => type === AddressTlv.PATH_METRIC);
const stampIn = ({ tlvs }: Message): number | undefined => onlyWord(tlvs, SecurityTlvType.TIMESTAMP, "TIMESTAMP");

/** §8.1.2 steps 2 to 4, and the like steps of §8.2.2. */
export function readRouteMessage(raw: RawMessage): RouteMessage {
  if (raw.bytes.length > LONGEST_ROUTE_MESSAGE) invalid(`it is longer than ${LONGEST_ROUTE_MESSAGE} octets`);
  const message = decodeMessage(raw);
  const { hopLimit, hopCount } = message;
  if (!hopLimit || hopCount === 255) invalid("it has no hop limit, or no hop left");
  const [origin, originTlvs] = onlyAddress(message, "ORIGPREFIX");
  const [target, targetTlvs] = onlyAddress(message, "TARGPREFIX");
  if (origin === target) invalid("its origin is its target");
  const requests = message.type === Aodvv2MessageType.RREQ;
  if (requests && !isAddress(target)) invalid("an RREQ cannot ask for a prefix");
  const tlvs = requests ? originTlvs : targetTlvs;
  const sequence = sequenceIn(tlvs);
  if (sequence === UNKNOWN_SEQUENCE) invalid("it has no sequence number");
  const [path, second] = metricsIn(tlvs);
  if (!path || second) invalid("it needs exactly one PATH_METRIC");
  if (path.extension !== HOP_COUNT.type) invalid(`metric type ${path.extension} is not supported`);
  if (path.value.length !== HOP_COUNT.octets) invalid("PATH_METRIC has the wrong length");
  const metric = octetOf(path);
  if (HOP_COUNT.costThrough(metric) > HOP_COUNT.maximum) invalid("its metric is too large");
  return { hopLimit, origin, target, sequence, metric, ...(requests && { targetSequence: sequenceIn(targetTlvs) }) };
}

export function readAcknowledgement(raw: RawMessage): Acknowledgement {
  const message = decodeMessage(raw);
  return { requested: tlvsOfType(message.tlvs, ACK_REQ).length > 0, stamp: stampIn(message) };
}

/** §8.4.2. An address of another metric type is passed over. One with none is from a router that held no route. */
export function readError(raw: RawMessage): RouteError & { stamp: number | undefined } {
  const message = decodeMessage(raw);
  const listed = addressesOfType(message, AddressType.UNREACHABLE);
  if (listed.length === 0) invalid("it names no unreachable address");
  const [packetSource, second] = addressesOfType(message, AddressType.PKTSOURCE).map(([address]) => address);
  if (second || (packetSource !== undefined && !isUsable(packetSource))) invalid("PKTSOURCE is not one usable address");
  const unreachable = listed
    .filter(([prefix, tlvs]) => isRoutable(prefix) && metricsIn(tlvs).every((tlv) => tlv.extension === HOP_COUNT.type))
    .map(([prefix, tlvs]) => ({
      prefix: networkOf(prefix),
      // No route is held to everywhere, so there is none that a number could be kept for.
      sequence: isDefaultRoute(prefix) ? UNKNOWN_SEQUENCE : sequenceIn(tlvs),
    }));
  return { packetSource, unreachable, stamp: stampIn(message) };
}

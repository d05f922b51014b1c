// OLSRv2 on the wire (RFC 7181 §13): link metrics, source-specific networks, TCs, and the decode cache for TCs. What it
// adds to HELLOs is in hello.ts.
import { formatPrefix, isAddress, isRoutable, mayBeOriginator, networkOf, prefixParts } from "../../wire/address.js";
import type { Address, Prefix } from "../../wire/address.js";
import { AddressTlvType, MessageTlvType, SecurityTlvType } from "../../wire/code-points.js";
import { decodeMetric, encodeMetric } from "../../wire/link-metric.js";
import { memoize } from "../../wire/memoize.js";
import { decodeMessage } from "../../wire/rfc5444/decode.js";
import {
  type AddressEntry,
  attributesByAddress,
  bitsOf,
  type Message,
  octetOf,
  octetTlv,
  type RawMessage,
  type Tlv,
  tlvsOfType,
  wordOf,
  wordTlv,
} from "../../wire/rfc5444/model.js";
import { KeptOctets } from "../common/kept-octets.js";
import { type MessageTimes, readTimes } from "../common/message-times.js";
import { InvalidMessageError } from "../host/context.js";
import { IPV6_DEFAULT, type RouteKey, routeKey } from "../host/route-key.js";

/** The values of the MPR TLV (§13.3.2). */
export const MprBit = { FLOODING: 1, ROUTING: 2 } as const;

// The LINK_METRIC TLV (RFC 7181 §13.3.2). Directions are as the sender of the message sees them.

const KIND_BITS = { linkIn: 0x8000, linkOut: 0x4000, neighborIn: 0x2000, neighborOut: 0x1000 } as const;

const CODE_BITS = 0x0fff;

export type MetricKind = keyof typeof KIND_BITS;
export const METRIC_KINDS = Object.keys(KIND_BITS) as MetricKind[];

/** An absent one is UNKNOWN_METRIC. */
export type Metrics = Partial<Record<MetricKind, number>>;

/** Kinds that have the same value share a TLV. */
export function metricTlvs(metrics: Metrics, metricType: number): Tlv[] {
  const words: number[] = [];
  METRIC_KINDS.forEach((kind) => {
    const metric = metrics[kind];
    if (metric === undefined) return;
    const code = encodeMetric(metric);
    let at = 0;
    while (at < words.length && (words[at]! & CODE_BITS) !== code) at++;
    words[at] = (words[at] ?? code) | KIND_BITS[kind];
  });
  return words.map((word) => wordTlv(AddressTlvType.LINK_METRIC, word, metricType));
}

export function readMetrics(
  address: Prefix,
  tlvs: readonly Tlv[],
  metricType: number,
  kinds: readonly MetricKind[],
): Metrics {
  const metrics: Metrics = { linkIn: undefined, linkOut: undefined, neighborIn: undefined, neighborOut: undefined };
  for (let index = 0; index < tlvs.length; index++) {
    const tlv = tlvs[index]!;
    if (tlv.type !== AddressTlvType.LINK_METRIC || tlv.extension !== metricType) continue;
    const word = wordOf(tlv);
    const metric = decodeMetric(word);
    for (let at = 0; at < kinds.length; at++) {
      const kind = kinds[at]!;
      if (!(word & KIND_BITS[kind])) continue;
      if ((metrics[kind] ??= metric) !== metric)
        throw new InvalidMessageError(`${address} has two metrics of one kind`);
    }
  }
  return metrics;
}

// Source-specific IPv6 networks in TCs. No RFC defines them, so this is olsrd2's form: GATEWAY with a type extension,
// which routers that do not know it ignore.

/** With SOURCE_TLV the address is the destination. For a default route the address is itself the source. */
const Gateway = { WITH_SOURCE: 1, DEFAULT: 2 } as const;

/** A prefix length, and then as many octets of the prefix as that needs. */
const SOURCE_TLV = 224;

/** Says that the originator routes by source. RFC 8218 has since given the number to SOURCE_ROUTE. */
export const CAPABILITY_TLV: Tlv = { type: 7, extension: 2, value: new Uint8Array(0) };

export interface SourcedNetwork {
  address: Prefix;
  from: Prefix;
  distance: number;
}

function claimsCapability({ tlvs }: Message): boolean {
  return tlvsOfType(tlvs, CAPABILITY_TLV.type, CAPABILITY_TLV.extension).length > 0;
}

export function addressInTc(destination: Prefix, from: Prefix | undefined): Prefix {
  return destination === IPV6_DEFAULT ? (from ?? destination) : destination;
}

function sourcedEntry({ address, from, distance }: SourcedNetwork): AddressEntry {
  if (address === IPV6_DEFAULT)
    return { address: from, tlvs: [octetTlv(AddressTlvType.GATEWAY, distance, Gateway.DEFAULT)] };
  const { bytes, length } = prefixParts(from);
  const source = {
    type: SOURCE_TLV,
    extension: 0,
    value: Uint8Array.of(length, ...bytes.subarray(0, Math.ceil(length / 8))),
  };
  return { address, tlvs: [octetTlv(AddressTlvType.GATEWAY, distance, Gateway.WITH_SOURCE), source] };
}

/** Of one copy of an address: the copies of a destination may each have a source of their own. */
function readSourced({ address, tlvs }: AddressEntry): SourcedNetwork[] {
  const [withSource] = tlvsOfType(tlvs, AddressTlvType.GATEWAY, Gateway.WITH_SOURCE).map(octetOf);
  const [asDefault] = tlvsOfType(tlvs, AddressTlvType.GATEWAY, Gateway.DEFAULT).map(octetOf);
  const networks: SourcedNetwork[] = [];
  if (asDefault !== undefined) networks.push({ address: IPV6_DEFAULT, from: networkOf(address), distance: asDefault });
  if (withSource !== undefined) {
    for (const { value } of tlvsOfType(tlvs, SOURCE_TLV))
      networks.push({ address: networkOf(address), from: readSource(value), distance: withSource });
  }
  // The kernel would take a route from every source for a plain one.
  return networks.filter(({ from }) => from !== IPV6_DEFAULT);
}

function readSource(value: Uint8Array): Prefix {
  const length = value[0] ?? Infinity;
  if (length > 128 || value.length <= Math.ceil(length / 8))
    throw new InvalidMessageError("a source prefix is cut short, or longer than an address");
  const bytes = new Uint8Array(16);
  bytes.set(value.subarray(1, 17));
  return networkOf(formatPrefix(bytes, length));
}

// TC messages to and from plain data (RFC 7181 §16.1 and §16.3.1).

const AddressTypeBit = { ORIGINATOR: 1, ROUTABLE: 2 } as const;
const Completeness = { COMPLETE: 0, INCOMPLETE: 1 } as const;
const OUTGOING = ["neighborOut"] as const;

/** What a TC says of one address: a neighbour's, or an attached network. */
export interface Advertisement {
  address: Prefix;
  /** Of a source-specific network. */
  from?: Prefix;
  originator: boolean;
  routable: boolean;
  /** Hops to an attached network; undefined for a neighbour's address. */
  distance: number | undefined;
  /** UNKNOWN_METRIC withdraws the address. */
  metric: number | undefined;
  /** Of the other metric types that this router sends (RFC 7722 §9.1): type and metric, and each type's distance. */
  further?: { metrics: [number, number][]; distances: number[] };
}

export interface Tc extends MessageTimes {
  originator: Address;
  sequenceNumber: number;
  /** Whether the originator forwards by source-specific routes. */
  routesBySource?: true;
  /** Receivers may refuse it for its age (RFC 7183 §5). */
  timestamped?: true;
  /** A TC that advertises nothing may have no ANSN, and then changes nothing. */
  content?: TcContent;
}

export interface TcContent {
  ansn: number;
  complete: boolean;
  advertisements: Advertisement[];
  /** Keeps alive what would spare reading the same TC again. */
  reading?: object;
}

export function keyOf({ address, from }: Advertisement): RouteKey {
  return from === undefined ? address : routeKey({ destination: address, from });
}

export function sameAdvertisement(a: Advertisement | undefined, b: Advertisement): boolean {
  return (
    a?.originator === b.originator &&
    a.routable === b.routable &&
    a.distance === b.distance &&
    a.metric === b.metric &&
    (a.further === b.further || JSON.stringify(a.further) === JSON.stringify(b.further))
  );
}

export function ansnTlv(ansn: number, complete: boolean): Tlv {
  return wordTlv(MessageTlvType.CONT_SEQ_NUM, ansn, complete ? Completeness.COMPLETE : Completeness.INCOMPLETE);
}

export function advertisementEntry(advertisement: Advertisement, metricType: number): AddressEntry {
  const { address, originator, from, routable, distance, metric, further } = advertisement;
  const metrics = metricTlvs({ neighborOut: metric }, metricType);
  for (const [type, neighborOut] of further?.metrics ?? []) metrics.push(...metricTlvs({ neighborOut }, type));
  if (from !== undefined) {
    const entry = sourcedEntry({ address, from, distance: distance! });
    return { ...entry, tlvs: [...entry.tlvs, ...metrics] };
  }
  const bits = (originator ? AddressTypeBit.ORIGINATOR : 0) | (routable ? AddressTypeBit.ROUTABLE : 0);
  const kind =
    distance === undefined ? octetTlv(AddressTlvType.NBR_ADDR_TYPE, bits) : octetTlv(AddressTlvType.GATEWAY, distance);
  if (further) kind.value = Uint8Array.of(...kind.value, ...further.distances);
  return { address, tlvs: [kind, ...metrics] };
}

function timesVaryWithDistance({ tlvs }: Message): boolean {
  return tlvs.some(
    ({ type, extension, value }) =>
      (type === MessageTlvType.VALIDITY_TIME || type === MessageTlvType.INTERVAL_TIME) &&
      extension === 0 &&
      value.length > 2,
  );
}

export function readTc(message: Message, metricType: number): Tc {
  const { originator, sequenceNumber, hopCount, tlvs } = message;
  if (originator === undefined || sequenceNumber === undefined)
    throw new InvalidMessageError("no originator or sequence number");
  if (!mayBeOriginator(originator)) throw new InvalidMessageError(`${originator} cannot be an originator`);
  if (hopCount === undefined && timesVaryWithDistance(message)) {
    throw new InvalidMessageError("times vary with distance, but there is no hop count");
  }
  const advertisements: Advertisement[] = [];
  attributesByAddress(message).forEach((attributes, address) => {
    const advertisement = readAdvertisement(address, attributes, metricType);
    if (!advertisement) return;
    if (address === originator) throw new InvalidMessageError("the originator advertises itself");
    advertisements.push(advertisement);
  });
  for (const entry of message.addressLength === 16 ? message.addresses.filter(hasGateway) : []) {
    const networks = readSourced(entry);
    if (networks.length === 0) continue;
    const metric = readMetrics(entry.address, entry.tlvs, metricType, OUTGOING).neighborOut;
    for (const network of networks) advertisements.push({ ...network, originator: false, routable: false, metric });
  }

  const { validity, interval } = readTimes(message);
  const tc: Tc = { originator, sequenceNumber, validity, interval };
  if (claimsCapability(message)) tc.routesBySource = true;
  if (tlvs.some(({ type }) => type === SecurityTlvType.TIMESTAMP)) tc.timestamped = true;
  const ansns = tlvs.filter(isAnsn);
  const ansn = ansns[0];
  if (ansns.length > 1) throw new InvalidMessageError("more than one CONT_SEQ_NUM");
  if (ansn ? ansn.value.length < 2 : advertisements.length > 0) throw new InvalidMessageError("no ANSN");
  if (ansn) tc.content = { ansn: wordOf(ansn), complete: ansn.extension === Completeness.COMPLETE, advertisements };
  return tc;
}

function isAnsn({ type, extension }: Tlv): boolean {
  return type === MessageTlvType.CONT_SEQ_NUM && extension <= Completeness.INCOMPLETE;
}

function hasGateway({ tlvs }: AddressEntry): boolean {
  return tlvs.some(({ type }) => type === AddressTlvType.GATEWAY);
}

function readAdvertisement(address: Prefix, tlvs: Tlv[], metricType: number): Advertisement | undefined {
  const bits = bitsOf(tlvs, AddressTlvType.NBR_ADDR_TYPE);
  const originator = (bits & AddressTypeBit.ORIGINATOR) !== 0;
  const routable = (bits & AddressTypeBit.ROUTABLE) !== 0;
  const gateways = tlvsOfType(tlvs, AddressTlvType.GATEWAY);
  const distance = gateways[0] && octetOf(gateways[0]);
  if (!originator && !routable && distance === undefined) return undefined;
  if (originator && !isAddress(address)) throw new InvalidMessageError(`originator ${address} has a prefix length`);
  if (routable && !isRoutable(address)) throw new InvalidMessageError(`${address} is not routable`);
  if (gateways.length > 1 && gateways.some((other) => octetOf(other) !== distance))
    throw new InvalidMessageError(`${address} has two distances`);
  if (distance !== undefined && (originator || routable))
    throw new InvalidMessageError(`${address} is both neighbour and network`);
  const metric = readMetrics(address, tlvs, metricType, OUTGOING).neighborOut;
  return originator && !mayBeOriginator(address) ? undefined : { address, originator, routable, distance, metric };
}

// Reads a TC's body once. In a settled network each TC says what the last one did, and routers that share a cache
// receive the very same one. A reading lasts only while some router's topology rests on it.

interface Reading {
  body: KeptOctets;
  metricType: number;
  tc: Tc;
}

/** One flood may not have ended when the next ones begin. */
const READINGS_PER_ORIGINATOR = 4;

/** A peer chooses how much of a TC is padding, which the topology's limits would not count. */
const OCTETS_KEPT = { fixed: 128, perAdvertisement: 32 } as const;

export class TcCache {
  private readonly readingsOf = memoize((): WeakRef<Reading>[] => []);

  /** The content of what this gives is shared, and must not be changed. */
  read(message: RawMessage, metricType: number): Tc {
    const { originator = "", sequenceNumber = 0 } = message.header;
    const body = message.bytes.subarray(message.bodyOffset);
    const readings = this.readingsOf(originator);
    for (let index = 0; index < readings.length; index++) {
      const reading = readings[index]!.deref();
      if (reading?.metricType !== metricType || !reading.body.repeatedBy(body)) continue;
      if (reading.tc.sequenceNumber !== sequenceNumber) reading.tc = { ...reading.tc, sequenceNumber };
      return reading.tc;
    }
    const decoded = decodeMessage(message);
    const tc = readTc(decoded, metricType);
    const longest = OCTETS_KEPT.fixed + OCTETS_KEPT.perAdvertisement * (tc.content?.advertisements.length ?? 0);
    if (tc.content?.complete && body.length <= longest && !timesVaryWithDistance(decoded)) {
      const reading = { body: new KeptOctets(body, decoded), metricType, tc };
      tc.content.reading = reading;
      if (readings.unshift(new WeakRef(reading)) > READINGS_PER_ORIGINATOR) readings.pop();
    }
    return tc;
  }
}

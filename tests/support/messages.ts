// HELLOs and TCs as another router would write them. The numbers are IANA's, and not taken from the code under test.
import { decodeMetric, encodeMetric } from "#daemon/wire/link-metric.js";
import { attributesByAddress, octetTlv, wordOf, wordTlv } from "#daemon/wire/rfc5444/tlv.js";
import { encodeTime } from "#daemon/wire/time-value.js";

export const HELLO = 0;
export const TC = 1;

/** The router under test, and others. */
export const [US, A, B, C, D] = [1, 2, 3, 4, 5].map((host) => `10.0.0.${host}`);

export const tlv = (type, extension, ...octets) => ({ type, extension, value: Uint8Array.from(octets) });
export const interval = (time) => octetTlv(0, encodeTime(time));
export const validity = (time) => octetTlv(1, encodeTime(time));
export const willing = (flooding, routing = flooding) => octetTlv(7, flooding * 16 + routing);
export const complete = (ansn) => wordTlv(8, ansn, 0);
export const incomplete = (ansn) => wordTlv(8, ansn, 1);
export const gateway = (distance, extension) => octetTlv(10, distance, extension);

/** Address attributes by name. */
export const IS = {
  thisIf: octetTlv(2, 0),
  otherIf: octetTlv(2, 1),
  lost: octetTlv(3, 0),
  symmetric: octetTlv(3, 1),
  heard: octetTlv(3, 2),
  otherLost: octetTlv(4, 0),
  otherSymmetric: octetTlv(4, 1),
  floodingMpr: octetTlv(8, 1),
  routingMpr: octetTlv(8, 2),
  bothMprs: octetTlv(8, 3),
  originator: octetTlv(9, 1),
  routable: octetTlv(9, 2),
  routableOriginator: octetTlv(9, 3),
};

const KINDS = { linkIn: 0x8000, linkOut: 0x4000, neighborIn: 0x2000, neighborOut: 0x1000 };

export const metric = (kind, value, type) => wordTlv(7, KINDS[kind] | encodeMetric(value), type);

/** A symmetric link, with its metrics into and out of the sender. */
export const linked = (into = 1, out = into) => [
  IS.symmetric,
  metric("linkIn", into),
  metric("neighborIn", into),
  metric("linkOut", out),
  metric("neighborOut", out),
];

export const advertised = (value = 1) => [IS.routableOriginator, metric("neighborOut", value)];
export const attached = (value = 1, distance = 1) => [gateway(distance), metric("neighborOut", value)];

const entries = (attributes) => Object.entries(attributes).map(([address, tlvs]) => ({ address, tlvs }));
const lengthOf = (address) => (address.includes(":") ? 16 : 4);

export const HELLO_TIMES = [interval(2000), validity(6000)];
export const TC_TIMES = [interval(5000), validity(15_000)];

/** Of a router that runs NHDP alone. `attributes` is by address, and `fields` replace the message's own. */
export function plainHello(sender, attributes = {}, fields = {}) {
  const addresses = entries({ [sender]: [IS.thisIf], ...attributes });
  return { type: HELLO, addressLength: lengthOf(sender), tlvs: HELLO_TIMES, addresses, ...fields };
}

export function hello(sender, attributes = {}, fields = {}) {
  return plainHello(sender, attributes, { originator: sender, tlvs: [...HELLO_TIMES, willing(7)], ...fields });
}

/** Valid for an hour, for tests that are about something else. */
export function lastingHello(sender, attributes = {}, fields = {}) {
  return hello(sender, attributes, { tlvs: [validity(3_600_000), willing(7)], ...fields });
}

let sequenceNumber = 0;

/** Each has a new sequence number. */
export function tc(originator, ansnTlv, attributes = {}, fields = {}) {
  return {
    type: TC,
    addressLength: lengthOf(originator),
    originator,
    hopLimit: 255,
    hopCount: 0,
    sequenceNumber: sequenceNumber++,
    tlvs: [...TC_TIMES, ansnTlv],
    addresses: entries(attributes),
    ...fields,
  };
}

/** What a message says of each address, by the names in `IS`. */
export function attributeNames(message) {
  const same = (a, b) => a.type === b.type && a.extension === b.extension && a.value[0] === b.value[0];
  return Object.fromEntries(
    [...attributesByAddress(message)].map(([address, tlvs]) => [
      address,
      Object.keys(IS).filter((name) => tlvs.some((tlv) => same(tlv, IS[name]))),
    ]),
  );
}

export function metricsOf(message, address) {
  const words = attributesByAddress(message)
    .get(address)
    .filter(({ type }) => type === 7)
    .map(wordOf);
  return Object.fromEntries(
    words.flatMap((word) =>
      Object.keys(KINDS).flatMap((kind) => (word & KINDS[kind] ? [[kind, decodeMetric(word)]] : [])),
    ),
  );
}

export function ansnOf({ tlvs }) {
  const tlv = tlvs.find(({ type }) => type === 8);
  return { ansn: wordOf(tlv), complete: tlv.extension === 0 };
}

export const addressesIn = ({ addresses }) => addresses.map(({ address }) => address).sort();

// The names of message and TLV types, and what their values say. A new type is one entry in a table.
import { STANDINGS } from "../../../daemon/protocols/autoconf/mad/messages.js";
import { RELAY_ALGORITHMS, usesMprs } from "../../../daemon/protocols/smf/config.js";
import { formatAddress } from "../../../daemon/wire/address.js";
import {
  AddressTlvType,
  Aodvv2MessageType,
  AutoconfMessageType,
  HelloTlvType,
  MadAddressTlv,
  MadMessageTlv,
  MessageTlvType,
  MessageType,
  OdmrpMessageType,
  OdmrpTlvType,
  SmfTlvType,
  YaapAddressTlv,
  YaapMessageTlv,
} from "../../../daemon/wire/code-points.js";
import { decodeMetric } from "../../../daemon/wire/link-metric.js";
import type { Tlv } from "../../../daemon/wire/rfc5444/model.js";
import { decodeTime, decodeTimeData } from "../../../daemon/wire/time-value.js";

// The messages of YAAP and MAD.

const { MAD, ...YAAP } = AutoconfMessageType;

/** YAAP's RS and RA are not those of Neighbor Discovery, so its names say whose they are. */
const AUTOCONF_NAMES: Record<string, number> = {
  MAD,
  ...Object.fromEntries(Object.entries(YAAP).map(([name, type]) => [`YAAP_${name}`, type])),
};

const prefixLength = (length: number): Meaning => ({ decoded: { length }, text: `/${length}` });
const word = (decoded: string | undefined): Meaning | undefined => (decoded ? { decoded, text: decoded } : undefined);

function uuid(value: Buffer, extension: number): Meaning | undefined {
  if (value.length !== 16) return undefined;
  const decoded = {
    of: extension === 0 ? "destination" : "source",
    uuid: value.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
  };
  return { decoded, text: `${decoded.of} ${decoded.uuid}` };
}

function autoconfMeanings(time: TlvKind["read"]): Record<number, Tables> {
  const yaap: Tables = {
    message: {
      [YaapMessageTlv.UUID]: [{ name: "UUID", extensions: [0, 1], read: uuid }],
      [YaapMessageTlv.TIMEOUT]: [{ name: "TIMEOUT", extensions: [0], read: time }],
    },
    address: {
      [YaapAddressTlv.TENTATIVE_PREFIX]: [
        {
          name: "TENTATIVE_PREFIX",
          extensions: [0],
          read: (value) => (value.length === 1 ? prefixLength(value[0]!) : undefined),
        },
      ],
      [YaapAddressTlv.MANET_PREFIX]: [{ name: "MANET_PREFIX", read: (_, length) => prefixLength(length) }],
      [YaapAddressTlv.SITE_PREFIX]: [{ name: "SITE_PREFIX", read: (_, length) => prefixLength(length) }],
    },
  };
  const mad: Tables = {
    message: {
      [MadMessageTlv.NODE_ID]: [{ name: "NODE_ID", extensions: [0], read: (value) => word(value.toString("hex")) }],
    },
    address: {
      [MadAddressTlv.STANDING]: [{ name: "STANDING", extensions: [0], read: ([code = -1]) => word(STANDINGS[code]) }],
    },
  };
  return { [MAD]: mad, ...Object.fromEntries(Object.values(YAAP).map((type) => [type, yaap])) };
}

// The TLVs of SMF's HELLOs (RFC 6621 §8.1), and of ODMRP's and ODMRP-ASYM's messages.

/** The type extension names the algorithm, and that says what the value is. */
function relayAlgorithm(place: TlvPlace, value: Buffer, extension: number): Meaning | undefined {
  const known = RELAY_ALGORITHMS[extension];
  if (known === undefined || value.length > 1) return undefined;
  const algorithm = known.toUpperCase();
  const [octet] = value;
  if (known === "cf" || octet === undefined) return { decoded: { algorithm }, text: algorithm };
  if (place === "address" && usesMprs(known)) {
    const mpr = octet >= 0x80;
    return { decoded: { algorithm, mpr }, text: `${algorithm}, ${mpr ? "selected" : "not selected"} as MPR` };
  }
  return { decoded: { algorithm, priority: octet & 0x7f }, text: `${algorithm}, priority ${octet & 0x7f}` };
}

const relayKind = (name: string, place: TlvPlace): TlvKind[] => [
  { name, read: (value, extension) => relayAlgorithm(place, value, extension) },
];

function addressTypes(...names: string[]): Table {
  const kinds = ["MULTICAST-GROUP-ADDRESS", ...names].map((text, extension): TlvKind => {
    return { name: "ADDR-TYPE", extensions: [extension], read: () => ({ decoded: text, text }) };
  });
  return { [OdmrpTlvType.ADDR_TYPE]: kinds };
}

/** An empty LOOPSUMMIT says that there is none. */
const octet = (name: string): TlvKind[] => [
  {
    name,
    extensions: [0],
    read: (value) => (value.length > 1 ? undefined : { decoded: value[0] ?? null, text: String(value[0] ?? "none") }),
  },
];

const MULTICAST_MEANINGS: Record<number, Tables> = {
  [MessageType.HELLO]: {
    message: { [SmfTlvType.SMF_TYPE]: relayKind("SMF_TYPE", "message") },
    address: {
      [SmfTlvType.SMF_NBR_TYPE]: relayKind("SMF_NBR_TYPE", "address"),
      [SmfTlvType.POOR_LINK]: octet("POOR_LINK"),
    },
  },
  [OdmrpMessageType.JQ]: { address: addressTypes("LAST-ADDRESS") },
  [OdmrpMessageType.JR]: {
    message: {
      [OdmrpTlvType.ACK_REQUIRED]: [{ name: "ACKREQUIRED", extensions: [0] }],
      [OdmrpTlvType.LEAF]: [{ name: "LEAF", extensions: [0] }],
    },
    address: addressTypes("NEXT-HOP-ADDRESS"),
  },
  [OdmrpMessageType.LD]: {
    message: { [OdmrpTlvType.LOOP_SUMMIT]: octet("LOOPSUMMIT"), [OdmrpTlvType.MIN_HC]: octet("MINHC") },
    address: addressTypes("DESTINATION-ADDRESS", "ADDRESS-LIST"),
  },
  [OdmrpMessageType.LM]: {
    message: { [OdmrpTlvType.LOOP_SUMMIT]: octet("LOOPSUMMIT") },
    address: addressTypes("MULTICAST-SOURCE-ADDRESS", "ADDRESS-LIST"),
  },
};

type Reader = NonNullable<TlvKind["read"]>;

export function messageName(type: number): string | undefined {
  return Object.entries({ ...MessageType, ...OdmrpMessageType, ...Aodvv2MessageType, ...AUTOCONF_NAMES }).find(
    ([, number]) => number === type,
  )?.[0];
}

const plain = (decoded: number | string): Meaning => ({ decoded, text: String(decoded) });
const sized =
  (length: number, read: Reader): Reader =>
  (value, extension) =>
    value.length === length ? read(value, extension) : undefined;
const unsigned: Reader = (value) =>
  value.length >= 1 && value.length <= 6 ? plain(value.readUIntBE(0, value.length)) : undefined;
const oneOf = (names: Record<number, string>): Reader =>
  sized(1, ([code]) => {
    const name = names[code!] ?? (code === 255 ? "UNSPECIFIED" : undefined);
    return name === undefined ? undefined : plain(name);
  });

/** RFC 7188 §4.3.2 makes these bit fields. */
const flags =
  (...names: string[]): Reader =>
  (value) => {
    if (value.length === 0) return undefined;
    const set = [...value].flatMap((octet, index) =>
      [0, 1, 2, 3, 4, 5, 6, 7].filter((bit) => octet & (1 << bit)).map((bit) => 8 * index + bit),
    );
    const decoded = set.map((bit) => names[bit] ?? `bit ${bit}`);
    return { decoded, text: decoded.join("+") || "none" };
  };

/** RFC 5497 §6. */
const time: Reader = (value) => {
  if (decodeTimeData(value, 0) === undefined) return undefined;
  const steps = Array.from({ length: (value.length + 1) / 2 }, (_, index) => ({
    seconds: decodeTime(value[2 * index]!) / 1000,
    withinHops: value[2 * index + 1],
  }));
  const words = steps.map(
    ({ seconds, withinHops }) =>
      `${Number(seconds.toFixed(4))} s${withinHops === undefined ? "" : ` within ${withinHops} hops`}`,
  );
  return { decoded: steps, text: words.join(", then ") };
};

/** RFC 7181 §13.3.2. */
const linkMetric = sized(2, (value, metricType) => {
  const word = value.readUInt16BE();
  const kinds = ["link-in", "link-out", "neighbor-in", "neighbor-out"].filter((_, bit) => word & (0x8000 >> bit));
  const metric = decodeMetric(word);
  const text = `${metric} (${kinds.join(", ") || "no kind"}${metricType === 0 ? "" : `; metric type ${metricType}`})`;
  return { decoded: { metric, kinds, metricType }, text };
});

/** RFC 7722 adds four bits for each further topology. */
const willingness: Reader = (value) => {
  const [flooding, routing, ...more] = [...value].flatMap((octet) => [octet >> 4, octet & 0x0f]);
  if (flooding === undefined) return undefined;
  const decoded = { flooding, routing, ...(more.length > 0 && { furtherTopologies: more }) };
  return { decoded, text: `flooding ${flooding}, routing ${[routing, ...more].join("/")}` };
};

const ansn = sized(2, (value, extension) => {
  const decoded = { ansn: value.readUInt16BE(), complete: extension === 0 };
  return { decoded, text: `ANSN ${decoded.ansn}, ${decoded.complete ? "COMPLETE" : "INCOMPLETE"}` };
});

const gateway: Reader = (value) =>
  value.length === 0 ? undefined : { decoded: { distance: value[0] }, text: `distance ${value.join("/")}` };

const HASHES = ["none", "SHA-1", "SHA-224", "SHA-256", "SHA-384", "SHA-512"];
const CIPHERS = ["none", "RSA", "DSA", "HMAC", "3DES", "AES", "ECDSA"];

/** RFC 7182 §12.1. */
const icv: Reader = (value, extension) => {
  const [hash = 0, cipher = 0, keyIdLength = 0] = value;
  if ((extension !== 1 && extension !== 2) || value.length < 3 + keyIdLength) return undefined;
  const decoded = {
    hash: HASHES[hash] ?? `hash ${hash}`,
    function: CIPHERS[cipher] ?? `function ${cipher}`,
    keyId: value.toString("hex", 3, 3 + keyIdLength),
    coversSource: extension === 2,
    icv: value.toString("hex", 3 + keyIdLength),
  };
  const details = [decoded.keyId && `key id 0x${decoded.keyId}`, decoded.coversSource && "covers the source address"];
  const parts = [`${decoded.function} ${decoded.hash}`, ...details.filter(Boolean), `0x${decoded.icv}`];
  return { decoded, text: parts.join(", ") };
};

const timestamp: Reader = (value, extension) => {
  if (extension === 0) return unsigned(value, extension);
  return extension === 1 && value.length === 4 ? plain(new Date(value.readUInt32BE() * 1000).toISOString()) : undefined;
};

const anyAddress: Reader = (value) => ([4, 16].includes(value.length) ? plain(formatAddress(value)) : undefined);

const basic = (name: string, read?: Reader): TlvKind => ({ name, extensions: [0], read });

const SECURITY: Table = { 5: [{ name: "ICV", read: icv }], 6: [{ name: "TIMESTAMP", read: timestamp }] };
const TIMES: Table = {
  [MessageTlvType.INTERVAL_TIME]: [basic("INTERVAL_TIME", time)],
  [MessageTlvType.VALIDITY_TIME]: [basic("VALIDITY_TIME", time)],
};

const GLOBAL: Record<TlvPlace, Table> = {
  packet: SECURITY,
  message: {
    ...SECURITY,
    ...TIMES,
    [MessageTlvType.MPR_WILLING]: [
      basic("MPR_WILLING", willingness),
      { name: "MPR_TYPES", extensions: [1], read: (value) => ({ decoded: [...value], text: value.join(", ") }) },
      { name: "SOURCE_ROUTE", extensions: [2] },
      { name: "SOURCE_ROUTE_CONFIRMED", extensions: [226] },
    ],
    [MessageTlvType.CONT_SEQ_NUM]: [{ name: "CONT_SEQ_NUM", extensions: [0, 1], read: ansn }],
    [HelloTlvType.MTU]: [basic("MTU", sized(2, unsigned))],
    [HelloTlvType.WITHHELD]: [basic("WITHHELD", anyAddress)],
    [HelloTlvType.SOLICITATION]: [basic("SOLICITATION")],
  },
  address: {
    ...SECURITY,
    [HelloTlvType.SOLICITATION]: [basic("SOLICITATION")],
    ...TIMES,
    [AddressTlvType.LOCAL_IF]: [basic("LOCAL_IF", oneOf(["THIS_IF", "OTHER_IF"]))],
    [AddressTlvType.LINK_STATUS]: [basic("LINK_STATUS", oneOf(["LOST", "SYMMETRIC", "HEARD"]))],
    [AddressTlvType.OTHER_NEIGHB]: [basic("OTHER_NEIGHB", oneOf(["LOST", "SYMMETRIC"]))],
    [AddressTlvType.LINK_METRIC]: [{ name: "LINK_METRIC", read: linkMetric }],
    [AddressTlvType.MPR]: [basic("MPR", flags("FLOODING", "ROUTING"))],
    [AddressTlvType.NBR_ADDR_TYPE]: [basic("NBR_ADDR_TYPE", flags("ORIGINATOR", "ROUTABLE"))],
    [AddressTlvType.GATEWAY]: [basic("GATEWAY", gateway)],
  },
};

/** The type extension is the metric type, and an RERR gives that alone. */
const pathMetric: Reader = (value, metricType) => {
  const name = metricType === 1 ? "hop count" : `metric type ${metricType}`;
  if (value.length === 0) return { decoded: null, text: name };
  const metric = unsigned(value, metricType);
  return metric && { ...metric, text: `${metric.text} (${name})` };
};

const AODVV2: Tables = {
  message: { 128: [basic("ACK_REQ")] },
  address: {
    129: [{ name: "PATH_METRIC", read: pathMetric }],
    130: [basic("SEQ_NUM", sized(2, unsigned))],
    131: [basic("ADDRESS_TYPE", oneOf(["ORIGPREFIX", "TARGPREFIX", "UNREACHABLE", "PKTSOURCE"]))],
  },
};

/** Types from 128 mean something else in each message type. */
const BY_MESSAGE: Record<number, Tables> = {
  ...MULTICAST_MEANINGS,
  ...autoconfMeanings(time),
  ...Object.fromEntries(Object.values(Aodvv2MessageType).map((type) => [type, AODVV2])),
};

export function kindOf({ type, extension }: Tlv, place: TlvPlace, messageType = -1): TlvKind | undefined {
  const kinds = GLOBAL[place][type] ?? BY_MESSAGE[messageType]?.[place]?.[type];
  return kinds?.find(({ extensions }) => extensions?.includes(extension) ?? true);
}

// How a TLV is put into words.

/** Plain data for JSON, and the same in words. */
export interface Meaning {
  decoded: unknown;
  text: string;
}

/** By TLV type. Kinds that share a type differ in their extensions. */
export type Table = Record<number, TlvKind[]>;

/** Of one message type. */
export type Tables = Partial<Record<TlvPlace, Table>>;

export interface TlvKind {
  name: string;
  /** Those that have this meaning. Without a list, any has. */
  extensions?: number[];
  /** Undefined if the value does not have the form that its specification gives. */
  read?(value: Buffer, extension: number): Meaning | undefined;
}

export type TlvPlace = "packet" | "message" | "address";

// How the modules are written down. A group of scalars is a table with one row, whose index is 0.
import { type Address, formatAddress, type Prefix, prefixParts } from "../../../wire/address.js";
import { MAXIMUM_METRIC } from "../../../wire/link-metric.js";
import type { Millis } from "../../../wire/time-value.js";
import { type Datum, type Oid, SnmpError, ValueType } from "../agentx/pdu.js";
import type { Change } from "../change.js";
import type { View } from "./view.js";

export const NHDP_MIB: Oid = [1, 3, 6, 1, 2, 1, 213];
export const OLSRV2_MIB: Oid = [1, 3, 6, 1, 2, 1, 219];

export interface Column<Row = unknown, T = unknown> {
  id: number;
  syntax: Syntax<T> & Partial<WritableSyntax<T>>;
  read(row: Row): T;
  write?(change: Change, value: T, row: Row): void;
}

export interface Rows<Row = unknown> {
  /** In any order. */
  list(view: View): Row[];
  index(row: Row): Oid;
  /** The row that a set could create with this index. */
  rowToCreate?(view: View, index: Oid): Row | undefined;
}

export interface Table {
  entry: Oid;
  rows: Rows;
  /** By the names that the module gives them. */
  columns: Record<string, Column>;
}

export function column<Row, T>(id: number, syntax: Syntax<T>, read: (row: Row) => T): Column<Row, T> {
  return { id, syntax, read };
}

export function writable<Row, T>(
  id: number,
  syntax: WritableSyntax<T>,
  read: (row: Row) => T,
  write: (change: Change, value: T, row: Row) => void,
): Column<Row, T> {
  return { id, syntax, read, write };
}

export function table<Row>(entry: Oid, rows: Rows<Row>, columns: Record<string, Column<Row>>): Table {
  return { entry, rows, columns };
}

const ONE_ROW: Rows<View> = { list: (view) => [view], index: () => [0] };

export function scalars(group: Oid, columns: Record<string, Column<View>>): Table {
  return table(group, ONE_ROW, columns);
}

// The types of the MIBs' objects: from the daemon's values to SNMP's, and back for those that can be set.

const LARGEST_UNSIGNED = 0xffff_ffff;

export interface Syntax<T> {
  type: number;
  encode(value: T, masterStartedAt: Millis): Datum;
}

export interface WritableSyntax<T> extends Syntax<T> {
  /** Is given a datum of the right type. Throws wrongLength or wrongValue. */
  decode(datum: Datum): T;
}

function wrong(status: "wrongValue" | "wrongLength"): never {
  throw new SnmpError(status);
}

/** A value of the daemon's that is out of range shows as the nearest that is not. */
function ranged(type: number, min: number, max: number): WritableSyntax<number> {
  return {
    type,
    encode: (value) => Math.min(max, Math.max(min, Math.round(value))),
    decode: (datum) => (typeof datum === "number" && datum >= min && datum <= max ? datum : wrong("wrongValue")),
  };
}

export const unsigned = (min = 0, max = LARGEST_UNSIGNED): WritableSyntax<number> =>
  ranged(ValueType.GAUGE32, min, max);

export const integer = (min: number, max: number): WritableSyntax<number> => ranged(ValueType.INTEGER, min, max);

function enumerated<const T>(codes: ReadonlyMap<T, number>): WritableSyntax<T> {
  return {
    type: ValueType.INTEGER,
    encode: (value) => codes.get(value)!,
    decode: (datum) => ([...codes].find(([, code]) => code === datum) ?? wrong("wrongValue"))[0],
  };
}

/** Olsrv2StatusTC has the same codes. */
export const truth = enumerated<boolean>(new Map([[true, 1] as const, [false, 2] as const]));

/** Of RowStatus, what an agent needs whose rows are always active (RFC 2579). */
export const rowStatus = enumerated(
  new Map([["active", 1] as const, ["createAndGo", 4] as const, ["destroy", 6] as const]),
);

export const counter32: Syntax<number> = { type: ValueType.COUNTER32, encode: (count) => count % 2 ** 32 };
export const counter64: Syntax<number> = { type: ValueType.COUNTER64, encode: (count) => count };
export const text: Syntax<string> = { type: ValueType.OCTET_STRING, encode: (value) => Buffer.from(value) };

export const sequenceNumber = unsigned(0, 0xffff);
export const willingness = unsigned(0, 15);

/** UNKNOWN_METRIC is 0. */
export const metric: Syntax<number | undefined> = {
  type: ValueType.GAUGE32,
  encode: (value = 0) => Math.min(value, MAXIMUM_METRIC),
};

export const timeTicks: WritableSyntax<Millis> = {
  type: ValueType.TIME_TICKS,
  encode: (time) => Math.round(time / 10),
  decode: (datum) => (datum as number) * 10,
};

/** On the master's sysUpTime. What was before its start, or never, is 0 (RFC 2579). */
export const timeStamp: Syntax<Millis> = {
  type: ValueType.TIME_TICKS,
  encode: (time, masterStartedAt) =>
    time > masterStartedAt && time < Infinity ? Math.ceil((time - masterStartedAt) / 10) % 2 ** 32 : 0,
};

/** A Float32TC from 0 to 1 (RFC 6340). */
export const quality: WritableSyntax<number> = {
  type: ValueType.OCTET_STRING,
  encode(value) {
    const octets = Buffer.alloc(4);
    octets.writeFloatBE(value);
    return octets;
  },
  decode(datum) {
    const octets = Buffer.from(datum as Uint8Array);
    const value = octets.length === 4 ? octets.readFloatBE() : wrong("wrongLength");
    // So that 0.8 is not kept as 0.800000011920929.
    const short = Number(value.toPrecision(6));
    if (!(value >= 0 && value <= 1)) return wrong("wrongValue");
    return Math.fround(short) === value ? short : value;
  },
};

const typeOf = (prefix: Prefix): number => (prefixParts(prefix).bytes.length === 4 ? 1 : 2);

/** The three parts of a prefix (RFC 4001). A type is set by an address that stands for its family. */
export const addressType: WritableSyntax<Prefix> = {
  type: ValueType.INTEGER,
  encode: typeOf,
  decode: (datum) => (datum === 1 ? "0.0.0.0" : datum === 2 ? "::" : wrong("wrongValue")),
};

export const address: WritableSyntax<Address> = {
  type: ValueType.OCTET_STRING,
  encode: (prefix) => prefixParts(prefix).bytes,
  decode(datum) {
    const octets = datum as Uint8Array;
    return octets.length === 4 || octets.length === 16 ? formatAddress(octets) : wrong("wrongLength");
  },
};

export const prefixLength: Syntax<Prefix> = { type: ValueType.GAUGE32, encode: (prefix) => prefixParts(prefix).length };

/** A string in an index has its length first (RFC 2578 §7.7). */
export function addressIndex(prefix: Prefix): Oid {
  const { bytes } = prefixParts(prefix);
  return [typeOf(prefix), bytes.length, ...bytes];
}

export function prefixIndex(prefix: Prefix): Oid {
  return [...addressIndex(prefix), prefixParts(prefix).length];
}

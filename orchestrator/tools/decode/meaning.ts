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

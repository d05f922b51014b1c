// Kinds of frame, as data. nftables, classic BPF and the simulator each match frames from the same description.

/** A big-endian number in a header, and the range that it must be in. A frame that ends before it does not match. */
export interface Field {
  /** The transport header comes after IPv4's options and IPv6's extension headers. */
  header: "network" | "transport";
  offset: number;
  size: 1 | 2 | 4;
  mask?: number;
  min: number;
  max: number;
}

/** All of it must hold. */
export interface FrameMatch {
  etherType: number;
  /** Of the transport header. A match with fields in that header must give it. */
  protocol?: number;
  fields: Field[];
}

type FieldOf = (offset: number, size: Field["size"], min: number, max?: number) => Field;

export const network: FieldOf = (offset, size, min, max = min) => ({ header: "network", offset, size, min, max });
export const transport: FieldOf = (...place) => ({ ...network(...place), header: "transport" });

/** Offsets in the IP header (RFC 791 §3.1, RFC 8200 §3). IPv6's `length` leaves the header out. */
export const IP_FIELD = {
  ipv4: { length: 2, fragment: 6, protocol: 9 },
  ipv6: { length: 4, protocol: 6 },
} as const;

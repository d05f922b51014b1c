// What a flow's packets hold. The medium knows them by it, and so leaves them out of the control traffic.
import type { Millis } from "../../daemon/wire/time-value.js";

/** Begins the payload of ping and UDP. A port would not do, since a daemon may choose any. */
export const FLOW_SIGNATURE = 0x6d6c_666c;

/** Fills the rest of a payload, so that a fragment shows it wherever it begins. */
export const FLOW_FILLER = 0xa7;

/** Below the ports that Linux hands out by itself. A TCP segment may have no payload, and is known by both ports. */
export const FLOW_PORTS = { source: 16_000, destination: 24_000, count: 8000 } as const;

const OFFSET = { signature: 0, sequence: 4, sentAt: 8 } as const;

/** The part of a payload that is not filler. */
export const STAMP_LENGTH = 16;

const SEQUENCE_RANGE = 2 ** 32;

export function flowPayload(size: number): Buffer {
  const payload = Buffer.alloc(size, FLOW_FILLER);
  payload.writeUInt32BE(FLOW_SIGNATURE, OFFSET.signature);
  return payload;
}

export function isFlowPayload(payload: Buffer, size: number): boolean {
  return payload.length === size && payload.readUInt32BE(OFFSET.signature) === FLOW_SIGNATURE;
}

/** Only the low 32 bits of the sequence number are kept. */
export function writeStamp(payload: Buffer, sequence: number, sentAt: Millis): Buffer {
  payload.writeUInt32BE(sequence % SEQUENCE_RANGE, OFFSET.sequence);
  payload.writeDoubleBE(sentAt, OFFSET.sentAt);
  return payload;
}

export function readStamp(payload: Buffer): { sequence: number; sentAt: Millis } {
  return { sequence: payload.readUInt32BE(OFFSET.sequence), sentAt: payload.readDoubleBE(OFFSET.sentAt) };
}

// The probes that confirm a verdict are ICMP or ICMPv6 echoes whose data begins with this word. The fabric neither
// carries nor counts them: the lab passes them from port to port itself, so that no link loses one.

export const PROBE_SIGNATURE = 0x6d6c_7072;

/** From the start of the IP header. A probe has no IP options and no extension header. */
export const PROBE_SIGNATURE_OFFSET = { ipv4: 28, ipv6: 48 } as const;

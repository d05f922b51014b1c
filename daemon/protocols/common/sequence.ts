// 16-bit sequence numbers, which wrap (RFC 7181 §21).

export const SEQUENCE_SPACE = 65_536;

/** A packet number further off is of a neighbour that has restarted: DAT_SEQNO_RESTART_DETECTION (RFC 7779 §7.1). */
export const LONGEST_GAP = 256;

export function addSequence(number: number, steps: number): number {
  return (number + steps) % SEQUENCE_SPACE;
}

/** The steps forward from `older` to `newer`. */
export function sequenceDistance(newer: number, older: number): number {
  return (newer - older + SEQUENCE_SPACE) % SEQUENCE_SPACE;
}

export function isNewer(a: number, b: number): boolean {
  const distance = sequenceDistance(a, b);
  return distance > 0 && distance < SEQUENCE_SPACE / 2;
}

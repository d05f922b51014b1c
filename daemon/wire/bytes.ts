// Reading and writing octets.

/** Input that does not follow its format. Decoders throw it; whoever reads from the network catches and counts it. */
export class MalformedError extends Error {
  override name = "MalformedError";

  /** It is the sender's fault, and a stack trace would be most of what a packet of junk costs. */
  constructor(message: string) {
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** More octets than a 16-bit length field can count. */
export class TooLongError extends RangeError {}

export function checkedLength(length: number, what: string): number {
  if (length > 0xffff) throw new TooLongError(`${what} of ${length} octets is longer than 65535`);
  return length;
}

/** Reads network byte order, and never past its end. */
export class ByteReader {
  constructor(
    private readonly bytes: Uint8Array,
    public offset = 0,
    private readonly end = bytes.length,
  ) {}

  get done(): boolean {
    return this.offset >= this.end;
  }

  uint8(field: string): number {
    return this.bytes[this.advance(1, field)]!;
  }

  uint16(field: string): number {
    const at = this.advance(2, field);
    return (this.bytes[at]! << 8) | this.bytes[at + 1]!;
  }

  /** A view of the input, not a copy. */
  take(length: number, field: string): Uint8Array {
    const at = this.advance(length, field);
    return this.bytes.subarray(at, at + length);
  }

  /** A reader confined to the next `length` octets. */
  section(length: number, field: string): ByteReader {
    const at = this.advance(length, field);
    return new ByteReader(this.bytes, at, at + length);
  }

  /** Gives where the field begins. */
  advance(length: number, field: string): number {
    const at = this.offset;
    if (at + length > this.end) throw new MalformedError(`${field} at octet ${at} runs past the end`);
    this.offset += length;
    return at;
  }
}

/** Writes network byte order, and refuses a number that its field cannot hold. */
export class ByteWriter {
  private readonly octets: number[] = [];

  get length(): number {
    return this.octets.length;
  }

  uint8(value: number): this {
    this.octets.push(fitting(value, 0xff));
    return this;
  }

  uint16(value: number): this {
    return this.setUint16(this.length, value);
  }

  setUint16(offset: number, value: number): this {
    this.octets[offset] = fitting(value, 0xffff) >> 8;
    this.octets[offset + 1] = value & 0xff;
    return this;
  }

  append(bytes: ArrayLike<number>, start = 0, end = bytes.length): this {
    for (let index = start; index < end; index++) this.octets.push(bytes[index]!);
    return this;
  }

  finish(): Uint8Array {
    return new Uint8Array(this.octets);
  }
}

function fitting(value: number, maximum: number): number {
  if (Number.isInteger(value) && value >= 0 && value <= maximum) return value;
  throw new RangeError(`${value} does not fit a field whose maximum is ${maximum}`);
}

const octets: Uint8Array[] = [];

/** Shared between callers, since every HELLO needs dozens: copy before changing. */
export function octet(value: number): Uint8Array {
  return (octets[value & 0xff] ??= Uint8Array.of(value));
}

export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const { length } = a;
  if (a === b || length !== b.length) return length - b.length;
  for (let index = 0; index < length; index++) {
    if (a[index] !== b[index]) return a[index]! - b[index]!;
  }
  return 0;
}

/** Room for any packet of an ordinary link. */
const REUSED = 4096;

/**
 * Gives a function that lends memory with unknown content, which is good until it is called again. V8 keeps all but the
 * smallest arrays outside its heap, where making and freeing one costs more than hashing it.
 */
export function scratchSpace(): (length: number) => Uint8Array {
  let memory: Uint8Array | undefined;
  return (length) =>
    length > REUSED ? new Uint8Array(length) : (memory ??= new Uint8Array(REUSED)).subarray(0, length);
}

const SLAB = 8192;

let slab: ArrayBuffer;
let used = Infinity;

/** Zeroed memory for what is soon done with, such as a packet. It is cut from a slab, which lives as long as any part does. */
export function shortLived(length: number): Uint8Array {
  if (length > REUSED) return new Uint8Array(length);
  if (used + length > SLAB) [slab, used] = [new ArrayBuffer(SLAB), 0];
  used += length;
  return new Uint8Array(slab, used - length, length);
}

// A capture is read in pieces, so its size does not matter and it may come from a pipe.
import { closeSync, openSync, readSync } from "node:fs";
import { fileError } from "../../../daemon/input/text-file.js";
import { ByteReader, MalformedError } from "../../../daemon/wire/bytes.js";

export interface Frame {
  linkType: number;
  /** Since 1970. */
  nanoseconds: bigint | undefined;
  interfaceName?: string | undefined;
  bytes: Buffer;
  /** More than `bytes` holds if the capture kept only the start. */
  wireLength: number;
}

/** A damaged length field must not make us allocate gigabytes. */
const LARGEST_RECORD = 16 * 1024 * 1024;
const CHUNK = 256 * 1024;

export class CaptureFile {
  private buffered: Buffer = Buffer.alloc(0);
  private readonly descriptor: number;

  /** "-" is the standard input. */
  constructor(readonly path: string) {
    this.descriptor = path === "-" ? 0 : this.attempt(() => openSync(path, "r"));
  }

  get done(): boolean {
    return this.peek(1).length === 0;
  }

  /** Fewer octets than asked for only at the end of the file. */
  peek(length: number): Buffer {
    while (this.buffered.length < length) {
      const chunk = Buffer.allocUnsafe(Math.max(CHUNK, length - this.buffered.length));
      const count = this.attempt(() => readSync(this.descriptor, chunk));
      if (count === 0) break;
      this.buffered = Buffer.concat([this.buffered, chunk.subarray(0, count)]);
    }
    return this.buffered.subarray(0, length);
  }

  take(length: number, what: string): Buffer {
    if (length > LARGEST_RECORD) throw new MalformedError(`the capture is damaged: ${what} claims ${length} octets`);
    const bytes = this.peek(length);
    if (bytes.length < length)
      throw new MalformedError(
        `the capture is truncated: it ends after ${bytes.length} of ${length} octets of ${what}`,
      );
    this.buffered = this.buffered.subarray(length);
    return bytes;
  }

  close(): void {
    if (this.path !== "-") closeSync(this.descriptor);
  }

  private attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw fileError(this.path, error);
    }
  }
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

// The classic libpcap file: one header, then a record for each frame.

/** By the file's first four octets. */
const VARIANTS: Record<string, { little: boolean; nanosecondsPerTick: bigint }> = {
  a1b2c3d4: { little: false, nanosecondsPerTick: 1000n },
  d4c3b2a1: { little: true, nanosecondsPerTick: 1000n },
  a1b23c4d: { little: false, nanosecondsPerTick: 1n },
  "4d3cb2a1": { little: true, nanosecondsPerTick: 1n },
};

export function isPcap(file: CaptureFile): boolean {
  return file.peek(4).toString("hex") in VARIANTS;
}

export function* pcapFrames(file: CaptureFile): Generator<Frame> {
  const { little, nanosecondsPerTick } = VARIANTS[file.peek(4).toString("hex")]!;
  // The upper bits say whether frames end in a check sequence, which IP's own length makes moot.
  const linkType = viewOf(file.take(24, "the file's header")).getUint32(20, little) & 0xffff;
  while (!file.done) {
    const record = viewOf(file.take(16, "the frame's header"));
    const field = (index: number): number => record.getUint32(4 * index, little);
    yield {
      linkType,
      nanoseconds: BigInt(field(0)) * 1_000_000_000n + BigInt(field(1)) * nanosecondsPerTick,
      bytes: file.take(field(2), "the frame"),
      wireLength: field(3),
    };
  }
}

// pcapng: sections, each with its own byte order and interfaces. Blocks that hold no frame are skipped.

const Block = { SECTION: 0x0a0d0d0a, INTERFACE: 1, OLD_PACKET: 2, SIMPLE_PACKET: 3, PACKET: 6 } as const;
const InterfaceOption = { END: 0, NAME: 2, RESOLUTION: 9, OFFSET: 14 } as const;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;

/** The octets that each kind of block has at least, between its two lengths. */
const FIXED_PART: Record<number, number> = {
  [Block.INTERFACE]: 8,
  [Block.OLD_PACKET]: 20,
  [Block.SIMPLE_PACKET]: 4,
  [Block.PACKET]: 20,
};

interface CaptureInterface {
  linkType: number;
  snapLength: number;
  name?: string;
  ticksPerSecond: bigint;
  offsetSeconds: bigint;
}

const damaged = (why: string): MalformedError => new MalformedError(`the capture is damaged: ${why}`);

export function isPcapng(file: CaptureFile): boolean {
  return file.peek(4).toString("hex") === "0a0d0d0a";
}

export function* pcapngFrames(file: CaptureFile): Generator<Frame> {
  let little = true;
  let interfaces: CaptureInterface[] = [];
  while (!file.done) {
    const header = viewOf(file.take(8, "a block's header"));
    const type = header.getUint32(0, little);
    if (type === Block.SECTION) {
      little = isLittleEndian(file);
      interfaces = [];
    }
    const length = header.getUint32(4, little);
    if (length % 4 !== 0 || length < 12 + (FIXED_PART[type] ?? 0)) throw damaged(`a block claims ${length} octets`);
    const rest = file.take(length - 8, "a block");
    const body = rest.subarray(0, -4);
    if (viewOf(rest).getUint32(body.length, little) !== length) throw damaged("a block's two lengths differ");
    if (type === Block.INTERFACE) interfaces.push(readInterface(body, little));
    else if (type in FIXED_PART) yield readFrame(type, body, little, interfaces);
  }
}

function isLittleEndian(file: CaptureFile): boolean {
  const magic = file.peek(4);
  // If the file ends here, reading the block says so.
  if (magic.length < 4 || magic.readUInt32LE() === BYTE_ORDER_MAGIC) return true;
  if (magic.readUInt32BE() === BYTE_ORDER_MAGIC) return false;
  throw damaged("a section does not give its byte order");
}

function readInterface(body: Buffer, little: boolean): CaptureInterface {
  const view = viewOf(body);
  const described: CaptureInterface = {
    linkType: view.getUint16(0, little),
    snapLength: view.getUint32(4, little) || Infinity,
    ticksPerSecond: 1_000_000n,
    offsetSeconds: 0n,
  };
  for (let at = 8; at + 4 <= body.length && view.getUint16(at, little) !== InterfaceOption.END;) {
    const [code, length] = [view.getUint16(at, little), view.getUint16(at + 2, little)];
    const value = body.subarray(at + 4, at + 4 + length);
    if (code === InterfaceOption.NAME) described.name = value.toString().replace(/\p{Cc}/gu, "");
    if (code === InterfaceOption.RESOLUTION && value.length === 1)
      described.ticksPerSecond = (value[0]! & 0x80 ? 2n : 10n) ** BigInt(value[0]! & 0x7f);
    if (code === InterfaceOption.OFFSET && value.length === 8)
      described.offsetSeconds = viewOf(value).getBigInt64(0, little);
    at += 4 + Math.ceil(length / 4) * 4;
  }
  return described;
}

function readFrame(type: number, body: Buffer, little: boolean, interfaces: CaptureInterface[]): Frame {
  const view = viewOf(body);
  const field = (index: number): number => view.getUint32(4 * index, little);
  const index = type === Block.SIMPLE_PACKET ? 0 : type === Block.OLD_PACKET ? view.getUint16(0, little) : field(0);
  const described = interfaces[index];
  if (!described) throw damaged(`interface ${index} is not described`);
  const { linkType, name: interfaceName, snapLength, ticksPerSecond, offsetSeconds } = described;
  if (type === Block.SIMPLE_PACKET) {
    const bytes = body.subarray(4, 4 + Math.min(field(0), snapLength));
    return { linkType, interfaceName, nanoseconds: undefined, bytes, wireLength: field(0) };
  }
  if (20 + field(3) > body.length) throw damaged("the frame is longer than its block");
  const ticks = (BigInt(field(1)) << 32n) + BigInt(field(2)) + offsetSeconds * ticksPerSecond;
  const nanoseconds = (ticks * 1_000_000_000n) / ticksPerSecond;
  return { linkType, interfaceName, nanoseconds, bytes: body.subarray(20, 20 + field(3)), wireLength: field(4) };
}

// From a captured frame to the IP packet in it.

interface Framing {
  headerLength: number;
  /** Without an EtherType, only the IP version tells what follows. */
  etherTypeAt?: number;
}

const RAW: Framing = { headerLength: 0 };
const LOOPBACK: Framing = { headerLength: 4 };

/** By LINKTYPE number. */
const FRAMINGS: Record<number, Framing> = {
  0: LOOPBACK,
  1: { headerLength: 14, etherTypeAt: 12 },
  12: RAW,
  101: RAW,
  108: LOOPBACK,
  113: { headerLength: 16, etherTypeAt: 14 },
  228: RAW,
  229: RAW,
  276: { headerLength: 20, etherTypeAt: 0 },
};

export const KNOWN_LINK_LAYERS = "Ethernet, Linux cooked, loopback and raw IP";

const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const IP_TYPES = [0x0800, 0x86dd];

export function isKnownLinkType(linkType: number): boolean {
  return linkType in FRAMINGS;
}

/** Undefined if the frame carries something else. */
export function ipPacketOf({ linkType, bytes }: Frame): Buffer | undefined {
  const { headerLength, etherTypeAt } = FRAMINGS[linkType]!;
  const reader = new ByteReader(bytes);
  reader.take(headerLength, "link-layer header");
  if (etherTypeAt === undefined) return bytes.subarray(headerLength);
  let type = bytes.readUInt16BE(etherTypeAt);
  while (VLAN_TYPES.includes(type)) {
    reader.uint16("VLAN tag");
    type = reader.uint16("VLAN tag");
  }
  return IP_TYPES.includes(type) ? bytes.subarray(reader.offset) : undefined;
}

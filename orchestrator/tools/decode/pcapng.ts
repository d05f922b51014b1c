// pcapng: sections, each with its own byte order and interfaces. Blocks that hold no frame are skipped.
import { MalformedError } from "../../../daemon/wire/bytes.js";
import { type CaptureFile, type Frame, viewOf } from "./capture-file.js";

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

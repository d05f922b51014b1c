// The RFC 5444 packets of a capture, and what is wrong with it, in the order of its frames.
import { InputError } from "../../../daemon/input/errors.js";
import { MalformedError } from "../../../daemon/wire/bytes.js";
import type { CapturedIpPacket } from "../../../daemon/wire/ip-packet.js";
import {
  CaptureFile,
  type Frame,
  ipPacketOf,
  isKnownLinkType,
  isPcap,
  isPcapng,
  KNOWN_LINK_LAYERS,
  pcapFrames,
  pcapngFrames,
} from "./capture-file.js";
import { type DescribedPacket, describePacket, failureOf } from "./describe.js";
import { CapturedFragments, manetPayloadOf, readIp, unfragmented } from "./ip.js";

export interface CapturedPacket extends DescribedPacket {
  /** From 1, as Wireshark counts. Bytes that were given as hex have none of these. */
  frame?: number;
  time?: string | undefined;
  interface?: string | undefined;
  source?: string;
  destination?: string;
  transport?: "udp" | "ip";
  /** The frames that it was put together from. */
  fragments?: number[] | undefined;
}

export interface DecodeProblem {
  frame: number | undefined;
  reason: string;
}

export interface Decoding {
  /** `problems` and `frames` are complete once this has been read to its end. */
  packets(): Iterable<CapturedPacket>;
  readonly problems: DecodeProblem[];
  readonly frames: number | undefined;
}

export class CaptureDecoding implements Decoding {
  readonly problems: DecodeProblem[] = [];
  frames = 0;
  private readonly file: CaptureFile;
  private readonly fragments = new CapturedFragments();
  private readonly unknownLinkTypes = new Set<number>();

  constructor(path: string) {
    this.file = new CaptureFile(path);
    if (isPcap(this.file) || isPcapng(this.file)) return;
    const start = this.file.peek(2).toString("hex");
    this.file.close();
    if (start === "1f8b") throw new InputError(`${path}: is compressed; use "zcat FILE | manetlab decode -"`);
    throw new InputError(`${path}: ${start ? "not a pcap or pcapng capture; for hex, use --hex" : "is empty"}`);
  }

  *packets(): Generator<CapturedPacket> {
    try {
      for (const frame of isPcap(this.file) ? pcapFrames(this.file) : pcapngFrames(this.file)) {
        this.frames++;
        let packet: CapturedPacket | undefined;
        const failure = failureOf(() => (packet = this.packetIn(frame)));
        if (failure !== undefined) this.report(cutShort(frame) ?? failure);
        for (const reason of packet?.problems ?? []) this.report(reason);
        if (packet) yield packet;
      }
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.report(error.message, this.frames + 1);
    } finally {
      this.file.close();
    }
    for (const first of this.fragments.unfinished()) {
      if (startsManetPacket(first)) this.report("other fragments of this packet are missing or cut short", first.frame);
    }
    this.problems.sort((a, b) => a.frame! - b.frame!);
  }

  private packetIn(frame: Frame): CapturedPacket | undefined {
    if (!isKnownLinkType(frame.linkType)) return this.reportLinkType(frame.linkType);
    const ip = ipPacketOf(frame);
    let datagram = ip && readIp(ip);
    let fragments: number[] | undefined;
    if (datagram?.fragment) {
      const whole = this.fragments.add({ ...datagram, frame: this.frames }, frame);
      datagram = whole?.datagram;
      fragments = whole?.frames;
    }
    const payload = datagram && manetPayloadOf(datagram);
    if (!datagram || !payload) return undefined;
    const packet = describePacket(Buffer.from(payload.bytes));
    if (payload.bytes.length < payload.length) {
      const lie = `its headers promise ${payload.length} octets of RFC 5444, but ${payload.bytes.length} follow`;
      packet.problems.unshift(cutShort(frame) ?? lie);
    }
    return {
      frame: this.frames,
      time: formatTime(frame.nanoseconds),
      interface: frame.interfaceName,
      source: datagram.source,
      destination: datagram.destination,
      transport: payload.transport,
      fragments,
      ...packet,
    };
  }

  private reportLinkType(linkType: number): undefined {
    if (this.unknownLinkTypes.has(linkType)) return;
    this.unknownLinkTypes.add(linkType);
    this.report(`frames of link type ${linkType} cannot be read; ${KNOWN_LINK_LAYERS} can`);
  }

  private report(reason: string, frame = this.frames): void {
    this.problems.push({ frame, reason });
  }
}

function startsManetPacket(firstFragment: CapturedIpPacket): boolean {
  let found = false;
  failureOf(() => (found = manetPayloadOf(unfragmented(firstFragment)) !== undefined));
  return found;
}

function cutShort({ bytes, wireLength }: Frame): string | undefined {
  if (bytes.length >= wireLength) return undefined;
  return `truncated: the capture kept ${bytes.length} of its ${wireLength} octets; capture with "-s 0"`;
}

/** ISO 8601, to the microsecond unless the capture is finer. */
function formatTime(nanoseconds: bigint | undefined): string | undefined {
  if (nanoseconds === undefined || nanoseconds < 0n) return undefined;
  const date = new Date(Number(nanoseconds / 1_000_000n));
  if (Number.isNaN(date.getTime())) return undefined;
  const fraction = String(nanoseconds % 1_000_000_000n).padStart(9, "0");
  return `${date.toISOString().slice(0, -4)}${fraction.replace(/000$/, "")}Z`;
}

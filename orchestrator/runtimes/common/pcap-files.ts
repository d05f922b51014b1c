// One capture for each interface, in the classic pcap format. Only whole records are ever written, and no file is
// held open, so that a lab of thousands needs no more descriptors than a small one.
import { appendFileSync, mkdirSync, statfsSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { InputError, messageOf } from "../../../daemon/input/errors.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { PlannedInterface } from "../../model/topology.js";

/** This one says that times are in microseconds. */
const MAGIC = 0xa1b2c3d4;
const VERSION = { major: 2, minor: 4 };
const LINK_TYPE_ETHERNET = 1;
const LONGEST_FRAME = 262_144;
const FILE_HEADER = 24;
const RECORD_HEADER = 16;

const MAX_BYTES_HELD = 1 << 20;

/** Captures leave this much of the disk to the other results, or half of what was free if that is less. */
const RESERVE = 64 << 20;

/** By port. */
export type CapturePaths = ReadonlyMap<number, string>;

/** No name holds an "@", so no two interfaces can share a file. */
export function capturePath(out: string, { node, name }: PlannedInterface): string {
  return resolve(out, "nodes", `${node}@${name}.pcap`);
}

/** All that have a capture: a modem's cable has one too. */
export function withCables(interfaces: readonly PlannedInterface[]): PlannedInterface[] {
  return interfaces.flatMap((own) => [own, ...(own.modem ? [{ ...own, name: own.modem.via }] : [])]);
}

/** Makes the captures, empty. */
export function createCaptures(out: string, interfaces: readonly PlannedInterface[]): CapturePaths {
  const directory = resolve(out, "nodes");
  const header = Buffer.alloc(FILE_HEADER);
  header.writeUInt32LE(MAGIC, 0);
  header.writeUInt16LE(VERSION.major, 4);
  header.writeUInt16LE(VERSION.minor, 6);
  header.writeUInt32LE(LONGEST_FRAME, 16);
  header.writeUInt32LE(LINK_TYPE_ETHERNET, 20);
  const paths = new Map(interfaces.map((own) => [own.port, capturePath(out, own)]));
  try {
    mkdirSync(directory, { recursive: true });
    for (const own of interfaces) writeFileSync(capturePath(out, own), header);
  } catch (error) {
    throw new InputError(`${directory}: cannot write captures there: ${messageOf(error)}`);
  }
  return paths;
}

export class PcapFiles {
  /** Why a file could not be written. Nothing more goes into it then. */
  private readonly failures = new Map<number, string>();
  private readonly held = new Map<number, Buffer[]>();
  private bytesHeld = 0;
  private reserve: number | undefined;

  constructor(private readonly paths: CapturePaths) {}

  /** `time` counts from 1970. The frame is copied. */
  record(port: number, time: Millis, frame: Uint8Array): void {
    if (this.failures.has(port)) return;
    const microseconds = Math.round(time * 1000);
    const record = Buffer.allocUnsafe(RECORD_HEADER + frame.length);
    record.writeUInt32LE(Math.floor(microseconds / 1e6), 0);
    record.writeUInt32LE(microseconds % 1e6, 4);
    record.writeUInt32LE(frame.length, 8);
    record.writeUInt32LE(frame.length, 12);
    record.set(frame, RECORD_HEADER);
    entryOf(this.held, port, (): Buffer[] => []).push(record);
    this.bytesHeld += record.length;
    if (this.bytesHeld > MAX_BYTES_HELD) this.flush();
  }

  flush(): void {
    for (const [port, records] of this.held) {
      const path = this.paths.get(port)!;
      try {
        const bytes = Buffer.concat(records);
        const { bavail, bsize } = statfsSync(dirname(path));
        this.reserve ??= Math.min(RESERVE, (bavail * bsize) / 2);
        if (bavail * bsize - bytes.length < this.reserve) throw new Error("the disk is nearly full");
        appendFileSync(path, bytes);
      } catch (error) {
        this.failures.set(port, `the capture ${path} is incomplete: ${messageOf(error)}`);
      }
    }
    this.held.clear();
    this.bytesHeld = 0;
  }

  writeFailures(): string[] {
    return [...this.failures.values()];
  }
}

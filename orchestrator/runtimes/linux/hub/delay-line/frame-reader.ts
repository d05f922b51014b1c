// Reads frames together with what the kernel knows of each: its mark, and when it came (recvmsg(2), cmsg(3)).
import {
  int32,
  libc,
  POINTER as LONG,
  setOption,
  setPointer,
  SOL_SOCKET,
  systemCall,
} from "../../../../../daemon/linux/libc.js";
import { realClock } from "../../../../../daemon/linux/real-clock.js";
import type { Millis } from "../../../../../daemon/wire/time-value.js";

const CLOCK_REALTIME = 0;
const SO = { TIMESTAMPNS: 35, MARK: 36, RCVMARK: 75 } as const;
const MSGHDR = { size: 7 * LONG, iov: 2 * LONG, iovLength: 3 * LONG, control: 4 * LONG, controlLength: 5 * LONG };
const CMSGHDR = { type: LONG + 4, data: LONG + 8 };

const recvmsg = systemCall("long recvmsg(int, void *, int)");
const getTime = systemCall("int clock_gettime(int, void *)");

/** Linux can since 5.19. */
export function askForMarks(socket: number): boolean {
  return libc.setsockopt(socket, SOL_SOCKET, SO.RCVMARK, int32(1), 4) === 0;
}

function readTime(bytes: Buffer, offset: number): Millis {
  return bytes.readUInt32LE(offset) * 1000 + bytes.readUInt32LE(offset + LONG) / 1e6;
}

/** `bytes`, `length`, `mark` and `arrivedAt` tell of the frame that was read last. */
export class FrameReader {
  readonly bytes = Buffer.allocUnsafeSlow(65_600);
  length = 0;
  mark = 0;
  /** On the clock of `realClock`. So the wait to be read is part of a frame's delay, rather than added to it. */
  arrivedAt: Millis = realClock.now();
  private readonly header = Buffer.alloc(MSGHDR.size);
  private readonly vector = Buffer.allocUnsafeSlow(2 * LONG).fill(0);
  private readonly control = Buffer.allocUnsafeSlow(128).fill(0);
  private readonly timeOfDay = Buffer.alloc(2 * LONG);
  /** The kernel's stamps are times of day, which are this far ahead. */
  private offset: Millis = 0;

  constructor(private readonly socket: number) {
    setOption(socket, SOL_SOCKET, SO.TIMESTAMPNS, 1);
    askForMarks(socket);
    setPointer(this.vector, 0, this.bytes);
    this.vector.writeUInt32LE(this.bytes.length, LONG);
    setPointer(this.header, MSGHDR.iov, this.vector);
    this.header.writeUInt32LE(1, MSGHDR.iovLength);
    setPointer(this.header, MSGHDR.control, this.control);
  }

  /** The time of day can be stepped, so call this before each run of reads. */
  alignClocks(): void {
    getTime(CLOCK_REALTIME, this.timeOfDay);
    // Being held up between the two readings makes frames seem younger, and so never releases one early.
    this.offset = readTime(this.timeOfDay, 0) - realClock.now();
  }

  /** False if no frame is waiting. */
  next(): boolean {
    const { header, control } = this;
    header.writeUInt32LE(control.length, MSGHDR.controlLength);
    this.length = recvmsg(this.socket, header, 0);
    if (this.length < 0) return false;
    let time = realClock.now();
    this.mark = 0;
    const end = header.readUInt32LE(MSGHDR.controlLength);
    for (let at = 0; at < end; at += LONG * Math.ceil(control.readUInt32LE(at) / LONG)) {
      const type = control.readUInt32LE(at + CMSGHDR.type);
      if (type === SO.MARK) this.mark = control.readUInt32LE(at + CMSGHDR.data);
      if (type === SO.TIMESTAMPNS) time = Math.min(time, readTime(control, at + CMSGHDR.data) - this.offset);
    }
    this.arrivedAt = Math.max(this.arrivedAt, time);
    return true;
  }
}

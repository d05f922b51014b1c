// When the kernel took in a packet, however much later it is read (SIOCGSTAMP in socket(7)).
import { POINTER as LONG, systemCall } from "../../../../daemon/linux/libc.js";
import type { Millis } from "../../../../daemon/wire/time-value.js";

const SIOCGSTAMP = 0x8906;

const ioctl = systemCall("int ioctl(int, unsigned long, void *)");
const gettimeofday = systemCall("int gettimeofday(void *, void *)");

/** struct timeval: two longs. */
const timeval = Buffer.alloc(2 * LONG);

const readTimeval = (): Millis => timeval.readUInt32LE(0) * 1000 + timeval.readUInt32LE(LONG) / 1000;

/** Since 1970, and finer than `Date.now`. */
export function wallTime(): Millis {
  gettimeofday(timeval, null);
  return readTimeval();
}

/** The kernel stamps packets only once a socket has asked for a stamp. */
export function enableTimestamps(socket: number): void {
  ioctl(socket, SIOCGSTAMP, timeval);
}

/** Of the packet that was read last, on the clock of `wallTime`. */
export function lastTimestamp(socket: number): Millis {
  return ioctl(socket, SIOCGSTAMP, timeval) < 0 ? wallTime() : readTimeval();
}

// TIMESTAMP TLVs (RFC 7182 §7 and §13.8). Times are since 1970, and are compared around the wrap of their field.
import { SecurityTlvType } from "../code-points.js";
import type { Tlv } from "../rfc5444/model.js";
import type { Millis } from "../time-value.js";

const SECONDS_FROM_1900_TO_1970 = 2_208_988_800;

/** The first `counted` octets count ticks. Those of NTP's fraction that follow are below 16 microseconds. */
const FORMATS = {
  // Extension 0 is for the protocol to define.
  milliseconds: { extension: 0, length: 6, counted: 6, ticksPerSecond: 1000, epoch: 0 },
  posix: { extension: 1, length: 4, counted: 4, ticksPerSecond: 1, epoch: 0 },
  ntp: { extension: 2, length: 8, counted: 6, ticksPerSecond: 65_536, epoch: SECONDS_FROM_1900_TO_1970 },
} as const;

export type TimestampFormat = keyof typeof FORMATS;

export class Timestamps {
  private readonly format: (typeof FORMATS)[TimestampFormat];
  /** The number of ticks after which the field wraps. */
  private readonly space: number;

  constructor(format: TimestampFormat) {
    this.format = FORMATS[format];
    this.space = 256 ** this.format.counted;
  }

  get tick(): Millis {
    return 1000 / this.format.ticksPerSecond;
  }

  tlv(time: Millis): Tlv {
    const { extension, length } = this.format;
    const value = new Uint8Array(length);
    this.write(time, value, length);
    return { type: SecurityTlvType.TIMESTAMP, extension, value };
  }

  /** Into the value of a TLV that ends at `end`. */
  write(time: Millis, bytes: Uint8Array, end: number): void {
    const start = end - this.format.length;
    let ticks = this.ticksAt(time);
    for (let at = start + this.format.counted - 1; at >= start; at--) {
      const octet = ticks % 256;
      bytes[at] = octet;
      ticks = (ticks - octet) / 256;
    }
  }

  /** In ticks. NaN unless exactly one TLV has this format (RFC 7183 §6.3). */
  timeIn(tlvs: readonly Tlv[]): number {
    const { extension, length, counted } = this.format;
    let value: Uint8Array | undefined;
    for (let index = 0; index < tlvs.length; index++) {
      const tlv = tlvs[index]!;
      if (tlv.type !== SecurityTlvType.TIMESTAMP || tlv.extension !== extension) continue;
      if (value) return NaN;
      value = tlv.value;
    }
    if (value?.length !== length) return NaN;
    let ticks = 0;
    for (let index = 0; index < counted; index++) ticks = ticks * 256 + value[index]!;
    return ticks;
  }

  /** Negative for a time to come. */
  ageOf(ticks: number, now: Millis): Millis {
    const { space } = this;
    const age = ((this.ticksAt(now) - ticks + 1.5 * space) % space) - space / 2;
    return (age * 1000) / this.format.ticksPerSecond;
  }

  private ticksAt(time: Millis): number {
    const { ticksPerSecond, epoch } = this.format;
    return (Math.floor((time * ticksPerSecond) / 1000) + epoch * ticksPerSecond) % this.space;
  }
}

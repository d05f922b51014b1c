// The Wi-Fi model among real frames. Its clock follows the kernel's stamps, so a frame that is read late still takes
// its place in the contention, and only its delivery is late.
import { linkAddress } from "../../../../../daemon/linux/packets/packet-socket.js";
import { realClock } from "../../../../../daemon/linux/real-clock.js";
import type { Family } from "../../../../../daemon/wire/address.js";
import { ETHER_TYPE, macBytes } from "../../../../../daemon/wire/mac.js";
import type { Millis } from "../../../../../daemon/wire/time-value.js";
import { ARP_ETHER_TYPE } from "../../../../medium/frame-match.js";
import { portIndex } from "../../../../medium/ports.js";
import { frameKindOf } from "../../../../medium/traffic-kinds.js";
import { VirtualClock } from "../../../../medium/virtual-clock.js";
import { WifiMedium } from "../../../../medium/wifi/channel.js";
import { ETHERNET_HEADER } from "../../../../model/link-settings.js";
import type { LineRadio } from "./messages.js";

const MAC_LENGTH = 6;
const NO_PORT = 0;

const FAMILY_OF = new Map<number, Family>([
  [ETHER_TYPE.ipv4, "ipv4"],
  [ARP_ETHER_TYPE, "ipv4"],
  [ETHER_TYPE.ipv6, "ipv6"],
]);

/** The delay line, as the air needs it. */
export interface Wire {
  hold(frame: Buffer, receiver: Buffer, at: Millis, corrupted: boolean): void;
  /** Sends what is due, and reads what has come. */
  exchange(): void;
}

interface Taken {
  port: number;
  frame: Buffer;
  at: Millis;
}

export class RealAir {
  readonly medium: WifiMedium;
  private readonly clock = new VirtualClock();
  private readonly ports = new Map<number, { mac: Buffer; address: Buffer }>();
  private readonly portOfMac = new Map<number, number>();
  /** Frames from moments that the model has yet to reach, in order. */
  private readonly waiting: Taken[] = [];

  /** The model's times are from `origin`, so that they keep their microseconds however long the machine has been up. */
  constructor(
    radios: readonly LineRadio[],
    seed: number,
    private readonly origin: Millis,
    private readonly wire: Wire,
  ) {
    this.medium = new WifiMedium(radios, this.clock, seed);
    for (const radio of radios) {
      const mac = Buffer.from(macBytes(radio.mac));
      this.ports.set(radio.port, { mac, address: linkAddress(portIndex(radio.port)) });
      this.portOfMac.set(mac.readUIntBE(0, MAC_LENGTH), radio.port);
    }
  }

  get nextEventAt(): Millis {
    return Math.min(this.origin + this.clock.nextAt(), this.waiting[0]?.at ?? Infinity);
  }

  /** The frame is kept, and gets its sender's address back if the hub has put a label there. */
  take(port: number, frame: Buffer, at: Millis, isLabelled: boolean): void {
    if (isLabelled) this.ports.get(port)!.mac.copy(frame, MAC_LENGTH);
    this.waiting.push({ port, frame, at });
  }

  /** Every frame from before that time must have been taken. */
  advanceTo(time: Millis): void {
    const { waiting, clock, origin } = this;
    for (;;) {
      const next = Math.min(time, waiting[0]?.at ?? Infinity);
      if (clock.step(next - origin)) continue;
      clock.advance(Math.max(0, next - origin - clock.now()));
      if (next !== waiting[0]?.at) return;
      this.send(waiting.shift()!);
    }
  }

  private send({ port, frame }: Taken): void {
    const etherType = frame.readUInt16BE(2 * MAC_LENGTH);
    const family = FAMILY_OF.get(etherType);
    const kind = etherType === ARP_ETHER_TYPE ? "neighborDiscovery" : family && frameKindOf(frame, ETHERNET_HEADER);
    const to = frame[0]! & 1 ? undefined : (this.portOfMac.get(frame.readUIntBE(0, MAC_LENGTH)) ?? NO_PORT);
    this.medium[kind === "neighborDiscovery" ? "sendAside" : "send"](port, {
      length: frame.length - ETHERNET_HEADER,
      to,
      family,
      urgent: kind === "routing",
      deliver: (receiver, at, corrupted) => {
        this.wire.hold(frame, this.ports.get(receiver)!.address, this.origin + at, corrupted);
        if (to !== undefined) this.clock.after(at - this.clock.now(), () => this.takeAnswers(receiver));
      },
    });
  }

  /**
   * A kernel forwards a frame while it is being given it. So the frame is queued at the instant of its arrival, as in the
   * simulator. A moment later it would need a back-off, and a long chain would carry a third less.
   */
  private takeAnswers(port: number): void {
    const { waiting } = this;
    const [known, now] = [waiting.length, realClock.now()];
    this.wire.exchange();
    const first = waiting.findIndex((taken) => taken.port === port);
    if (first < known || waiting[first]!.at < now) return;
    for (const taken of waiting.splice(first)) {
      if (taken.port === port) this.send(taken);
      else waiting.push(taken);
    }
  }
}

/** A frame that is later than this has not had the model's latency. */
const LATE: Millis = 20;

/** Of the frames of about the last ten seconds. A short stall of a quiet lab spoils too few to count. */
const TOLERATED = { share: 0.05, frames: 200 } as const;
const MEMORY: Millis = 10_000;

/** Whether frames are handled so late, or lost so often, that figures no longer come from the model. */
export class Pace {
  private frames = 0;
  private spoilt = 0;

  noteDelivery(lateness: Millis): void {
    this.frames++;
    if (lateness > LATE) this.spoilt++;
  }

  /** Gives the share of frames that were spoilt, if that is too much. */
  judge(dropped: number, elapsed: Millis): number | undefined {
    const kept = Math.exp(-elapsed / MEMORY);
    const [frames, spoilt] = [this.frames + dropped, this.spoilt + dropped];
    [this.frames, this.spoilt] = [kept * frames, kept * spoilt];
    return spoilt > TOLERATED.frames && spoilt > TOLERATED.share * frames ? spoilt / frames : undefined;
  }
}

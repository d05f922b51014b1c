// The Wi-Fi model among real frames. Its clock follows the kernel's stamps, so a frame that is read late still takes
// its place in the contention, and only its delivery is late.
import { linkAddress } from "../../../../../daemon/linux/packets/packet-socket.js";
import type { Family } from "../../../../../daemon/wire/address.js";
import { ETHER_TYPE, macBytes } from "../../../../../daemon/wire/mac.js";
import type { Millis } from "../../../../../daemon/wire/time-value.js";
import { ARP_ETHER_TYPE } from "../../../../medium/frame-match.js";
import { portIndex } from "../../../../medium/ports.js";
import { isNetworkControl } from "../../../../medium/traffic-kinds.js";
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

export type Hold = (frame: Buffer, receiver: Buffer, at: Millis, corrupted: boolean) => void;

export class RealAir {
  readonly clock = new VirtualClock();
  readonly medium: WifiMedium;
  private readonly ports = new Map<number, { mac: Buffer; address: Buffer }>();
  private readonly portOfMac = new Map<number, number>();
  /** The model's times are from here, so that they keep their microseconds however long the machine has been up. */
  private readonly origin: Millis;

  constructor(
    radios: readonly LineRadio[],
    seed: number,
    now: Millis,
    private readonly hold: Hold,
  ) {
    this.origin = now;
    this.medium = new WifiMedium(radios, this.clock, seed);
    for (const radio of radios) {
      const mac = Buffer.from(macBytes(radio.mac));
      this.ports.set(radio.port, { mac, address: linkAddress(portIndex(radio.port)) });
      this.portOfMac.set(mac.readUIntBE(0, MAC_LENGTH), radio.port);
    }
  }

  get nextEventAt(): Millis {
    return this.origin + this.clock.nextAt();
  }

  advanceTo(time: Millis): void {
    this.clock.advance(Math.max(0, time - this.origin - this.clock.now()));
  }

  /** The frame is kept, and gets its sender's address back if the hub has put a label there. */
  send(port: number, frame: Buffer, isLabelled: boolean): void {
    if (isLabelled) this.ports.get(port)!.mac.copy(frame, MAC_LENGTH);
    const etherType = frame.readUInt16BE(2 * MAC_LENGTH);
    const family = FAMILY_OF.get(etherType);
    this.medium.send(port, {
      length: frame.length - ETHERNET_HEADER,
      to: frame[0]! & 1 ? undefined : (this.portOfMac.get(frame.readUIntBE(0, MAC_LENGTH)) ?? NO_PORT),
      family,
      urgent: etherType === ARP_ETHER_TYPE || (family !== undefined && isNetworkControl(frame, ETHERNET_HEADER)),
      deliver: (to, at, corrupted) => this.hold(frame, this.ports.get(to)!.address, this.origin + at, corrupted),
    });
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

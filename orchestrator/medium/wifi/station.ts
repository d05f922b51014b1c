// One radio's MAC: its queue, its tries, and its acknowledgements.
import type { Clock, Timer } from "../../../daemon/protocols/host/context.js";
import type { Family } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Random } from "../../model/random.js";
import type { RadioMetrics } from "../../model/result.js";
import type { WifiSettings } from "../../model/wifi.js";
import { ChannelAccess } from "./access.js";
import { ACK_LENGTH, ackMode, DATA_OVERHEAD, MICROSECOND, type Mode, type Phy, PHYS } from "./phy.js";
import { Receiver, type Signal } from "./receiver.js";

export interface WifiFrame {
  /** Without its Ethernet header. */
  length: number;
  /** If it stands for several fragments, the longest of them. */
  fragment?: number;
  /** The receiver's port, which no radio need have. Without one, it is for all. */
  to: number | undefined;
  /** ARP counts as IPv4. */
  family: Family | undefined;
  /** Routing messages wait ahead of data, as they do in Linux. */
  urgent: boolean;
  deliver(port: number, at: Millis, corrupted: boolean): void;
}

export interface Transmission {
  sender: Station;
  to: number | undefined;
  /** An acknowledgement has none. */
  frame: WifiFrame | undefined;
  mode: Mode;
  endsAt: Millis;
}

/** A transmission, on its way to one station. */
export interface Arrival extends Signal {
  transmission: Transmission;
}

export interface Air {
  modeFor(sender: Station, to: number | undefined): Mode;
  /** Calls `sent` when it ends, before any receiver has it. */
  transmit(transmission: Transmission, sent: () => void): void;
}

export class Station {
  readonly receiver: Receiver;
  /** The frame that is being tried has arrived once, and a copy is not handed on. */
  delivered = false;
  private readonly phy: Phy;
  private readonly access: ChannelAccess;
  private readonly urgent: WifiFrame[] = [];
  private readonly others: WifiFrame[] = [];
  private current: WifiFrame | undefined;
  private tries = 0;
  private ackTimer: Timer | undefined;
  private busySince: Millis | undefined;
  private busyTime: Millis = 0;
  private sendingTime: Millis = 0;
  private readonly counts = { frames: 0, retries: 0, failures: 0, collisions: 0, queueDrops: 0 };

  constructor(
    readonly port: number,
    private readonly settings: WifiSettings,
    private readonly air: Air,
    private readonly clock: Clock,
    random: Random,
  ) {
    this.phy = PHYS[settings.standard];
    this.receiver = new Receiver(settings, random);
    this.access = new ChannelAccess(this.phy, clock, random, () => this.sendCurrent());
  }

  metrics(): RadioMetrics {
    const busyTime = this.busyTime + this.clock.now() - (this.busySince ?? this.clock.now());
    const seconds = (time: Millis): number => Math.round(1000 * time) / 1e6;
    return { busySeconds: seconds(busyTime), sendingSeconds: seconds(this.sendingTime), ...this.counts };
  }

  enqueue(frame: WifiFrame): void {
    const { urgent, others } = this;
    (frame.urgent ? urgent : others).push(frame);
    if (urgent.length + others.length > this.settings.queue) {
      (others.length > 0 ? others : urgent).pop();
      this.counts.queueDrops++;
    }
    // Neighbours that relay one broadcast would otherwise all begin in the same instant.
    if (!this.current && this.takeNext()) this.access.request(frame.to !== undefined);
  }

  signalBegan(arrival: Arrival, now: Millis): void {
    this.receiver.begin(arrival, now);
    this.sense(now);
  }

  /** `isLost` is asked about a frame for this station that the air has spared. Returns whether it has got such a frame. */
  signalEnded(arrival: Arrival, now: Millis, isLost: (arrival: Arrival) => boolean): boolean {
    const { sender, to, frame, mode } = arrival.transmission;
    const wasLocked = this.receiver.locked === arrival;
    const fate = this.receiver.end(arrival, now);
    const isOurs = (to ?? this.port) === this.port;
    if (isOurs && fate === "collided") this.counts.collisions++;
    // It leaves time for an acknowledgement that it may not hear, also if it could not read the frame.
    if (wasLocked && fate !== "received") this.reserveForAck(now, this.phy.modes[0]!);
    else if (wasLocked && frame && !isOurs) this.reserveForAck(now, ackMode(this.phy, mode));
    this.sense(now);
    if (!isOurs || fate !== "received" || isLost(arrival)) return false;
    if (!frame && this.ackTimer) this.finishTry(true);
    else if (frame && to !== undefined) this.clock.after(this.phy.sifs, () => this.acknowledge(sender, mode));
    return frame !== undefined;
  }

  private reserveForAck(now: Millis, mode: Mode): void {
    this.access.reserve(now + this.phy.sifs + this.phy.airtime(ACK_LENGTH, mode));
  }

  private sense(now: Millis): void {
    if (this.receiver.busy === (this.busySince !== undefined)) return;
    if (this.busySince === undefined) {
      this.busySince = now;
      this.access.noteBusy(now);
    } else {
      this.busyTime += now - this.busySince;
      this.busySince = undefined;
      this.access.noteIdle(now);
    }
  }

  private takeNext(): boolean {
    this.current = this.urgent.shift() ?? this.others.shift();
    this.tries = 0;
    return this.current !== undefined;
  }

  private sendCurrent(): void {
    const frame = this.current!;
    const { sifs, slot, preamble } = this.phy;
    if (this.tries++ === 0) this.delivered = false;
    this.counts[this.tries === 1 ? "frames" : "retries"]++;
    this.transmit(frame.to, frame, this.air.modeFor(this, frame.to), () => {
      if (frame.to === undefined) this.finishTry(true);
      else this.ackTimer = this.clock.after(sifs + slot + preamble, this.ackOverdue);
    });
  }

  private acknowledge(sender: Station, data: Mode): void {
    this.transmit(sender.port, undefined, ackMode(this.phy, data), () => undefined);
  }

  private transmit(to: number | undefined, frame: WifiFrame | undefined, mode: Mode, sent: () => void): void {
    const now = this.clock.now();
    const airtime = this.phy.airtime(frame ? frame.length + DATA_OVERHEAD : ACK_LENGTH, mode);
    this.sendingTime += airtime;
    this.receiver.setTransmitting(true);
    this.sense(now);
    this.air.transmit({ sender: this, to, frame, mode, endsAt: now + airtime }, () => {
      this.receiver.setTransmitting(false);
      this.sense(this.clock.now());
      sent();
    });
  }

  /** One that has begun by then is heard out. */
  private readonly ackOverdue = (): void => {
    const { to, frame, endsAt = 0 } = (this.receiver.locked as Arrival | undefined)?.transmission ?? {};
    if (to === this.port && !frame)
      this.ackTimer = this.clock.after(endsAt - this.clock.now() + MICROSECOND, this.ackOverdue);
    else this.finishTry(false);
  };

  private finishTry(succeeded: boolean): void {
    this.ackTimer?.cancel();
    this.ackTimer = undefined;
    const retrying = !succeeded && this.tries <= this.settings.retries;
    if (!succeeded && !retrying) this.counts.failures++;
    this.access.backOff(retrying);
    if (retrying || this.takeNext()) this.access.resume();
  }
}

// Gathers the messages for one interface and family into packets (RFC 8245 §4.4.1).
import { Alarm } from "../protocols/common/timers.js";
import type { Clock } from "../protocols/host/context.js";
import { addSequence } from "../protocols/common/sequence.js";
import type { Family } from "../wire/address.js";
import { encodePacket } from "../wire/rfc5444/encode.js";
import type { Millis } from "../wire/time-value.js";

const IP_AND_UDP_HEADERS: Record<Family, number> = { ipv4: 28, ipv6: 48 };
const LARGEST_IP_PACKET = 65_535;

/** Flags and a sequence number. */
const PACKET_HEADER = 3;

/** More than this does not wait for its jitter, so that a flood of messages to relay takes bounded memory. */
const MOST_OCTETS_WAITING = 65_536;

export function maximumMessageSize(family: Family, mtu: number): number {
  return Math.min(mtu, LARGEST_IP_PACKET) - IP_AND_UDP_HEADERS[family] - PACKET_HEADER;
}

type PacketEncoder = (sequenceNumber: number, messages: readonly Uint8Array[]) => Uint8Array;

export const plainPacket: PacketEncoder = (sequenceNumber, messages) => encodePacket({ sequenceNumber }, messages);

export class Port {
  /** The room for messages in one packet. */
  capacity = 0;
  private queue: Uint8Array[] = [];
  private waiting = 0;
  private readonly deadline: Alarm;

  /** Every packet is numbered: DAT counts losses by the gaps (RFC 7779 §9.3). */
  constructor(
    private readonly clock: Clock,
    private sequenceNumber: number,
    private readonly transmit: (packet: Uint8Array) => void,
    private readonly encode: PacketEncoder = plainPacket,
  ) {
    this.deadline = new Alarm(clock, () => this.flush());
  }

  enqueue(message: Uint8Array, delay: Millis): void {
    this.queue.push(message);
    this.waiting += message.length;
    this.deadline.noLaterThan(this.clock.now() + (this.waiting > MOST_OCTETS_WAITING ? 0 : delay));
  }

  /** Sends all that waits: a message that leaves early costs nothing, and a packet does (RFC 5148 §5.3). */
  flush(): void {
    const packets: { messages: Uint8Array[]; size: number }[] = [];
    for (const message of this.queue) {
      const last = packets.at(-1);
      if (last && last.size + message.length <= this.capacity) {
        last.messages.push(message);
        last.size += message.length;
      } else {
        packets.push({ messages: [message], size: message.length });
      }
    }
    this.discard();
    for (const { messages } of packets) {
      this.sequenceNumber = addSequence(this.sequenceNumber, 1);
      this.transmit(this.encode(this.sequenceNumber, messages));
    }
  }

  discard(): void {
    this.queue = [];
    this.waiting = 0;
    this.deadline.cancel();
  }
}

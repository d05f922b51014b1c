// Sends packets that have their IP header already (raw(7)).
import { entryOf } from "../../protocols/common/collections.js";
import type { Refusal } from "../../protocols/host/packets.js";
import { ADDRESS_LENGTH, type Family } from "../../wire/address.js";
import { DESTINATION_AT, familyOfPacket, SOURCE_AT } from "../../wire/ip-packet.js";
import { IP_OPTION, SOCKADDR, socketAddress } from "../ip-socket.js";
import { libc, openSocket, sendRefusal, setOption, SOCK, SOL_SOCKET } from "../libc.js";

const IPPROTO_RAW = 255;
const SO_MARK = 36;
const IPV6_FREEBIND = 78;

export class RawSender {
  private readonly socket: number;
  private readonly address: Buffer;
  private readonly bound = socketAddress("ipv6", 0);

  constructor(
    private readonly family: Family,
    mark?: number,
  ) {
    this.socket = openSocket(SOCKADDR[family].domain, SOCK.RAW | SOCK.NONBLOCK, IPPROTO_RAW, (socket) => {
      if (mark !== undefined) setOption(socket, SOL_SOCKET, SO_MARK, mark);
      if (family === "ipv6") setOption(socket, IP_OPTION.ipv6.level, IPV6_FREEBIND, 1);
    });
    this.address = socketAddress(family, 0);
  }

  send(packet: Uint8Array): Refusal {
    const { socket, address, family } = this;
    if (family === "ipv6") this.bindToSourceOf(packet);
    const at = DESTINATION_AT[family];
    address.set(packet.subarray(at, at + ADDRESS_LENGTH[family]), SOCKADDR[family].start);
    const sent = libc.sendto(socket, packet, packet.length, 0, address, address.length);
    return sendRefusal(sent);
  }

  close(): void {
    libc.close(this.socket);
  }

  /** The kernel matches source-specific routes against the socket's address, and not against the header's. */
  private bindToSourceOf(packet: Uint8Array): void {
    const { socket, bound } = this;
    const [at, { start }, length] = [SOURCE_AT.ipv6, SOCKADDR.ipv6, ADDRESS_LENGTH.ipv6];
    if (bound.compare(packet, at, at + length, start, start + length) === 0) return;
    bound.set(packet.subarray(at, at + length), start);
    // A link-local address is refused, for want of an interface.
    if (libc.bind(socket, bound, bound.length) < 0)
      libc.bind(socket, bound.fill(0, start, start + length), bound.length);
  }
}

/** For both families. Each socket is opened for its first packet. */
export class RawSenders {
  private readonly senders = new Map<Family, RawSender>();

  constructor(private readonly mark?: number) {}

  send(packet: Uint8Array): Refusal {
    const family = familyOfPacket(packet);
    return entryOf(this.senders, family, () => new RawSender(family, this.mark)).send(packet);
  }

  close(): void {
    for (const sender of this.senders.values()) sender.close();
    this.senders.clear();
  }
}

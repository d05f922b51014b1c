// Sends an IPv4 packet to the routers' group in fragments that are smaller than the interface needs. Linux has no
// socket option for that, and for a link-local group it consults no route, and so no route's MTU.
import type { Config } from "../router/config.js";
import { prefixParts } from "../wire/address.js";
import { MANET_IP_PROTOCOL, MANET_UDP_PORT } from "../wire/code-points.js";
import { fragmentsOf } from "../wire/ip-editing.js";
import { type IpHeader, ipPacket, readIpPacket, UDP_PROTOCOL, udpDatagram } from "../wire/ip-packet.js";
import { bindToDevice, GROUP_OPTION, IP_OPTION, SOCKADDR, socketAddress } from "./ip-socket.js";
import { libc, openSocket, sendRefusal, setOption, SOCK } from "./libc.js";

const IPPROTO_RAW = 255;

export class Fragmenter {
  private readonly socket: number;
  private identification = Math.floor(Math.random() * 0xffff);

  /** Throws without CAP_NET_RAW. */
  constructor(
    name: string,
    private readonly transport: Config["transport"],
  ) {
    this.socket = openSocket(SOCKADDR.ipv4.domain, SOCK.RAW | SOCK.NONBLOCK, IPPROTO_RAW, (socket) => {
      bindToDevice(socket, name);
      setOption(socket, IP_OPTION.ipv4.level, GROUP_OPTION.ipv4.loop, 0);
    });
  }

  send(header: Omit<IpHeader, "protocol">, packet: Uint8Array, mtu: number): string | undefined {
    const whole =
      this.transport === "udp"
        ? ipPacket({ ...header, protocol: UDP_PROTOCOL }, udpDatagram(header, MANET_UDP_PORT, packet))
        : ipPacket({ ...header, protocol: MANET_IP_PROTOCOL }, packet);
    const to = socketAddress("ipv4", 0);
    to.set(prefixParts(header.destination).bytes, SOCKADDR.ipv4.start);
    // Never 0, which the kernel would replace with another number in each fragment.
    this.identification = (this.identification % 0xffff) + 1;
    for (const piece of fragmentsOf(readIpPacket(whole), mtu, this.identification)) {
      const refusal = sendRefusal(libc.sendto(this.socket, piece, piece.length, 0, to, to.length));
      if (refusal !== undefined) return refusal;
    }
    return undefined;
  }

  close(): void {
    libc.close(this.socket);
  }
}

// Sends a packet to the routers' group in fragments that are smaller than the interface needs. Linux will not: for a
// link-local IPv4 group it consults no route's MTU, and it joins the pieces of IPV6_MTU again if they fit the interface.
import type { Config } from "../router/config.js";
import { type Family, prefixParts } from "../wire/address.js";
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
    private readonly family: Family,
    private readonly transport: Config["transport"],
  ) {
    this.socket = openSocket(SOCKADDR[family].domain, SOCK.RAW | SOCK.NONBLOCK, IPPROTO_RAW, (socket) => {
      bindToDevice(socket, name);
      setOption(socket, IP_OPTION[family].level, GROUP_OPTION[family].loop, 0);
    });
  }

  send(header: Omit<IpHeader, "protocol">, packet: Uint8Array, mtu: number): string | undefined {
    const whole =
      this.transport === "udp"
        ? ipPacket({ ...header, protocol: UDP_PROTOCOL }, udpDatagram(header, MANET_UDP_PORT, packet))
        : ipPacket({ ...header, protocol: MANET_IP_PROTOCOL }, packet);
    const to = socketAddress(this.family, 0);
    to.set(prefixParts(header.destination).bytes, SOCKADDR[this.family].start);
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

// Multicast data for tests, and a router whose packet sockets and TUN device a test drives.
import { seal, setUint16 } from "#daemon/wire/ip-editing.js";
import { withHopByHopOption } from "#daemon/wire/ip-options.js";
import { ipPacket, udpDatagram } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { KeyedHost } from "./keys.js";
import { LoneRouter } from "./lone-router.js";

export const V4 = { source: "10.0.0.9", destination: "239.1.1.1" };
export const V6 = { source: "fd00::9", destination: "ff0e::1" };
export const OUR_MAC = "02:00:00:00:00:01";

/** `flags` is IPv4's word of flags and offset, and `mark` the data of an SMF_DPD option. */
export function datagram(ends, { hopLimit = 8, payload = Buffer.from("payload"), protocol = 17, ...more } = {}) {
  const header = { ...ends, protocol, hopLimit, trafficClass: 0 };
  const packet = ipPacket(header, protocol === 17 ? udpDatagram(header, 5000, payload) : payload);
  if (more.mark) return withHopByHopOption(packet, 8, more.mark);
  if (more.id) setUint16(packet, 4, more.id);
  if (more.flags) setUint16(packet, 6, more.flags);
  seal(packet);
  return packet;
}

class PacketHost extends KeyedHost {
  links = new Set();
  /** As `{ on, packet }`, with what is delivered to manet0. */
  frames = [];

  openFacility() {
    const keep = (on) => (bytes) => void this.frames.push({ on, packet: readIpPacket(Uint8Array.from(bytes)) });
    return {
      openLink: (options, receive) => {
        if (options.hears === this.refuses) throw new Error("no room");
        const link = { ...options, receive };
        this.links.add(link);
        return { send: keep(options.interfaceName), close: () => this.links.delete(link) };
      },
      openTunnel: (name, receive) => {
        this.fromApplication = receive;
        return { configure: (settings) => void (this.tunnel = settings), deliver: keep(name) };
      },
      close() {},
    };
  }
}

export class DataRouter extends LoneRouter {
  /** `mtus` is by interface name. */
  constructor(settings, mtus = { eth0: 1500 }) {
    const addresses = Object.keys(mtus).map((name, at) => [name, [`10.${at}.0.1`, `fd0${at}::1`, `fe80::${at + 5}`]]);
    const host = new PacketHost(Object.fromEntries(addresses));
    for (const own of host.present) Object.assign(own, { mac: OUR_MAC, mtu: mtus[own.name] });
    super({ olsrv2: false, ...settings }, host);
  }

  /** Gives the frames that the packet causes at once. From "manet0", it is an application's. */
  take(bytes, { on = "eth0", sender = "02:00:00:00:00:09", hears = "multicast" } = {}) {
    const { host } = this;
    const family = bytes[0] >> 4 === 4 ? "ipv4" : "ipv6";
    host.frames = [];
    if (on === "manet0") host.fromApplication(Buffer.from(bytes));
    for (const link of host.links)
      if (link.interfaceName === on && link.family === family && link.hears === hears)
        link.receive(Buffer.from(bytes), sender);
    return host.frames;
  }

  /** The interfaces that the packet leaves by. */
  ways(bytes, from) {
    return this.take(bytes, from).map(({ on }) => on);
  }
}

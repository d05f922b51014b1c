// The Packets facility of a real router.
import { OpenParts } from "../../protocols/host/closable.js";
import type { OpenFacility } from "../../protocols/host/facilities.js";
import type { LinkOptions, LinkReceiver, PacketLink } from "../../protocols/host/packets.js";
import { type Address, type Family, familyOf, prefixParts } from "../../wire/address.js";
import { MalformedError } from "../../wire/bytes.js";
import { LL_MANET_ROUTERS } from "../../wire/code-points.js";
import { IGMP_PROTOCOL } from "../../wire/group-messages.js";
import { finishChecksum } from "../../wire/ip-editing.js";
import { DESTINATION_AT, ECHO_TYPE, EXTENSION, ICMP_PROTOCOL, readIpPacket } from "../../wire/ip-packet.js";
import { ETHER_TYPE, groupMacOf, MAC_LENGTH, macBytes } from "../../wire/mac.js";
import { attachFilter, OP, PACKET_TYPE_OFFSET, type Program } from "../classic-bpf.js";
import { AF, checked, growReceiveBuffer, int32, libc, openSocket, sendRefusal, setOption, SOCK } from "../libc.js";
import { whenReadable } from "../readable.js";
import { guarded, type LinuxSystem } from "../system.js";
import { receivePackets } from "./packet-batch.js";
import { linkAddress, SOCKADDR_LL, SOL_PACKET, takeDropCount } from "./packet-socket.js";
import { RawSenders } from "./raw-sender.js";
import { flushSends, sendLater, sendTogether } from "./send-batch.js";
import { LinuxTunnel } from "./tunnel.js";

const CLOSED = "it has been closed";

export function openPackets(system: LinuxSystem): OpenFacility<"packets"> {
  const open = new OpenParts();
  const senders = new RawSenders();
  const fault = (error: unknown): void => system.fault(error);
  return {
    openLink(options, receive) {
      const device = system.interfaces().find(({ name }) => name === options.interfaceName);
      if (!device) throw new Error(`there is no interface ${options.interfaceName}`);
      const link = openLink(device.index, options, guarded(receive, fault));
      return {
        send: (packet, receiver) => (open.has(link) ? link.send(packet, receiver) : CLOSED),
        takeOverflow: () => (open.has(link) ? link.takeOverflow!() : 0),
        close: open.add(link),
      };
    },
    openTunnel(name, receive) {
      const tunnel = new LinuxTunnel(system, name, guarded(receive, fault));
      return {
        configure: (settings) => (open.has(tunnel) ? tunnel.configure(settings) : CLOSED),
        deliver: (packet) => (open.has(tunnel) ? tunnel.deliver(packet) : CLOSED),
        close: open.add(tunnel),
      };
    },
    send: (packet) => senders.send(packet),
    close() {
      open.close();
      senders.close();
    },
  };
}

// IP packets in and out of one interface, through a packet socket (packet(7)).

const PACKET = { ADD_MEMBERSHIP: 1, AUXDATA: 8, MR_ALLMULTI: 2, OTHERHOST: 3 } as const;

/** The kernel doubles these. At 20,000 packets a second, that for data bridges a stall of a third of a second. */
const RECEIVE_BUFFER = { data: 8 << 20, other: 2 << 20 } as const;

const NOT_FOR_OTHERS: Program = [
  [OP.loadWord, PACKET_TYPE_OFFSET],
  [OP.ifAtLeast, PACKET.OTHERHOST, { yes: "pass" }],
];

const notEchoes = (family: Family): Program => [
  [OP.ifEqual, ECHO_TYPE.request[family], { yes: "pass" }],
  [OP.ifEqual, ECHO_TYPE.reply[family], { yes: "pass" }],
];

function sentTo(destination: Address): Program {
  const at = DESTINATION_AT[familyOf(destination)];
  const bytes = Buffer.from(prefixParts(destination).bytes);
  return Array.from({ length: bytes.length / 4 }, (_, word): Program => [
    [OP.loadWord, at + 4 * word],
    [OP.ifEqual, bytes.readUInt32BE(4 * word), { no: "pass" }],
  ]).flat();
}

/** So that the daemon never sees the unicast data that the kernel forwards. Offsets count from the IP header. */
const FILTERS: Record<LinkOptions["hears"], Record<Family, Program>> = {
  multicast: {
    ipv4: [
      [OP.loadWord, DESTINATION_AT.ipv4],
      [OP.ifAtLeast, 0xe000_0100, { no: "pass" }],
      [OP.ifAtLeast, 0xf000_0000, { yes: "pass" }],
    ],
    ipv6: [
      [OP.loadHalf, DESTINATION_AT.ipv6],
      [OP.and, 0xff0f],
      [OP.ifAbove, 0xff02, { no: "pass" }],
    ],
  },
  membership: {
    ipv4: [
      [OP.loadByte, 9],
      [OP.ifEqual, IGMP_PROTOCOL, { no: "pass" }],
    ],
    ipv6: [
      [OP.loadByte, 6],
      [OP.ifEqual, EXTENSION.HOP_BY_HOP, { no: "pass" }],
      [OP.loadByte, 40],
      [OP.ifEqual, ICMP_PROTOCOL.ipv6, { no: "pass" }],
    ],
  },
  routers: { ipv4: sentTo(LL_MANET_ROUTERS.ipv4), ipv6: sentTo(LL_MANET_ROUTERS.ipv6) },
  icmp: {
    ipv4: [
      [OP.loadByte, 9],
      [OP.ifEqual, ICMP_PROTOCOL.ipv4, { no: "pass" }],
      [OP.loadXWithIpv4HeaderLength, 0],
      [OP.loadByteAfterX, 0],
      ...notEchoes("ipv4"),
    ],
    ipv6: [[OP.loadByte, 6], [OP.ifEqual, ICMP_PROTOCOL.ipv6, { no: "pass" }], [OP.loadByte, 40], ...notEchoes("ipv6")],
  },
};

export function openLink(index: number, { family, hears }: LinkOptions, receive: LinkReceiver): PacketLink {
  const address = linkAddress(index, ETHER_TYPE[family]);
  const socket = openSocket(AF.PACKET, SOCK.DGRAM | SOCK.NONBLOCK, 0, (socket) => {
    attachFilter(socket, [...NOT_FOR_OTHERS, ...FILTERS[hears][family]]);
    growReceiveBuffer(socket, hears === "multicast" ? RECEIVE_BUFFER.data : RECEIVE_BUFFER.other);
    setOption(socket, SOL_PACKET, PACKET.AUXDATA, 1);
    const everyGroup = Buffer.concat([int32(index), int32(PACKET.MR_ALLMULTI), Buffer.alloc(8)]);
    setOption(socket, SOL_PACKET, PACKET.ADD_MEMBERSHIP, everyGroup);
    checked(libc.bind(socket, address, address.length), "bind a packet socket");
  });
  address[SOCKADDR_LL.addressLength] = MAC_LENGTH;
  let open = true;
  const outlet = { socket, address, refused: 0 };
  const stopWatching = whenReadable(socket, () => {
    const batch = receivePackets(socket);
    sendTogether(() => {
      for (const { packet, sender, unfinished } of batch) {
        if (unfinished) finish(packet);
        if (open) receive(packet, sender);
      }
    });
  });
  return {
    send(packet, receiver) {
      if (hears === "multicast" && receiver === undefined && sendLater(outlet, packet)) return undefined;
      address.set(receiver === undefined ? groupMacOf(packet) : macBytes(receiver), SOCKADDR_LL.address);
      const sent = libc.sendto(socket, packet, packet.length, 0, address, address.length);
      return sendRefusal(sent);
    },
    takeOverflow() {
      const { refused } = outlet;
      outlet.refused = 0;
      return takeDropCount(socket) + refused;
    },
    close() {
      flushSends();
      open = false;
      stopWatching();
      libc.close(socket);
    },
  };
}

/** What is malformed is left for the receiver to count. */
function finish(packet: Uint8Array): void {
  try {
    finishChecksum(readIpPacket(packet));
  } catch (error) {
    if (!(error instanceof MalformedError)) throw error;
  }
}

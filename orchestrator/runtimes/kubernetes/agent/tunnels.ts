// The tunnels from this machine's hub to the others. Each is a VXLAN device (RFC 7348) whose socket stays in the pod's
// network, so that the hub still has no address. Its group policy extension carries a frame's mark.
import { isIPv6 } from "node:net";
import { execa } from "execa";
import { MachineError, messageOf } from "../../../../daemon/input/errors.js";
import { OP, type Program } from "../../../../daemon/linux/classic-bpf.js";
import { ethtool } from "../../../../daemon/linux/ethtool.js";
import { libc } from "../../../../daemon/linux/libc.js";
import { IFLA } from "../../../../daemon/linux/netlink/interfaces.js";
import { attribute, NLM_F, type Request, RTM } from "../../../../daemon/linux/netlink/message.js";
import { NetlinkSocket } from "../../../../daemon/linux/netlink/socket.js";
import { linkAddress, openPacketSocket } from "../../../../daemon/linux/packets/packet-socket.js";
import { realClock } from "../../../../daemon/linux/real-clock.js";
import { parsePrefix, prefixParts } from "../../../../daemon/wire/address.js";
import type { Namespace } from "../../../machine/namespace.js";
import { requireProgram } from "../../../machine/programs.js";
import { toolFailure } from "../../../machine/spawn.js";
import { describeEnd, IFLA_INFO } from "../../../machine/veth.js";
import { LINE_OUT } from "../../../medium/ports.js";
import { ETHERNET_HEADER } from "../../../model/link-settings.js";
import { enableTimestamps, lastTimestamp, wallTime } from "../../linux/capture/timestamps.js";
import type { Tunnel } from "../../linux/hub/fabric.js";
import { ETHER_TYPE_OFFSET, MARK_OFFSET } from "../../linux/hub/frame-filter.js";
import { TUNNEL_PORT } from "../agent-image.js";
import type { HeardBeat, Peer } from "../lab-protocol.js";

const VXLAN = { ID: 1, GROUP: 2, LEARNING: 7, PORT_RANGE: 10, PORT: 15, GROUP6: 16, GBP: 23 } as const;
const ETHTOOL_SGRO = 0x2c;

/** IEEE 802's first type for local experiments. */
const BEAT = { etherType: 0x88b5, number: ETHERNET_HEADER, sentAt: ETHERNET_HEADER + 4 } as const;

/** A node's frame always has a mark. */
const ONLY_BEATS: Program = [
  [OP.loadWord, MARK_OFFSET],
  [OP.ifEqual, 0, { no: "pass" }],
];

function ports(...numbers: number[]): Buffer {
  return Buffer.from(Uint16Array.from(numbers).buffer).swap16();
}

function createVxlan({ name, index }: Tunnel, { address, identifier }: Peer, mtu: number, hub: Namespace): Request {
  const data = [
    attribute(VXLAN.ID, identifier),
    attribute(isIPv6(address) ? VXLAN.GROUP6 : VXLAN.GROUP, prefixParts(parsePrefix(address)!).bytes),
    attribute(VXLAN.LEARNING, Buffer.of(0)),
    attribute(VXLAN.PORT, ports(TUNNEL_PORT)),
    // One source port, so that all frames take one path and stay in order.
    attribute(VXLAN.PORT_RANGE, ports(TUNNEL_PORT, TUNNEL_PORT + 1)),
    attribute(VXLAN.GBP, Buffer.alloc(0)),
  ];
  const information = [attribute(IFLA_INFO.KIND, "vxlan"), attribute(IFLA_INFO.DATA, data)];
  return {
    type: RTM.NEWLINK,
    flags: NLM_F.CREATE | NLM_F.EXCL,
    body: Buffer.concat([...describeEnd({ name, index, mtu, namespace: hub }), attribute(IFLA.LINKINFO, information)]),
  };
}

/** VXLAN itself takes a packet from any address. */
async function admitOnly(peers: readonly Peer[]): Promise<void> {
  const admitted = peers.map(({ address }) => `${isIPv6(address) ? "ip6" : "ip"} saddr ${address} accept;`);
  const chain = `type filter hook input priority 0; ${admitted.join(" ")} udp dport ${TUNNEL_PORT} drop;`;
  const input = `table inet manetlab { chain input { ${chain} }; }\n`;
  const { failed, stderr } = await execa(requireProgram("nft"), ["--file", "-"], { input, reject: false });
  if (failed) throw toolFailure("nft", stderr);
}

export class Tunnels {
  /** By the machine at the other end. */
  readonly devices = new Map<number, Tunnel>();
  private readonly sockets = new Map<number, number>();
  /** Of the largest size, so that a path which cannot carry that shows. */
  private readonly frame: Buffer;

  constructor(
    private readonly hub: Namespace,
    private readonly mtu: number,
  ) {
    this.frame = Buffer.alloc(ETHERNET_HEADER + mtu);
  }

  /** The calling thread must be in the network that reaches the peers. */
  async create(peers: readonly Peer[]): Promise<void> {
    await admitOnly(peers);
    const netlink = new NetlinkSocket();
    try {
      for (const peer of peers) {
        const tunnel = { name: `t${peer.machine}`, index: LINE_OUT.index + 1 + peer.machine };
        netlink.perform([createVxlan(tunnel, peer, this.mtu, this.hub)], "make a VXLAN device");
        this.devices.set(peer.machine, tunnel);
      }
    } catch (error) {
      throw new MachineError(`${messageOf(error)}; run "modprobe vxlan" on the cluster's machines`);
    } finally {
      netlink.close();
    }
    // It would join TCP segments into one frame, which a link would then lose or delay as one.
    for (const { name } of this.devices.values()) {
      const outcome = this.hub.enter(() => ethtool(name, ETHTOOL_SGRO, `switch off GRO on ${name}`));
      if (outcome instanceof Error) throw outcome;
    }
  }

  /** Once the devices are up. */
  listen(): void {
    for (const [machine, { index }] of this.devices) {
      this.sockets.set(
        machine,
        this.hub.enter(() => openPacketSocket(index, ONLY_BEATS)),
      );
      enableTimestamps(this.sockets.get(machine)!);
    }
  }

  beat(number: number): HeardBeat[] {
    const { frame } = this;
    const heard: HeardBeat[] = [];
    for (const [machine, socket] of this.sockets) {
      for (let length; (length = libc.recvfrom(socket, frame, frame.length, 0, null, null)) >= 0;) {
        // Being held up between these two readings only makes the beat seem slower than it was.
        const arrivedAt = lastTimestamp(socket) - wallTime() + realClock.now();
        const difference = arrivedAt - frame.readDoubleBE(BEAT.sentAt);
        if (length === frame.length) heard.push({ machine, number: frame.readUInt32BE(BEAT.number), difference });
      }
      const address = linkAddress(this.devices.get(machine)!.index, BEAT.etherType);
      frame.writeUInt16BE(BEAT.etherType, ETHER_TYPE_OFFSET);
      frame.writeUInt32BE(number, BEAT.number);
      frame.writeDoubleBE(realClock.now(), BEAT.sentAt);
      libc.sendto(socket, frame, frame.length, 0, address, address.length);
    }
    return heard;
  }

  close(): void {
    for (const socket of this.sockets.values()) libc.close(socket);
  }
}

// Leads the packets for which the kernel has no better route into a TUN device. Both families share it.
import { contains, formatPrefix, isDefaultRoute, isRoutable, prefixParts } from "../../wire/address.js";
import type { Address, Family, Prefix } from "../../wire/address.js";
import { familyOfPacket, type IpPacket, MIN_MTU, readIpPacket } from "../../wire/ip-packet.js";
import { readOrCount } from "../common/malformed.js";
import { WarnOnceLog } from "../common/warn-once-log.js";
import type { ProtocolContext } from "../host/context.js";
import { type Device, narrowestMtu } from "../host/device.js";
import type { Tunnel, TunnelRoute } from "../host/packets.js";
import { TRAP_DEVICE } from "./config.js";

/** Any other route to the same prefix goes first. */
const LAST_RESORT = 0x7fff_ffff;

const LARGEST_MTU = 65_535;

export interface Catch {
  prefixes: readonly Prefix[];
  source: Address | undefined;
  /** Whether the hosts of a subnet are this router's clients, and so really are on the link. */
  serves(subnet: Prefix): boolean;
  /** Asked before a packet is read. */
  admits(): boolean;
  receive(packet: IpPacket): void;
}

function halvesOf(prefix: Prefix): Prefix[] {
  const { bytes, length } = prefixParts(prefix);
  const upper = bytes.map((octet, index) => (index === length >> 3 ? octet | (0x80 >> (length & 7)) : octet));
  return [formatPrefix(bytes, length + 1), formatPrefix(upper, length + 1)];
}

/** A MANET interface's subnet is not all on its link, but has a route that says so, which only longer ones overrule. */
function routesFor(wanted: Catch, manet: readonly Device[]): TunnelRoute[] {
  const { prefixes, source } = wanted;
  const subnets = manet
    .flatMap(({ subnets }) => subnets ?? [])
    .filter((subnet) => !wanted.serves(subnet))
    .filter((subnet) => prefixes.some((prefix) => !isDefaultRoute(prefix) && contains(prefix, subnet)));
  const pieces = new Set([...prefixes, ...subnets.flatMap(halvesOf)]);
  return [...pieces].map((destination) => ({ destination, metric: LAST_RESORT, source }));
}

export class Trap {
  private readonly tunnel: Tunnel;
  private readonly catches = new Map<Family, Catch>();
  private readonly warnings: WarnOnceLog;

  constructor(
    private readonly context: ProtocolContext,
    private readonly tableFor: (destination: Prefix) => number,
  ) {
    this.warnings = new WarnOnceLog(context.log);
    this.tunnel = context.facility("packets").openTunnel(TRAP_DEVICE, (bytes) => this.receive(bytes));
  }

  /** Also puts back what others have taken away. */
  set(family: Family, wanted: Catch): void {
    this.catches.set(family, wanted);
    const manet = this.context.devices();
    const mtu = Math.max(Math.min(narrowestMtu(manet), LARGEST_MTU), this.catches.has("ipv6") ? MIN_MTU.ipv6 : 0);
    // The other family may not have heard yet that its address is gone.
    const own = this.context.devices("all").flatMap(({ addresses }) => addresses);
    const routes = [...this.catches.values()]
      .filter(({ source }) => source !== undefined && own.includes(source))
      .flatMap((one) => routesFor(one, manet))
      .map((route) => ({ ...route, table: this.tableFor(route.destination) }));
    this.warnings.note(this.tunnel.configure({ mtu, addresses: [], routes }));
  }

  private receive(bytes: Uint8Array): void {
    const catcher = this.catches.get(familyOfPacket(bytes));
    if (!catcher?.admits()) return;
    const packet = readOrCount(this.context, "aodvv2.packets.malformed", readIpPacket, bytes);
    // The kernel speaks on any new device, of multicast groups and routers.
    if (packet && isRoutable(packet.destination) && isRoutable(packet.source)) catcher.receive(packet);
  }
}

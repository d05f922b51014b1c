// The device by which packets come to be given a source route. Both families use the one.
import type { Family } from "../../wire/address.js";
import { type IpPacket, readIpPacket } from "../../wire/ip-packet.js";
import { readOrCount } from "../common/malformed.js";
import type { ProtocolContext } from "../host/context.js";
import { narrowestMtu } from "../host/device.js";
import type { Tunnel, TunnelRoute } from "../host/packets.js";

export const TUNNEL_NAME = "manetmp0";

export class SharedTunnel {
  /** That of the narrowest MANET interface. It leaves no room for a header, so that a full packet is not refused. */
  mtu: number;
  private readonly receivers = new Map<Family, (packet: IpPacket) => void>();
  private readonly routes = new Map<Family, readonly TunnelRoute[]>();
  private readonly device: Tunnel;
  private applied: string | undefined;

  constructor(private readonly context: ProtocolContext) {
    this.mtu = narrowestMtu(context.devices());
    this.device = context.facility("packets").openTunnel(TUNNEL_NAME, (bytes) => this.receive(bytes));
  }

  onPacket(family: Family, receive: (packet: IpPacket) => void): void {
    this.receivers.set(family, receive);
  }

  setRoutes(family: Family, routes: readonly TunnelRoute[]): void {
    this.routes.set(family, routes);
    this.mtu = narrowestMtu(this.context.devices());
    const settings = { mtu: this.mtu, addresses: [], routes: [...this.routes.values()].flat() };
    const wanted = JSON.stringify(settings);
    if (wanted === this.applied) return;
    const refusal = this.device.configure(settings);
    this.applied = refusal === undefined ? wanted : undefined;
    if (refusal !== undefined) this.context.log("warn", refusal);
  }

  /** After a change to the interfaces, all is set again next time. */
  distrust(): void {
    this.applied = undefined;
  }

  deliver(packet: Uint8Array): void {
    this.device.deliver(packet);
  }

  private receive(bytes: Uint8Array): void {
    const packet = readOrCount(this.context, "multipath.malformed", readIpPacket, bytes);
    if (packet) this.receivers.get(packet.family)?.(packet);
  }
}

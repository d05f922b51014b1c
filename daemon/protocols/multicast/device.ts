// The TUN device on which applications send and join. Both families share it.
import type { Address, Family, Prefix } from "../../wire/address.js";
import { familyOfPacket } from "../../wire/ip-packet.js";
import type { ProtocolContext } from "../core/context.js";
import type { LastingTunnel, Refusal, TunnelSettings } from "../core/packets.js";
import { Troubles } from "../core/troubles.js";
import { DEVICE_NAME } from "./config.js";

/** Ahead of the route to all groups that the kernel gives each IPv6 interface. */
const ROUTE_METRIC = 64;
/** A stream that meets a cold daemon waits here for the compiler: 0.8 s of 20,000 packets a second. */
const QUEUE_LENGTH = 16_384;

export interface DeviceShare {
  /** What applications send from. Without one, the family's groups are not routed here. */
  address: Address | undefined;
  groups: readonly Prefix[];
  mtu: number;
}

export class MulticastDevice {
  private readonly receivers: Partial<Record<Family, (packet: Uint8Array) => void>> = {};
  private readonly tunnel: LastingTunnel;
  private readonly shares = new Map<Family, DeviceShare>();

  private readonly troubles: Troubles;

  constructor(context: Pick<ProtocolContext, "lastingTunnel" | "log">) {
    this.troubles = new Troubles(context.log);
    this.tunnel = context.lastingTunnel(DEVICE_NAME, (packet) => this.receivers[familyOfPacket(packet)]?.(packet));
  }

  onPacket(family: Family, receive: (packet: Uint8Array) => void): void {
    this.receivers[family] = receive;
  }

  deliver(packet: Uint8Array): Refusal {
    return this.tunnel.deliver(packet);
  }

  /** Gives whether the device is as it should be. This also restores what was lost while it was down. */
  configure(family: Family, share: DeviceShare): boolean {
    const shares = [...this.shares.set(family, share).values()];
    const settings: TunnelSettings = {
      mtu: Math.min(...shares.map(({ mtu }) => mtu)),
      queueLength: QUEUE_LENGTH,
      addresses: shares.flatMap(({ address }) => address ?? []),
      routes: shares.flatMap(({ address, groups }) =>
        address === undefined ? [] : groups.map((destination) => ({ destination, metric: ROUTE_METRIC })),
      ),
    };

    const trouble = this.tunnel.configure(settings);
    this.troubles.note(trouble);

    return trouble === undefined;
  }
}

// TUN devices that pass from a router to its successor. Applications join groups on a device, and lose them with it.
import { entryOf } from "../protocols/common/collections.js";
import type { OpenFacility } from "../protocols/host/facilities.js";
import type { PersistentTunnel, Tunnel } from "../protocols/host/packets.js";
import type { Host } from "./host.js";

type Receiver = (packet: Uint8Array) => void;

export class PersistentTunnels {
  /** Its own, since a router closes the facilities that it opened. */
  private packets: OpenFacility<"packets"> | undefined;
  private readonly tunnels = new Map<string, Tunnel>();
  private readonly receivers = new Map<string, Receiver>();

  constructor(private readonly host: Host) {}

  open(name: string, receive: Receiver): PersistentTunnel {
    const packets = (this.packets ??= this.host.openFacility("packets"));
    const make = (): Tunnel => packets.openTunnel(name, (packet) => this.receivers.get(name)?.(packet));
    const tunnel = entryOf(this.tunnels, name, make);
    this.receivers.set(name, receive);
    return tunnel;
  }

  /** The devices stay until `closeUnused`, for whoever opens them again by then. */
  release(): void {
    this.receivers.clear();
  }

  closeUnused(): void {
    for (const [name, tunnel] of this.tunnels) {
      if (this.receivers.has(name)) continue;
      tunnel.close();
      this.tunnels.delete(name);
    }
  }
}

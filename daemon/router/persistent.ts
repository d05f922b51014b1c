// What passes from a router to its successor.
import { entryOf } from "../protocols/common/collections.js";
import { addSequence, SEQUENCE_SPACE } from "../protocols/common/sequence.js";
import type { SequenceCounter } from "../protocols/host/context.js";
import type { OpenFacility } from "../protocols/host/facilities.js";
import type { PersistentTunnel, Tunnel } from "../protocols/host/packets.js";
import type { Host, SavedCounters } from "./host.js";

// Sequence numbers that peers remember must not go back after a crash. Each save reserves a stretch of numbers
// ahead, so that flash memory is written seldom, and a restart goes on from the end of the stretch.

/** Small beside half the number space, so that a number is still newer after many quick restarts. */
const STRETCH = 1024;

export class PersistentCounters {
  private readonly reservedUntil: SavedCounters;

  constructor(private readonly host: Host) {
    this.reservedUntil = { ...host.loadCounters() };
  }

  counter(name: string): SequenceCounter {
    let upcoming = (this.reservedUntil[name] ??= Math.floor(this.host.random() * SEQUENCE_SPACE));
    return {
      next: () => {
        const number = upcoming;
        if (number === this.reservedUntil[name]) {
          this.reservedUntil[name] = addSequence(number, STRETCH);
          this.host.saveCounters({ ...this.reservedUntil });
        }
        upcoming = addSequence(number, 1);
        return number;
      },
    };
  }
}

// TUN devices that pass from a router to its successor. Applications join groups on a device, and lose them with it.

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

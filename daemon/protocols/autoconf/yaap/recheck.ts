// Nobody defended an inherited prefix while the daemon was dead, so it is kept but asked for again.
import type { Address, Prefix } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import { Alarm } from "../../core/alarm.js";
import type { Clock } from "../../core/context.js";
import type { SettingsOf } from "../config.js";
import type { Channel } from "./channel.js";
import type { FloodedMessage } from "./messages.js";

export class Recheck {
  private readonly timer: Alarm;
  private firstAt: Millis | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly settings: SettingsOf<"yaap">,
    private readonly channel: Channel,
    private readonly own: { prefix: Prefix; address: Address },
  ) {
    this.timer = new Alarm(clock, () => this.solicit());
    // By then no echo of the earlier run's own RAs is left.
    this.timer.setAt(clock.now() + settings.solicitationInterval);
  }

  /** Only an owner has our address. An initiator may still be defending the prefix on our own behalf. */
  isRefusedBy({ kind, originator }: FloodedMessage): boolean {
    const listening = this.firstAt !== undefined && this.clock.now() < this.firstAt + this.settings.requestTimeout;
    return listening && kind === "RA" && originator === this.own.address;
  }

  close(): void {
    this.timer.cancel();
  }

  private solicit(): void {
    const next = this.clock.now() + this.settings.solicitationInterval;
    this.firstAt ??= this.clock.now();
    this.channel.flood("RS", this.own.address, this.own.prefix);
    if (next < this.firstAt + this.settings.initiatorHoldTime) this.timer.setAt(next);
  }
}

// A node's own global address: asked for, renewed at half its lifetime, and lost at its end (§3.4, §3.5).
import type { Address } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import { Alarm } from "../../core/alarm.js";
import { Backoff } from "../backoff.js";
import type { SettingsOf } from "../config.js";
import type { Setup } from "../method.js";
import type { Allocation } from "./messages.js";

export interface RegistrationEvents {
  solicit(): void;
  unanswered(): void;
  /** `lease` or `confirmed` has changed. */
  changed(): void;
}

export class Registration {
  lease: { address: Address; expiresAt: Millis } | undefined;
  /** Whether the border router has answered since the tree was last broken. Only then may others build on this node. */
  confirmed = false;
  full = false;
  private readonly timer: Alarm;
  private readonly expiry: Alarm;
  private readonly backoff: Backoff;
  private attempts = 0;

  constructor(
    private readonly setup: Setup,
    private readonly settings: SettingsOf<"haa">,
    private readonly events: RegistrationEvents,
  ) {
    const { context } = setup;
    this.backoff = new Backoff(context);
    this.timer = new Alarm(context.clock, () => this.attempt());
    this.expiry = new Alarm(context.clock, () => {
      context.log("warn", `autoconf: the border router has not renewed ${this.lease?.address}`);
      this.forget();
    });
  }

  begin(): void {
    this.attempts = 0;
    if (!this.full) this.timer.setAt(this.setup.context.clock.now());
  }

  suspend(): void {
    this.timer.cancel();
    this.confirmed = this.full = false;
    this.events.changed();
  }

  forget(): void {
    this.expiry.cancel();
    this.lease = undefined;
    this.confirmed = false;
    this.events.changed();
  }

  accept({ address, lifetimeSeconds }: Allocation): void {
    const now = this.setup.context.clock.now();
    this.attempts = 0;
    this.full = lifetimeSeconds === 0;
    if (this.full)
      return this.timer.setAt(
        this.backoff.fail("the border router's registry is full; raise its autoconf.limits.registry"),
      );
    this.backoff.reset();
    this.lease = { address, expiresAt: now + 1000 * lifetimeSeconds };
    this.confirmed = true;
    this.expiry.setAt(this.lease.expiresAt);
    this.timer.setAt(now + 500 * lifetimeSeconds);
    this.events.changed();
  }

  private attempt(): void {
    if (this.attempts++ > this.settings.retries) return this.events.unanswered();
    this.timer.setAt(this.setup.context.clock.now() + this.settings.requestInterval);
    this.events.solicit();
  }
}

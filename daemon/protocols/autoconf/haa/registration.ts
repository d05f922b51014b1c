// Address registration (§3.4 and §3.5), at a node and at the border router.
import { type Address, parsePrefix, type Prefix, prefixParts } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import { ExpiringMap } from "../../common/expiring.js";
import { Alarm } from "../../common/timers.js";
import type { PersistentValue, Row } from "../../host/context.js";
import { Backoff, joined } from "../common/address-choice.js";
import type { Setup } from "../common/method.js";
import type { HaaSettings } from "./config.js";
import type { Allocation, Solicitation } from "./messages.js";

// A node's own global address: asked for, renewed at half its lifetime, and lost at its end (§3.4, §3.5).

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
    private readonly settings: HaaSettings,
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

// The border router's list of registered nodes, by which it finds duplicates (§3.4). It outlives a restart.

/** Nodes that start together share one write. */
const SAVE_DELAY: Millis = 1000;

export class Registry {
  /** The identifier of each registration, by its global address. */
  private readonly registered: ExpiringMap<number>;
  private readonly stored: PersistentValue;
  private readonly saving: Alarm;

  constructor(
    private readonly setup: Setup,
    private readonly prefix: Prefix,
    private readonly lifetime: Millis,
  ) {
    const { context, limits } = setup;
    this.registered = new ExpiringMap(context.clock, limits.registry);
    this.stored = context.persistentValue("haa-registry");
    this.saving = new Alarm(context.clock, () => this.save());
    for (const [address, identifier] of Object.entries(this.stored.load() ?? {})) {
      if (parsePrefix(address) === address && typeof identifier === "number")
        this.registered.set(address, identifier, lifetime);
    }
  }

  /** The same address under the same identifier is a renewal, and under another a duplicate. */
  allocate({ identifier, address: linkLocal }: Solicitation): Allocation {
    const { context, addresses } = this.setup;
    const address: Address = joined(this.prefix, linkLocal);
    const holder = this.registered.get(address);
    const duplicate =
      (holder ?? identifier) !== identifier || addresses.owns(address) || address === joined(this.prefix, "::");
    const granted = !duplicate && this.registered.set(address, identifier, this.lifetime);
    context.count(duplicate ? "haa.duplicates" : granted ? "haa.allocated" : "haa.turnedAway");
    if (granted && holder === undefined) this.saving.noLaterThan(context.clock.now() + SAVE_DELAY);
    const lifetimeSeconds = granted ? Math.floor(this.lifetime / 1000) : 0;
    return { identifier, address, duplicate, prefixLength: prefixParts(this.prefix).length, lifetimeSeconds };
  }

  save(): void {
    this.stored.save(Object.fromEntries(this.registered.entries()));
  }

  rows(): Row[] {
    return this.registered.entries().map(([address, identifier]) => {
      return { address, identifier: identifier.toString(16), expiresIn: this.registered.secondsLeft(address) };
    });
  }
}

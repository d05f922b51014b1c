// MAD as a method of its own: take an address that no router has declared, and leave it to the watch (§3.1, §3.3).
import { type Address, contains, familyOf } from "../../../wire/address.js";
import { Alarm } from "../../core/alarm.js";
import { Chooser } from "../chooser.js";
import type { SettingsOf } from "../config.js";
import type { Method, Setup } from "../method.js";
import { Pool } from "../pool.js";
import { poolFor } from "../scope.js";
import type { Watch } from "./watch.js";

export class RandomChoice implements Method {
  private readonly pool: Pool;
  private readonly chooser: Chooser;
  private readonly entered: Alarm;
  private address: Address | undefined;
  private started = false;

  constructor(
    private readonly setup: Setup,
    settings: SettingsOf<"mad">,
    private readonly watch: Watch,
  ) {
    const { family, clock } = setup.context;
    this.pool = new Pool(poolFor(settings, family)!);
    const request = settings.request.find((address) => familyOf(address) === family);
    this.chooser = new Chooser(setup, "mad", request);
    this.entered = new Alarm(clock, () => this.chooser.granted(this.address!));
  }

  status(): ReturnType<Method["status"]> {
    const { address, setup, watch } = this;
    const pool = this.pool.prefix;
    if (address === undefined) return { state: this.chooser.full ? "pool-full" : "static", pool };
    return { state: setup.addresses.heldFor(address) < watch.entryTime ? "entering" : "configured", pool };
  }

  devicesChanged(): void {
    const { addresses } = this.setup;
    if (this.started || addresses.statics().some((address) => contains(this.pool.prefix, address))) return;
    this.started = true;
    const inherited = this.chooser.inherited(this.pool);
    if (inherited === undefined) this.choose();
    else this.take(inherited);
  }

  surrender(address: Address): void {
    if (address !== this.address) return;
    this.address = undefined;
    this.entered.cancel();
    this.chooser.refused(address);
    this.choose();
  }

  /** So that a router which is stopped as it enters still comes back with the same address. */
  stop(): void {
    if (this.address !== undefined) this.chooser.granted(this.address);
  }

  private choose(): void {
    const inUse = (address: Address): boolean => this.watch.isDeclared(address);
    this.chooser.choose({ pool: this.pool, inUse, take: (address) => this.take(address) });
  }

  private take(address: Address): void {
    this.address = address;
    this.setup.addresses.set([{ address }]);
    this.entered.setAt(this.setup.context.clock.now() + this.watch.entryTime);
  }
}

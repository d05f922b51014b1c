// What a Defensive router does for neighbours that have no prefix yet: the Initiator Selector Set (§6.2, §8.3 to §8.5).
import { type Address, comparePrefixes, overlaps, type Prefix } from "../../../wire/address.js";
import { ExpiringMap } from "../../common/expiring.js";
import type { Row, Timer } from "../../host/context.js";
import type { Setup } from "../common/method.js";
import type { Channel } from "./channel.js";
import type { YaapSettings } from "./config.js";
import type { FloodedMessage } from "./messages.js";

interface Selector {
  uuid: string;
  interfaceName: string;
  prefix: Prefix;
  state: "pending" | "refused" | "confirmed";
  timer?: Timer;
}

/** Of two requests for one prefix at one time, that of the lower originator goes ahead. */
export function outranks(originator: Address, other: Address): boolean {
  return comparePrefixes(originator, other) < 0;
}

export class Initiator {
  private readonly selectors: ExpiringMap<Selector>;

  constructor(
    private readonly setup: Setup,
    private readonly settings: YaapSettings,
    private readonly channel: Channel,
    private readonly own: { prefix: Prefix; address: Address },
  ) {
    this.selectors = new ExpiringMap(setup.context.clock, setup.limits.requests);
  }

  /** §8.3.1.4. */
  request(uuid: string, prefix: Prefix, interfaceName: string): void {
    const { initiatorHoldTime, requestTimeout } = this.settings;
    let selector = this.selectors.get(uuid);
    if (selector?.prefix !== prefix) {
      selector?.timer?.cancel();
      this.selectors.delete(uuid);
      const taken = overlaps(prefix, this.own.prefix) || this.claiming(prefix).length > 0;
      const made: Selector = { uuid, interfaceName, prefix, state: taken ? "refused" : "pending" };
      if (!this.selectors.set(uuid, made, requestTimeout)) return;
      if (!taken) made.timer = this.setup.context.clock.after(initiatorHoldTime, () => this.confirm(made, 0));
      selector = made;
    }
    if (selector.state === "pending") this.channel.flood("RS", this.own.address, prefix);
    else this.answer(selector);
  }

  /** Gives whether an RS must be answered, because the prefix is as good as a selector's. */
  hear({ kind, originator, tentative }: FloodedMessage): boolean {
    let defended = false;
    for (const selector of this.claiming(tentative)) {
      if (selector.state === "confirmed" || (kind === "RS" && outranks(this.own.address, originator))) {
        defended = kind === "RS";
        continue;
      }
      selector.timer?.cancel();
      selector.state = "refused";
      this.answer(selector);
    }
    return defended;
  }

  close(): void {
    for (const [, { timer }] of this.selectors.entries()) timer?.cancel();
  }

  rows(): Row[] {
    return this.selectors.entries().map(([uuid, { prefix, state, interfaceName }]) => {
      return { router: uuid, prefix, state, interface: interfaceName };
    });
  }

  private claiming(prefix: Prefix): Selector[] {
    return this.selectors
      .entries()
      .flatMap(([, one]) => (one.state !== "refused" && overlaps(one.prefix, prefix) ? one : []));
  }

  /** §8.5.2. */
  private confirm(selector: Selector, elapsed: number): void {
    const { repeatInterval, repeatTimeout } = this.settings;
    selector.state = "confirmed";
    this.answer(selector);
    if (elapsed + repeatInterval >= repeatTimeout) return;
    selector.timer = this.setup.context.clock.after(repeatInterval, () =>
      this.confirm(selector, elapsed + repeatInterval),
    );
  }

  private answer({ uuid, prefix, state, interfaceName }: Selector): void {
    this.channel.tell({ kind: state === "confirmed" ? "AC" : "RA", to: uuid, tentative: prefix }, interfaceName);
  }
}

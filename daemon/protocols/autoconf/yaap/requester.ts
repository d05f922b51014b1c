// The Configuring state (§10): find an initiator and have it check a prefix, or else found a MANET.
import { comparePrefixes, contains, formatAddress, networkOf, overlaps, prefixParts } from "../../../wire/address.js";
import type { Address, Prefix } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import { Alarm } from "../../common/timers.js";
import { type Chooser, Pool } from "../common/address-choice.js";
import type { Setup } from "../common/method.js";
import type { Channel } from "./channel.js";
import type { YaapSettings } from "./config.js";
import { outranks } from "./initiator.js";
import type { FloodedMessage, LocalMessage } from "./messages.js";

interface Attempt {
  manet: Prefix;
  /** A founder has none, and floods its own solicitations. */
  initiator?: { uuid: string; interfaceName: string };
  tentative?: Prefix;
}

/** PS_TIMEOUT varies from its setting to this many times that, so that routers which start together do not all found. */
const TIMEOUT_SPREAD = 5 / 3;

export class Requester {
  attempt: Attempt | undefined;
  private readonly uuid: string;
  private readonly timer: Alarm;
  private deadline: Millis = Infinity;
  private alone = true;
  private overheard: Prefix | undefined;

  /** `former` is the MANET prefix of an earlier run. */
  constructor(
    private readonly setup: Setup,
    private readonly settings: YaapSettings,
    private readonly parts: { channel: Channel; chooser: Chooser; former: Prefix | undefined },
    private readonly succeed: (manet: Prefix, prefix: Prefix) => void,
  ) {
    this.uuid = setup.identifier.toString("hex");
    this.timer = new Alarm(setup.context.clock, () => (this.attempt ? this.solicitRouter() : this.solicitPrefix()));
    this.restart();
  }

  hearLocal(message: LocalMessage, interfaceName: string): void {
    const { attempt } = this;
    this.alone = false;
    if (message.kind === "PA") {
      const { manet, from: uuid } = message;
      // §11 leaves the choice open, and the first to answer has a link that works both ways.
      const wanted = !attempt || (!attempt.initiator && attempt.manet !== manet);
      if (wanted && this.isOfSite(manet)) this.begin({ manet, initiator: { uuid, interfaceName } });
    } else if (message.kind === "RA" || message.kind === "AC") {
      if (message.to !== this.uuid || !attempt?.initiator || message.tentative !== attempt.tentative) return;
      if (message.kind === "AC") this.finish(attempt);
      else this.refuse(attempt, true);
    }
  }

  /** Gives whether an RS must be answered, because it asks for what this router is founding with. */
  hearFlooded({ kind, originator, tentative }: FloodedMessage): boolean {
    const { attempt } = this;
    this.alone = false;
    const manet = networkOf(tentative, manetLength(this.settings.prefix));
    // Routers that found at the same time agree on the lowest MANET prefix.
    if (this.isOfSite(manet) && comparePrefixes(manet, this.overheard ?? manet) <= 0) this.overheard = manet;
    if (!attempt || attempt.initiator) return false;
    if (this.overheard !== undefined && comparePrefixes(this.overheard, attempt.manet) < 0) {
      this.begin({ manet: this.overheard });
    } else if (attempt.tentative !== undefined && overlaps(tentative, attempt.tentative)) {
      if (kind === "RS" && outranks(this.originator()!, originator)) return true;
      this.refuse(attempt, kind === "RA");
    }
    return false;
  }

  /** Of a founder's floods: in its tentative prefix, but unlike that of a rival for the same. */
  originator(): Address | undefined {
    const tentative = this.attempt?.tentative;
    if (tentative === undefined) return undefined;
    return formatAddress(
      Uint8Array.of(...prefixParts(tentative).bytes.subarray(0, 8), ...this.setup.identifier.subarray(8)),
    );
  }

  private isOfSite(manet: Prefix): boolean {
    return contains(this.settings.prefix, manet) && prefixParts(manet).length === manetLength(this.settings.prefix);
  }

  private restart(): void {
    this.attempt = undefined;
    this.deadline = Infinity;
    this.timer.setAt(this.setup.context.clock.now() + this.parts.channel.jitter());
  }

  /** §8.1.2 and §10.1.1. */
  private solicitPrefix(): void {
    const { context } = this.setup;
    const { channel, former } = this.parts;
    const { prefixTimeout, solicitationInterval, prefix: site } = this.settings;
    const now = context.clock.now();
    if (now >= this.deadline) {
      const kept = former !== undefined && this.isOfSite(former) ? former : undefined;
      return this.begin({
        manet: this.overheard ?? kept ?? new Pool(site, manetLength(site)).pick(() => context.random())!,
      });
    }
    // Silence means nothing while no interface can both send and hear.
    if (!context.devices().some(({ up, addresses }) => up && addresses.some((own) => own.includes(":"))))
      this.deadline = Infinity;
    else if (this.deadline === Infinity)
      this.deadline = now + prefixTimeout * (1 + (TIMEOUT_SPREAD - 1) * context.random());
    channel.tell({ kind: "PS" });
    this.timer.setAt(
      Math.min(this.deadline, now + Math.max(solicitationInterval / 2, solicitationInterval - channel.jitter())),
    );
  }

  private begin(attempt: Attempt): void {
    const { requestTimeout, initiatorHoldTime } = this.settings;
    this.timer.cancel();
    this.attempt = attempt;
    this.parts.chooser.choose({
      pool: routerPrefixes(attempt.manet),
      take: (tentative) => {
        attempt.tentative = tentative;
        const wait = attempt.initiator ? requestTimeout : this.alone ? 0 : initiatorHoldTime;
        this.deadline = this.setup.context.clock.now() + wait;
        this.solicitRouter();
      },
    });
  }

  /** §8.3.1.2. An initiator's silence is a reason to start again, and the network's is a founder's confirmation. */
  private solicitRouter(): void {
    const attempt = this.attempt!;
    const { initiator, tentative = "" } = attempt;
    const now = this.setup.context.clock.now();
    // The wire rounds up, even by a rounding error.
    const timeout = Math.round(this.deadline - now);
    if (timeout <= 0) return initiator ? this.restart() : this.finish(attempt);
    const { channel } = this.parts;
    if (!initiator) channel.flood("RS", this.originator()!, tentative);
    else channel.tell({ kind: "RS", from: this.uuid, to: initiator.uuid, tentative, timeout }, initiator.interfaceName);
    this.timer.setAt(Math.min(this.deadline, now + this.settings.solicitationInterval));
  }

  private refuse({ tentative, ...attempt }: Attempt, forGood: boolean): void {
    this.parts.chooser.refused(tentative!, forGood);
    this.begin(attempt);
  }

  private finish({ manet, tentative }: Attempt): void {
    this.timer.cancel();
    this.succeed(manet, tentative!);
  }
}

// How a router's prefix d:p:s:: is laid out. The draft gives no lengths.

const MANET_LENGTH = 48;
const SUBNET_LENGTH = 64;
const ROUTER_BITS = 16;

export function manetLength(site: Prefix): number {
  return Math.max(MANET_LENGTH, prefixParts(site).length);
}

/** A /64 for each router, wherever there is room for that. */
export function routerPrefixes(manet: Prefix): Pool {
  const { length } = prefixParts(manet);
  return new Pool(manet, length < SUBNET_LENGTH ? SUBNET_LENGTH : length + ROUTER_BITS);
}

export function routerAddress(prefix: Prefix): Address {
  const bytes = Uint8Array.from(prefixParts(prefix).bytes);
  // A prefix of full length is itself the address.
  if (prefixParts(prefix).length < 128) bytes[15]! |= 1;
  return formatAddress(bytes);
}

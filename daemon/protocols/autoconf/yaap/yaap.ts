// draft-herberg-autoconf-yaap-00: each router gets an IPv6 prefix of its own, which a neighbour checks on its behalf.
import { type Address, contains, networkOf, overlaps, type Prefix, prefixParts } from "../../../wire/address.js";
import { AutoconfMessageType } from "../../../wire/code-points.js";
import { UNSPECIFIED } from "../../../wire/ip-packet.js";
import { decodeMessage } from "../../../wire/rfc5444/decode.js";
import type { RawMessage } from "../../../wire/rfc5444/model.js";
import type { Millis } from "../../../wire/time-value.js";
import { Alarm, EXPIRED } from "../../common/timers.js";
import type { Clock } from "../../host/context.js";
import { Chooser, Lease } from "../common/address-choice.js";
import type { Method, Setup } from "../common/method.js";
import { Channel } from "./channel.js";
import type { YaapSettings } from "./config.js";
import { Hosts } from "./hosts.js";
import { Initiator } from "./initiator.js";
import { type FloodedMessage, type Kind, KINDS, type LocalMessage, readYaap } from "./messages.js";
import { manetLength, Requester, routerAddress, routerPrefixes } from "./requester.js";

interface Defensive {
  manet: Prefix;
  prefix: Prefix;
  address: Address;
  initiator: Initiator;
  recheck: Recheck | undefined;
}

export class Yaap implements Method {
  readonly views: Method["views"] = { selectors: () => this.defensive?.initiator.rows() ?? [] };
  private readonly uuid: string;
  private readonly channel: Channel;
  private readonly chooser: Chooser;
  private readonly hosts: Hosts | undefined;
  private readonly defence: Alarm;
  private readonly answersDue = new Set<string>();
  private defendUntil = EXPIRED;
  /** The router is in one state or the other (§10). */
  private requester: Requester | undefined;
  private defensive: Defensive | undefined;

  constructor(
    private readonly setup: Setup,
    private readonly settings: YaapSettings,
  ) {
    const { context, identifier } = setup;
    this.uuid = identifier.toString("hex");
    this.channel = new Channel(setup);
    this.chooser = new Chooser(setup, "yaap", settings.request);
    this.hosts = settings.hosts === undefined ? undefined : new Hosts(setup, settings.hosts);
    this.defence = new Alarm(context.clock, () => this.defend());
    for (const kind of KINDS)
      context.onMessage(AutoconfMessageType[kind], (raw, { interfaceName }) => this.receive(kind, raw, interfaceName));
  }

  status(): ReturnType<Method["status"]> {
    const { manet, prefix } = this.defensive ?? { manet: this.requester?.attempt?.manet };
    return {
      state: this.defensive ? "defensive" : this.chooser.full ? "pool-full" : "configuring",
      manetPrefix: manet ?? null,
      prefix: prefix ?? null,
      candidate: this.requester?.attempt?.tentative ?? null,
    };
  }

  devicesChanged(): void {
    this.channel.links.refresh();
    this.hosts?.devicesChanged();
    if (this.requester ?? this.defensive) return;
    const leased = new Lease(this.setup.context, "yaap", this.settings.request).preferred();
    const manet = leased && networkOf(leased, manetLength(this.settings.prefix));
    const inherited = leased !== undefined && this.setup.addresses.held().includes(routerAddress(leased));
    if (inherited && contains(this.settings.prefix, leased) && routerPrefixes(manet!).has(leased))
      this.settle(manet!, leased, true);
    else this.configure(manet);
  }

  relinquishAddress(address: Address): void {
    const { defensive } = this;
    if (address !== defensive?.address) return;
    defensive.initiator.close();
    defensive.recheck?.close();
    this.defence.cancel();
    this.defendUntil = EXPIRED;
    this.defensive = undefined;
    this.chooser.refused(defensive.prefix);
    this.publish();
    this.configure(defensive.manet);
  }

  stop(): void {
    this.hosts?.offer(undefined);
  }

  private configure(former: Prefix | undefined): void {
    const parts = { channel: this.channel, chooser: this.chooser, former };
    this.requester = new Requester(this.setup, this.settings, parts, (manet, prefix) => this.settle(manet, prefix));
  }

  private settle(manet: Prefix, prefix: Prefix, inherited = false): void {
    const { setup, settings, channel } = this;
    const own = { prefix, address: routerAddress(prefix) };
    this.requester = undefined;
    const recheck = inherited ? new Recheck(setup.context.clock, settings, channel, own) : undefined;
    this.defensive = { ...own, manet, initiator: new Initiator(setup, settings, channel, own), recheck };
    this.chooser.granted(prefix);
    this.publish();
  }

  /** The prefix is on the link only where the hosts are (§1). */
  private publish(): void {
    const { addresses, olsrv2 } = this.setup;
    const { hosts: interfaceName } = this.settings;
    const owned = this.defensive ? [this.defensive] : [];
    addresses.set(
      owned.flatMap(({ address, prefix }) => [
        { address },
        ...(interfaceName === undefined
          ? []
          : [{ address: `${address}/${prefixParts(prefix).length}`, interfaceName }]),
      ]),
    );
    addresses.setUnreachable(owned.map(({ prefix }) => prefix));
    olsrv2?.announce(
      owned.map(({ prefix }) => ({ prefix, distance: 1, metric: 1 })),
      "autoconf",
    );
    this.channel.source = this.defensive?.address ?? UNSPECIFIED.ipv6;
    this.hosts?.offer(this.defensive?.prefix);
  }

  private receive(kind: Kind, raw: RawMessage, interfaceName: string): void {
    const message = readYaap(kind, decodeMessage(raw));
    if (!("originator" in message)) return this.hearLocal(message, interfaceName);
    if (!this.channel.isNew(message)) return;
    if (this.defensive?.recheck?.isRefusedBy(message)) this.giveUp(this.defensive.address);
    else if (!this.answered(message)) this.channel.forward(raw);
  }

  private giveUp(address: Address): void {
    this.relinquishAddress(address);
    this.setup.relinquish(address);
  }

  private hearLocal(message: LocalMessage, interfaceName: string): void {
    const { defensive, channel, answersDue } = this;
    if (!defensive) return this.requester?.hearLocal(message, interfaceName);
    if (message.kind === "RS" && message.to === this.uuid && routerPrefixes(defensive.manet).has(message.tentative))
      defensive.initiator.request(message.from, message.tentative, interfaceName);
    if (message.kind !== "PS" || answersDue.has(interfaceName)) return;
    answersDue.add(interfaceName);
    this.setup.context.clock.after(channel.jitter(), () => {
      answersDue.delete(interfaceName);
      const offer = { kind: "PA", from: this.uuid, manet: defensive.manet, site: this.settings.prefix } as const;
      if (this.defensive === defensive) channel.tell(offer, interfaceName);
    });
  }

  /** §8.3.2.4 and §8.4.1.4. Gives whether the message has met the owner, and so goes no further. */
  private answered(message: FloodedMessage): boolean {
    const { defensive, requester } = this;
    if (defensive && message.kind === "RS" && overlaps(message.tentative, defensive.prefix)) {
      const now = this.setup.context.clock.now();
      const repeating = now < this.defendUntil;
      this.defendUntil = now + this.settings.repeatTimeout;
      this.defence.noLaterThan(repeating ? now + this.settings.repeatInterval : now);
      return true;
    }
    if (defensive ? defensive.initiator.hear(message) : requester?.hearFlooded(message))
      this.channel.flood("RA", defensive?.address ?? requester!.originator()!, message.tentative);
    return false;
  }

  /** §8.4.1.2. */
  private defend(): void {
    const { address, prefix } = this.defensive!;
    this.channel.flood("RA", address, prefix);
    const next = this.setup.context.clock.now() + this.settings.repeatInterval;
    if (next < this.defendUntil) this.defence.setAt(next);
  }
}

// Nobody defended an inherited prefix while the daemon was dead, so it is kept but asked for again.

class Recheck {
  private readonly timer: Alarm;
  private firstAt: Millis | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly settings: YaapSettings,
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

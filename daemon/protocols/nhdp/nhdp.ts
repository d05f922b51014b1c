// The Neighborhood Discovery Protocol (RFC 6130). It runs alone; OLSRv2 and others join in through `extend`.
import { familyOf, type Prefix } from "../../wire/address.js";
import { MessageType } from "../../wire/code-points.js";
import type { RawMessage } from "../../wire/rfc5444/model.js";
import { limitsOf } from "../common/limit.js";
import type { Occasion } from "../common/schedule.js";
import { EXPIRED } from "../common/timers.js";
import { InvalidMessageError } from "../host/context.js";
import type { LocalInterface, Protocol, ProtocolContext, Reception } from "../host/context.js";
import { Admission, HelloRateLimiter } from "./admission.js";
import type { NhdpInterfaceSettings, NhdpSettings } from "./config.js";
import type { HelloExtension, NhdpObserver } from "./extension.js";
import { draftHello } from "./hello-generation.js";
import { processHello, processRepeat, repeatsLast } from "./hello-processing.js";
import { HelloTimer, type HelloTimes } from "./hello-timer.js";
import { LinkMonitor } from "./link-monitor.js";
import { LinkMtus } from "./link-mtus.js";
import { LinkPolicy } from "./link-policy.js";
import { HelloCache } from "./messages.js";
import { Neighborhood, type NeighborhoodEvents } from "./neighborhood.js";
import { NeighborConflicts } from "./neighbor-conflicts.js";
import { OwnConflicts } from "./own-conflicts.js";
import { addSolicitations, solicits } from "./solicitation.js";
import { nhdpViews } from "./views.js";

export class Nhdp implements Protocol {
  readonly neighborhood: Neighborhood;
  readonly policy: LinkPolicy;
  readonly views: Protocol["views"];
  readonly ownConflicts: OwnConflicts;
  private readonly neighborConflicts: NeighborConflicts;
  private observer: NhdpObserver | undefined;
  private readonly timers = new Map<string, HelloTimer>();
  private readonly cache: HelloCache;
  private readonly extensions: HelloExtension[] = [];
  private readonly monitor: LinkMonitor;
  private readonly mtus: LinkMtus;
  private readonly admission: Admission;
  private readonly rateLimiter: HelloRateLimiter;
  /** Of both families. Their periodic HELLOs leave together, and so wake this router and its neighbours half as often. */
  private readonly siblings: { members: Nhdp[]; sending: boolean };

  constructor(
    private readonly context: ProtocolContext,
    private settings: NhdpSettings,
    private readonly settingsOf: (interfaceName: string) => NhdpInterfaceSettings,
  ) {
    this.cache = new HelloCache(context.decodeCache("nhdp.hello", () => ({})));
    const changed = (ownLinks: boolean): void => {
      for (const extension of this.extensions) extension.neighborhoodChanged?.(ownLinks);
      this.observer?.changed();
    };
    const limits = limitsOf(context, "nhdp", settings.limits);
    const events: NeighborhoodEvents = {
      linkStatusChanged: ({ interfaceName, addresses, status }, previous) => {
        const matters = status === "symmetric" || previous === "symmetric";
        const fields = { interface: interfaceName, addresses, status, previous };
        context.log(
          matters ? "info" : "debug",
          `link to ${addresses.join(" ")} on ${interfaceName} is ${status}`,
          fields,
        );
        context.event("link.status", fields);
        if (matters) this.timers.get(interfaceName)?.noteChange();
        this.triggerHello(interfaceName);
        changed(matters);
      },
      symmetryChanged: () => {
        this.triggerHello();
        changed(true);
      },
      twoHopsChanged: () => changed(false),
    };
    const isClaimed = (prefix: Prefix): boolean => this.extensions.some((extension) => extension.claims?.(prefix));
    this.neighborhood = new Neighborhood(context.clock, settings, limits, settingsOf, events, isClaimed);
    this.monitor = new LinkMonitor(this.neighborhood, {
      doubtChanged: (link) => {
        this.policy.reconsider(link);
        for (const extension of this.extensions) extension.doubtChanged?.(link);
        if (link.status !== "symmetric") return;
        this.triggerHello(link.interfaceName);
        changed(true);
      },
      solicit: (link) => {
        this.timers.get(link.interfaceName)!.schedule.trigger();
        return Math.max(this.policy.outgoingLoss(link), link.loss);
      },
      neighborRestarted: (link) => {
        this.neighborhood.doubtTwoHops(link);
        for (const extension of this.extensions) extension.neighborRestarted?.();
      },
    });
    this.policy = new LinkPolicy(this.neighborhood, this.monitor, this.extensions);
    this.extend((this.mtus = new LinkMtus(context, this.neighborhood, (name) => this.triggerHello(name))));
    this.extend((this.ownConflicts = new OwnConflicts(context, this.neighborhood)));
    this.extend(
      (this.neighborConflicts = new NeighborConflicts(context, this.neighborhood, this.ownConflicts.besideOlsrd2)),
    );
    this.admission = new Admission(this.neighborhood);
    this.rateLimiter = new HelloRateLimiter(this.neighborhood);
    this.views = nhdpViews(this.neighborhood, (name) => this.timers.get(name)?.settings);
    context.onMessage(MessageType.HELLO, (message, reception) => this.receive(message, reception));
    context.onPacket((reception) => this.notePacket(reception));
    this.siblings = context.shared("nhdp company", () => ({ members: [], sending: false }));
    this.siblings.members.push(this);
  }

  extend(extension: HelloExtension): void {
    this.extensions.push(extension);
  }

  observe(observer: NhdpObserver | undefined): void {
    this.observer = observer;
  }

  /** Whether links keep coming and going on some interface. */
  get isChurning(): boolean {
    for (const name of this.timers.keys()) if (this.monitor.isChurning(name)) return true;
    return false;
  }

  /** On one interface, or on all. Where changes never cease, the next periodic one has to do. */
  triggerHello(interfaceName?: string): void {
    for (const [name, timer] of this.timers)
      if ((interfaceName ?? name) === name && !timer.keepsPace) timer.schedule.trigger();
  }

  setInterfaces(interfaces: readonly LocalInterface[]): void {
    const names = interfaces.filter(({ manet }) => manet).map(({ name }) => name);
    for (const [name, timer] of this.timers) {
      if (names.includes(name)) continue;
      timer.stop();
      this.monitor.noteStop(name);
      this.timers.delete(name);
    }
    this.neighborhood.setInterfaces(this.ownConflicts.setInterfaces(interfaces));
    this.observer?.changed();
    this.triggerHello();
    for (const name of names.filter((name) => !this.timers.has(name))) {
      this.monitor.noteStart(name);
      const send = ({ triggered }: Occasion): "full" => this.sendHello(name, triggered);
      this.timers.set(name, new HelloTimer(this.context, name, this.settingsOf(name), send));
    }
  }

  devicesChanged(): void {
    this.mtus.devicesChanged();
    this.ownConflicts.devicesChanged();
  }

  /** §5.5. `settingsOf` already gives each interface's new settings. */
  reconfigure(settings: NhdpSettings): void {
    this.settings = settings;
    this.neighborhood.reconfigure(settings, (name) => this.timers.get(name)!.configured);
    for (const [name, timer] of this.timers) timer.reconfigure(this.settingsOf(name));
  }

  stop(): void {
    this.leave([...this.timers.keys()]);
  }

  /** Reports every link there as lost, so that neighbours need not wait out the hold time. */
  leave(interfaceNames: readonly string[]): void {
    for (const link of this.neighborhood.links().filter((link) => interfaceNames.includes(link.interfaceName))) {
      link.heardUntil = link.symmetricUntil = EXPIRED;
      this.neighborhood.settle(link);
    }
    for (const name of interfaceNames) if (this.timers.has(name)) this.sendHello(name, true);
  }

  private sendHello(interfaceName: string, triggered: boolean): "full" {
    const { context } = this;
    // Most deadlines have been put off by then, and waking for them would cost more than all the looking.
    const next = context.clock.now() + this.timers.get(interfaceName)!.settings.timing.interval;
    if (!triggered) for (const timed of [this.monitor, this.neighborhood]) timed.anticipate(next);
    this.policy.reconsiderDoubted(interfaceName);
    const draft = draftHello(this.neighborhood, interfaceName, this.timesOn(interfaceName));
    // With the usual hold time, a silence ends the link before anyone would ask.
    addSolicitations(draft, this.timers.get(interfaceName)!.overtime > 0);
    for (const extension of this.extensions) extension.decorate?.(draft);
    context.signAddresses(MessageType.HELLO, [...draft.local, ...draft.neighbors], interfaceName);
    const sizes: number[] = [];
    const room = context.maximumMessageSize(interfaceName);
    for (const message of this.cache.messages(this.timers.get(interfaceName)!, draft, context.family, room)) {
      const bytes = context.encode(message, interfaceName);
      context.send(interfaceName, bytes, 0);
      context.count("hello.sent");
      sizes.push(bytes.length);
    }
    this.observer?.helloSent(draft, sizes, triggered);
    if (!triggered) this.sendWithSiblings(interfaceName);
    return "full";
  }

  private timesOn(interfaceName: string): HelloTimes {
    const times = this.timers.get(interfaceName)!.times(this.policy.conditionsOn(interfaceName));
    // A lost neighbour is reported for as long as an earlier HELLO may be believed.
    const overtime = Math.max(...[...this.timers.values()].map((one) => one.overtime));
    this.neighborhood.lostAddresses.setHoldTime(this.settings.neighborHoldTime + overtime);
    return times;
  }

  private sendWithSiblings(interfaceName: string): void {
    const { siblings } = this;
    if (siblings.sending) return;
    siblings.sending = true;
    for (const other of siblings.members) if (other !== this) other.timers.get(interfaceName)?.schedule.accompany();
    siblings.sending = false;
  }

  private notePacket(reception: Reception): void {
    this.observer?.packetReceived(reception);
    this.monitor.notePacket(reception);
  }

  private receive(message: RawMessage, reception: Reception): void {
    const { interfaceName } = reception;
    if (!this.timers.has(interfaceName)) return;
    // It would show that the link carries the other family, not this one.
    if (familyOf(reception.source) !== this.context.family)
      throw new InvalidMessageError("HELLO in the other family's packet");
    if (!this.rateLimiter.passes(reception, message.header.originator)) return;
    const link = this.neighborhood.linkFrom(interfaceName, reception.source);
    const heard = this.cache.read(message, reception.source, link);
    const hello = this.neighborConflicts.screen(this.ownConflicts.screen(heard, reception), reception, link);
    const repeated = link && repeatsLast(link, hello);
    this.rateLimiter.weigh(reception, hello.message);
    if (
      !repeated &&
      this.neighborhood.local.conflictsWith(interfaceName, hello.sendingAddresses, hello.senderAddresses)
    ) {
      for (const extension of this.extensions) extension.addressClaimed?.();
      throw new InvalidMessageError("the sender claims an address of this router");
    }
    const continuations = this.extensions.map((extension) => extension.inspect?.(hello, reception));
    if (!repeated && !this.admission.admits(interfaceName, hello)) return;
    const sender = repeated
      ? processRepeat(this.neighborhood, link, hello)
      : processHello(this.neighborhood, interfaceName, hello);
    sender.link.alias = hello === heard ? undefined : reception.source;
    this.monitor.noteHello(sender.link, hello, reception);
    if (solicits(hello, this.neighborhood.local.addressesOf(interfaceName)))
      this.timers.get(interfaceName)!.schedule.trigger();
    for (const continuation of continuations) continuation?.(sender);
    this.policy.judge(sender.link);
    this.neighborhood.settle(sender.link);
    this.rateLimiter.note(reception, message.header.originator, sender.link);
    this.context.count("hello.processed");
    this.observer?.helloProcessed(sender, message.bytes.length);
  }
}

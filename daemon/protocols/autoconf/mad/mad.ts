// draft-laouiti-manet-olsr-address-autoconf-01: every router declares its addresses to all, under an identifier, and so
// learns if another has one of them. It matters not who assigned them.
import { type Address, contains, familyOf } from "../../../wire/address.js";
import { AutoconfMessageType } from "../../../wire/code-points.js";
import { decodeMessage } from "../../../wire/rfc5444/decode.js";
import type { RawMessage } from "../../../wire/rfc5444/model.js";
import type { Millis } from "../../../wire/time-value.js";
import { ExpiringMap, ExpiringSet } from "../../common/expiring.js";
import { MessageSchedule, type Sent } from "../../common/schedule.js";
import { Alarm, EXPIRED } from "../../common/timers.js";
import type { LocalInterface, Protocol, Reception, SequenceCounter } from "../../host/context.js";
import { Chooser, Pool } from "../common/address-choice.js";
import type { WatchSettings } from "../common/config.js";
import { poolFor } from "../common/default-pools.js";
import type { Method, Setup } from "../common/method.js";
import type { MadSettings } from "./config.js";
import { type Claim, Conflicts, listenForSigns } from "./conflicts.js";
import { type Declaration, madMessage, NODE_ID_LENGTH, readMad, type Standing } from "./messages.js";
import { relayedCopy, relayRule } from "./relaying.js";

const DUPLICATE_HOLD_TIME: Millis = 30_000;
const LONGEST_JITTER: Millis = 100;
const WHOLE_NETWORK = 255;
const INTERVALS = { entering: 2, valid: 3 } as const;

export class Watch {
  readonly views: Protocol["views"];
  readonly entryTime: Millis;
  private readonly nodeId: string;
  private readonly jitter: Millis;
  private readonly schedule: MessageSchedule;
  private readonly numbers: SequenceCounter;
  private readonly declared: ExpiringMap<Claim>;
  private readonly conflicts: Conflicts;
  private readonly processed: ExpiringSet<string>;
  private readonly relayed: ExpiringSet<string>;
  private readonly entry: Alarm;
  private interfaceNames: string[] = [];
  private own = new Map<Address, Standing>();
  private heldBack = false;
  private suspectedAt = EXPIRED;

  constructor(
    private readonly setup: Setup,
    private readonly settings: WatchSettings,
    private readonly relinquishAddress: (address: Address) => void,
  ) {
    const { context, limits, identifier, addresses } = setup;
    const { clock } = context;
    const { interval } = settings;
    this.nodeId = identifier.toString("hex", 0, NODE_ID_LENGTH);
    this.entryTime = INTERVALS.entering * interval;
    const jitter = (this.jitter = Math.min(LONGEST_JITTER, interval / 20));
    const timing = { interval, minInterval: interval / 10, periodicJitter: jitter, triggeredJitter: jitter };
    this.schedule = new MessageSchedule(context, timing, ({ triggered }) => this.declare(triggered));
    this.numbers = context.persistentCounter("mad-sequence");
    this.declared = new ExpiringMap(clock, limits.addresses);
    this.conflicts = new Conflicts(setup, INTERVALS.valid * interval);
    this.processed = new ExpiringSet(clock, DUPLICATE_HOLD_TIME, limits.duplicates);
    this.relayed = new ExpiringSet(clock, DUPLICATE_HOLD_TIME, limits.duplicates);
    this.entry = new Alarm(clock, () => this.review());
    addresses.onChange(() => this.review());
    // A MAD goes round OLSRv2's flooding, whose checks would discard the very evidence.
    context.onMessage(AutoconfMessageType.MAD, (message, reception) => this.receive(message, reception));
    if (settings.passive) listenForSigns(setup, (sign) => this.suspect(sign));
    this.views = {
      declarations: () =>
        this.declared.entries().map(([address, { nodeId, standing }]) => {
          return { address, router: nodeId, standing, expiresIn: this.declared.secondsLeft(address) };
        }),
      conflicts: () => this.conflicts.rows(),
    };
  }

  isDeclared(address: Address): boolean {
    return this.declared.get(address) !== undefined;
  }

  setInterfaces(interfaces: readonly LocalInterface[]): void {
    this.interfaceNames = interfaces.filter(({ manet }) => manet).map(({ name }) => name);
    this.schedule.trigger();
  }

  /** Works out this router's claims, and keeps it out of routing while all of them are new (§3.5). */
  private review(): void {
    const { addresses, context, olsrv2 } = this.setup;
    const before = this.own;
    const left = (address: Address): Millis => this.entryTime - addresses.heldFor(address);
    this.own = new Map([
      ...addresses
        .held()
        .map((address): [Address, Standing] => [address, left(address) > 0 ? "entering" : "established"]),
      ...addresses.statics().map((address): [Address, Standing] => [address, "static"]),
    ]);
    const waits = addresses
      .held()
      .map(left)
      .filter((wait) => wait > 0);
    this.entry.setAt(context.clock.now() + Math.max(1, Math.min(...waits)));
    this.heldBack = this.settings.gradualEntry && waits.length > 0 && waits.length === addresses.held().length;
    olsrv2?.holdBack(this.heldBack);
    if ([...this.own.keys()].some((address) => !before.has(address))) this.schedule.trigger();
  }

  private declare(triggered: boolean): Sent {
    const { context } = this.setup;
    const { interval } = this.settings;
    const [first] = this.own.keys();
    if (first === undefined || this.interfaceNames.length === 0) return "nothing";
    // Rule 1 looks for the originator among a neighbour's addresses, so any of ours will do.
    const declaration: Declaration = {
      originator: first,
      sequenceNumber: this.numbers.next(),
      hopLimit: triggered || this.heldBack ? WHOLE_NETWORK : this.settings.hopLimit,
      nodeId: this.nodeId,
      validity: INTERVALS.valid * interval,
      addresses: this.own,
    };
    const message = madMessage(declaration, interval);
    context.signAddresses(message.type, message.addresses);
    const bytes = context.encode(message);
    for (const name of this.interfaceNames) context.send(name, bytes, 0);
    context.count("mad.sent");
    return "full";
  }

  /** Appendix B. */
  private receive(message: RawMessage, reception: Reception): void {
    const { context } = this.setup;
    const declaration = readMad(decodeMessage(message));
    if (declaration.nodeId === this.nodeId) return;
    const signature = `${declaration.originator} ${declaration.sequenceNumber} ${declaration.nodeId}`;
    const rule = this.relayed.has(signature) ? undefined : relayRule(this.setup, message, reception, this.heldBack);
    if (rule) {
      this.relayed.add(signature);
      const copy = relayedCopy(message, rule);
      for (const name of this.interfaceNames) context.send(name, copy, reception.jitter * this.jitter);
      context.count(`mad.relayed.${rule}`);
    }
    if (this.processed.has(signature)) return;
    this.processed.add(signature);
    this.process(declaration);
  }

  private process({ nodeId, validity, addresses }: Declaration): void {
    this.setup.context.count("mad.processed");
    for (const [address, standing] of addresses) this.declared.set(address, { nodeId, standing }, validity);
    for (const [address, standing] of addresses) {
      const own = this.own.get(address);
      if (own === undefined) continue;
      const verdict = this.conflicts.judge(address, { nodeId: this.nodeId, standing: own }, { nodeId, standing });
      if (verdict === "yield") this.relinquishAddress(address);
      if (verdict === "keep") this.schedule.trigger();
    }
  }

  private suspect(sign: string): void {
    const { context } = this.setup;
    if (context.clock.now() - this.suspectedAt < this.settings.interval) return;
    this.suspectedAt = context.clock.now();
    context.count("mad.suspicions");
    context.log("debug", `autoconf: ${sign}`);
    this.schedule.trigger();
  }
}

// MAD as a method of its own: take an address that no router has declared, and leave it to the watch (§3.1, §3.3).

export class RandomChoice implements Method {
  private readonly pool: Pool;
  private readonly chooser: Chooser;
  private readonly entered: Alarm;
  private address: Address | undefined;
  private started = false;

  constructor(
    private readonly setup: Setup,
    settings: MadSettings,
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

  relinquishAddress(address: Address): void {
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

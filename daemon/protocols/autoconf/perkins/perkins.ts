// draft-perkins-manet-autoconf-01: a router floods a request for an address, and takes it if no owner answers.
import { type Address, contains, familyOf } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import { ExpiringMap, ExpiringSet } from "../../common/expiring.js";
import { Alarm } from "../../common/timers.js";
import { Chooser, Pool } from "../common/address-choice.js";
import { TEMPORARY_RANGE } from "../common/config.js";
import { poolFor } from "../common/default-pools.js";
import { type Hop, Links } from "../common/links.js";
import type { Method, Setup } from "../common/method.js";
import type { PerkinsSettings } from "./config.js";
import { ICMP_TYPES, type PerkinsMessage, perkinsPacket, readPerkins } from "./messages.js";

interface ReverseRoute {
  /** Our own requests have none. */
  back: Hop | undefined;
  /** The kernel may forward a reply too, and without a bound the copies would multiply. */
  repliesLeft: number;
}

/** The draft's 1.2 s is less than a crowded network can take, and a request that is forgotten is flooded again. */
const MIN_MEMORY: Millis = 15_000;

const keyOf = ({ temporary, requested }: PerkinsMessage): string => `${temporary} ${requested}`;

export class Perkins implements Method {
  readonly views: Method["views"];
  private readonly pool: Pool;
  private readonly temporaries: Pool;
  private readonly chooser: Chooser;
  private readonly links: Links;
  /** It is the list of requests that have been seen, too (§6.2). */
  private readonly reverseRoutes: ExpiringMap<ReverseRoute>;
  private readonly overheard: ExpiringSet<Address>;
  private readonly timer: Alarm;
  private readonly discoveryTime: Millis;
  private readonly replies: number;
  private probe: { candidate: Address; attempts: number } | undefined;
  private started = false;

  constructor(
    private readonly setup: Setup,
    private readonly settings: PerkinsSettings,
  ) {
    const { context, limits } = setup;
    const { family, clock } = context;
    this.discoveryTime = (3 * settings.nodeTraversalTime * settings.diameter) / 2;
    this.replies = family === "ipv6" ? Math.max(1, settings.retries) : 1;
    this.pool = new Pool(poolFor(settings, family)!, undefined, TEMPORARY_RANGE[family]);
    this.temporaries = new Pool(TEMPORARY_RANGE[family]);
    const request = settings.request.find((address) => familyOf(address) === family);
    this.chooser = new Chooser(setup, "perkins", request);
    this.reverseRoutes = new ExpiringMap(clock, limits.duplicates);
    this.overheard = new ExpiringSet(clock, 2 * this.discoveryTime, limits.addresses);
    this.timer = new Alarm(clock, () => this.attempt());
    this.links = new Links(context, {
      types: ICMP_TYPES[family],
      receive: (icmp, from) => {
        const message = readPerkins(icmp);
        if (message?.kind === "AREQ") this.hearRequest(message, from);
        else if (message) this.hearReply(message);
      },
    });
    this.views = {
      requests: () =>
        this.reverseRoutes.entries().map(([key, { back }]) => {
          const [temporary = "", requested = ""] = key.split(" ");
          return { temporary, requested, interface: back?.interfaceName ?? null, from: back?.mac ?? null };
        }),
    };
  }

  status(): ReturnType<Method["status"]> {
    const idle = this.setup.addresses.held().length > 0 ? "configured" : this.started ? "waiting" : "static";
    const state = this.chooser.full ? "pool-full" : this.probe ? "probing" : idle;
    return { state, pool: this.pool.prefix, candidate: this.probe?.candidate ?? null };
  }

  devicesChanged(): void {
    const { addresses } = this.setup;
    this.links.refresh();
    if (this.started || addresses.statics().some((address) => contains(this.pool.prefix, address))) return;
    this.started = true;
    // Nobody defended an inherited address while the daemon was dead, so it is kept but asked for again.
    const inherited = this.chooser.inherited(this.pool);
    if (inherited === undefined) return this.choose();
    addresses.set([{ address: inherited }]);
    this.begin(inherited);
  }

  relinquishAddress(address: Address): void {
    if (this.pool.has(address)) this.giveUp(address, true);
  }

  private choose(): void {
    const contested = (address: Address): boolean => this.overheard.has(address);
    this.chooser.choose({ pool: this.pool, contested, take: (candidate) => this.begin(candidate) });
  }

  private begin(candidate: Address): void {
    this.probe = { candidate, attempts: 0 };
    this.timer.setAt(this.setup.context.clock.now() + this.jitter());
  }

  /** §6.1 and §6.3. Each attempt has a new temporary address, or relays would take it for a copy of the last. */
  private attempt(): void {
    const { context, addresses } = this.setup;
    const probe = this.probe!;
    if (probe.attempts > this.settings.retries) {
      this.probe = undefined;
      this.chooser.granted(probe.candidate);
      return addresses.set([{ address: probe.candidate }]);
    }
    const temporary = this.temporaries.pick(() => context.random())!;
    const request = { kind: "AREQ", temporary, requested: probe.candidate, hopLimit: this.settings.hopLimit } as const;
    // Silence proves nothing unless the request has left and its echoes can be told from a rival's.
    if (this.remember(request, undefined) && this.links.broadcast(perkinsPacket(request))) {
      probe.attempts++;
      context.count("perkins.areq.sent");
    }
    this.timer.setAt(context.clock.now() + this.discoveryTime);
  }

  private giveUp(address: Address, forGood: boolean): void {
    this.probe = undefined;
    this.timer.cancel();
    if (this.setup.addresses.owns(address)) this.setup.relinquish(address);
    this.chooser.refused(address, forGood);
    this.choose();
  }

  /** §6.2 and §7.2. */
  private hearRequest(request: PerkinsMessage, from: Hop): void {
    const { context, addresses } = this.setup;
    const { requested, hopLimit } = request;
    if (this.reverseRoutes.get(keyOf(request))) return;
    const remembered = this.remember(request, from);
    if (addresses.owns(requested)) {
      const reply = perkinsPacket({ ...request, kind: "AREP", hopLimit: this.settings.hopLimit });
      for (let copy = 0; copy < this.replies; copy++)
        if (this.links.send(reply, from)) context.count("perkins.arep.sent");
      return;
    }
    if (!remembered) return;
    this.overheard.add(requested);
    if (this.probe?.candidate === requested) this.giveUp(requested, false);
    if (hopLimit <= 1) return;
    context.count("perkins.areq.forwarded");
    context.clock.after(this.jitter(), () =>
      this.links.broadcast(perkinsPacket({ ...request, hopLimit: hopLimit - 1 })),
    );
  }

  private hearReply(reply: PerkinsMessage): void {
    const route = this.reverseRoutes.get(keyOf(reply));
    if (!route) return;
    if (!route.back) {
      // A reply that comes after the address was taken is no less true.
      const { requested } = reply;
      if (this.probe?.candidate === requested || this.setup.addresses.held().includes(requested))
        this.giveUp(requested, true);
      return;
    }
    if (reply.hopLimit <= 1 || route.repliesLeft-- <= 0) return;
    this.setup.context.count("perkins.arep.forwarded");
    this.links.send(perkinsPacket({ ...reply, hopLimit: reply.hopLimit - 1 }), route.back);
  }

  private remember(request: PerkinsMessage, back: Hop | undefined): boolean {
    const lifetime = Math.max(MIN_MEMORY, 2 * this.discoveryTime);
    return this.reverseRoutes.set(keyOf(request), { back, repliesLeft: this.replies }, lifetime);
  }

  /** RFC 5148, within the time that a hop is allowed. */
  private jitter(): Millis {
    return (this.setup.context.random() * this.settings.nodeTraversalTime) / 4;
  }
}

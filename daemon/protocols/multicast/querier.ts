// Who listens on one link: the router's side of IGMP and MLD. As in RFC 5790, sources that a host excludes are not
// kept, and the host drops their packets itself.
import { type Address, comparePrefixes, isLinkLocal, isLinkLocalGroup, isMulticast } from "../../wire/address.js";
import { type GroupRecord, queryPacket, readGroupMessage, RecordType, ROBUSTNESS } from "../../wire/group-messages.js";
import { type IpPacket, UNSPECIFIED } from "../../wire/ip-packet.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf } from "../common/collections.js";
import { Limit } from "../common/limit.js";
import { Alarm, EXPIRED } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";
import type { MulticastSettings } from "./config.js";

const ANY_SOURCE = "*";

/** RFC 3376 §8.3 and §8.8. The first queries are quick too, so that a router that starts knows its members soon. */
const RESPONSE_TIME = { default: 10_000, quick: 1000 } as const;

export interface QuerierLink {
  /** Nothing while the link has no address to ask from. */
  source(): Address | undefined;
  send(packet: Uint8Array): void;
  joined(group: Address): void;
}

export class Querier {
  /** When each source of each group expires. */
  private readonly groups = new Map<Address, Map<Address, Millis>>();
  private readonly nextQuery: Alarm;
  private readonly nextCheck: Alarm;
  /** How many more times to ask about each group that a host has left. */
  private readonly doubted = new Map<Address, number>();
  private readonly limit: Limit;
  private size = 0;
  private firstQueries = ROBUSTNESS;
  private outrankedUntil = EXPIRED;

  constructor(
    private readonly context: Pick<ProtocolContext, "clock" | "count" | "log">,
    private readonly settings: Pick<MulticastSettings, "queryInterval" | "limits">,
    private readonly link: QuerierLink,
  ) {
    this.limit = new Limit(context, "multicast", "memberships", settings.limits.memberships);
    this.nextQuery = new Alarm(context.clock, () => this.askAll());
    this.nextCheck = new Alarm(context.clock, () => this.askDoubted());
    this.nextQuery.setAt(context.clock.now());
  }

  wants(source: Address, group: Address): boolean {
    const sources = this.groups.get(group);
    if (!sources) return false;
    return Math.max(sources.get(ANY_SOURCE) ?? EXPIRED, sources.get(source) ?? EXPIRED) > this.context.clock.now();
  }

  members(): { group: Address; sources: Address[] }[] {
    this.expire();
    return [...this.groups].map(([group, sources]) => ({ group, sources: [...sources.keys()] }));
  }

  /** Throws a MalformedError. */
  hear(packet: IpPacket): void {
    const { family, source } = packet;
    const message = readGroupMessage(packet);
    const anonymous = source === UNSPECIFIED[family];
    if (!message || (family === "ipv6" && !anonymous && !isLinkLocal(source))) return;
    if (message.kind === "report") {
      this.context.count("membership.reports");
      return message.records.forEach((record) => this.apply(record));
    }
    // RFC 3376 §6.6.2: the lowest address asks for all.
    const own = this.link.source();
    if (!anonymous && own !== undefined && comparePrefixes(source, own) < 0)
      this.outrankedUntil = this.context.clock.now() + ROBUSTNESS * this.settings.queryInterval;
  }

  close(): void {
    this.nextQuery.cancel();
    this.nextCheck.cancel();
  }

  private apply({ type, group, sources }: GroupRecord): void {
    if (!isMulticast(group) || isLinkLocalGroup(group)) return;
    if (type === RecordType.IS_EXCLUDE || type === RecordType.TO_EXCLUDE) return this.refresh(group, ANY_SOURCE);
    if (type === RecordType.BLOCK) return this.doubt(group, sources);
    if (type === RecordType.TO_INCLUDE) this.doubt(group, [...(this.groups.get(group)?.keys() ?? [])]);
    else if (type !== RecordType.IS_INCLUDE && type !== RecordType.ALLOW) return;
    for (const source of sources) this.refresh(group, source);
  }

  private refresh(group: Address, source: Address): void {
    const now = this.context.clock.now();
    const earlier = this.groups.get(group)?.get(source);
    if (earlier === undefined) {
      if (!this.limit.allows(this.size + 1)) return;
      this.size++;
    }
    const holdTime = ROBUSTNESS * this.settings.queryInterval + RESPONSE_TIME.default;
    entryOf(this.groups, group, () => new Map<Address, Millis>()).set(source, now + holdTime);
    if ((earlier ?? EXPIRED) <= now) this.link.joined(group);
  }

  /** They end soon, unless another host speaks up. */
  private doubt(group: Address, sources: readonly Address[]): void {
    const known = this.groups.get(group);
    const now = this.context.clock.now();
    const end = now + ROBUSTNESS * RESPONSE_TIME.quick;
    const longer = sources.filter((source) => (known?.get(source) ?? EXPIRED) > end);
    if (longer.length === 0) return;
    for (const source of longer) known!.set(source, end);
    this.doubted.set(group, ROBUSTNESS);
    this.ask(group, RESPONSE_TIME.quick);
    this.nextCheck.noLaterThan(now + RESPONSE_TIME.quick);
  }

  private askDoubted(): void {
    this.expire();
    for (const [group, left] of this.doubted) {
      if (left > 1) this.ask(group, RESPONSE_TIME.quick);
      if (left > 0) this.doubted.set(group, left - 1);
      else this.doubted.delete(group);
    }
    if (this.doubted.size > 0) this.nextCheck.setAt(this.context.clock.now() + RESPONSE_TIME.quick);
  }

  private askAll(): void {
    const { queryInterval } = this.settings;
    const now = this.context.clock.now();
    if (this.link.source() === undefined) return this.nextQuery.setAt(now + RESPONSE_TIME.quick);
    this.expire();
    this.ask(
      undefined,
      this.firstQueries > 0 ? RESPONSE_TIME.quick : Math.min(RESPONSE_TIME.default, queryInterval / 2),
    );
    this.nextQuery.setAt(now + (--this.firstQueries > 0 ? queryInterval / 4 : queryInterval));
  }

  private ask(group: Address | undefined, responseTime: Millis): void {
    const source = this.link.source();
    if (source === undefined || this.outrankedUntil > this.context.clock.now()) return;
    this.link.send(queryPacket(source, { group, responseTime, interval: this.settings.queryInterval }));
    this.context.count("membership.queries");
  }

  private expire(): void {
    const now = this.context.clock.now();
    for (const [group, sources] of this.groups) {
      for (const [source, expiresAt] of sources) if (expiresAt <= now && sources.delete(source)) this.size--;
      if (sources.size === 0) this.groups.delete(group);
    }
  }
}

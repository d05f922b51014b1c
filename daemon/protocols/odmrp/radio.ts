// The router's ODMRP interfaces (ODMRP §9.1 and §9.8), and sending on all of them. Each hop rewrites every message,
// and so signs it anew.
import { type Address, isLinkLocal, isRoutable } from "../../wire/address.js";
import type { Message } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { Allowance } from "../core/allowance.js";
import type { LocalInterface, ProtocolContext } from "../core/context.js";
import type { Limit } from "../core/limit.js";
import type { Multicast } from "../multicast/multicast.js";
import type { OdmrpSettings } from "./config.js";
import { type JoinQuery, queryMessage, type SessionId } from "./messages.js";

const FLOOD_BURST: Millis = 1000;

export class Radio {
  private interfaces: readonly LocalInterface[] = [];
  /** The Sent JQ Set, by interface. */
  private readonly lastSent = new Map<string, { address: Address; expiresAt: Millis }>();
  private readonly floods: Allowance;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: OdmrpSettings,
    private readonly floodRate: Limit,
    private readonly multicast: Pick<Multicast, "carries">,
  ) {
    this.floods = new Allowance(context.clock, floodRate.most, FLOOD_BURST);
  }

  setInterfaces(interfaces: readonly LocalInterface[]): void {
    this.interfaces = interfaces;
  }

  /** A link-local address is ours only on its own link. */
  owns(address: Address, heardOn: string): boolean {
    return this.interfaces.some(
      ({ name, addresses }) => addresses.includes(address) && (name === heardOn || !isLinkLocal(address)),
    );
  }

  /** What stands for this router in a loop. */
  ownAddress(): Address | undefined {
    const addresses = this.interfaces.filter(({ manet }) => manet).flatMap((local) => local.addresses);
    return addresses.find(isRoutable) ?? addresses[0];
  }

  /** §15.3. */
  mayFlood(): boolean {
    const allowed = this.floods.take();
    if (!allowed) this.floodRate.hit();
    return allowed;
  }

  /** §10.1.4. */
  sendQuery(query: JoinQuery): void {
    const now = this.context.clock.now();
    this.broadcast("odmrp.jq.sent", query, ({ name, addresses }) => {
      const address = (this.context.family === "ipv6" ? addresses.find(isLinkLocal) : undefined) ?? addresses[0]!;
      const last = this.lastSent.get(name);
      this.lastSent.set(name, { address, expiresAt: now + this.settings.addressTimeout });
      const changed = last !== undefined && last.expiresAt > now && last.address !== address;
      return queryMessage({ ...query, lastAddress: changed ? last.address : undefined });
    });
  }

  /** With the jitter of §10.4. No way is offered that the group's packets could not take. */
  broadcast(counter: string, { group }: SessionId, messageFor: (local: LocalInterface) => Message): void {
    const { context } = this;
    const delay = context.random() * this.settings.jitter;
    for (const local of this.interfaces) {
      if (!local.manet || !this.multicast.carries(local.name, group)) continue;
      context.send(local.name, context.encode(messageFor(local), local.name), delay);
      context.count(counter);
    }
  }
}

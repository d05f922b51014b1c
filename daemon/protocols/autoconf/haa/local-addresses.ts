// The link-local address (§3.1) and the MANET-local one (§3.5), which share an interface identifier. The kernel checks
// the first. The second is used at once and checked now and then, which finds only a neighbour's duplicate.
import { type Address, addressOf } from "../../../wire/address.js";
import type { IcmpMessage } from "../../../wire/icmp.js";
import { UNSPECIFIED } from "../../../wire/ip-packet.js";
import {
  ALL_NODES,
  ND_HOP_LIMIT,
  ndPacket,
  NdType,
  neighborMessage,
  readNeighborMessage,
  solicitedNodeGroup,
} from "../../../wire/neighbor-discovery.js";
import type { Millis } from "../../../wire/time-value.js";
import { Alarm, EXPIRED } from "../../common/timers.js";
import { type InterfaceId, LINK_LOCAL_PREFIX } from "../common/address-choice.js";
import type { Assignment } from "../common/address-manager.js";
import type { Hop, Links } from "../common/links.js";
import type { Setup } from "../common/method.js";
import type { HaaSettings } from "./config.js";

/** An address that fails the kernel's check was never usable, so no change of the interfaces tells of it. */
const DETECTION_POLL: Millis = 1000;

/** RetransTimer of RFC 4861 §10. */
const ANSWER_TIME: Millis = 1000;

export class LocalAddresses {
  /** Whether the link-local address has passed the kernel's check. */
  ready = false;
  private readonly detection: Alarm;
  private readonly check: Alarm;
  private checkedAt = EXPIRED;

  constructor(
    private readonly setup: Setup,
    private readonly settings: HaaSettings,
    private readonly parts: { id: InterfaceId; links: Links },
    private readonly duplicate: (address: Address) => void,
  ) {
    this.detection = new Alarm(setup.context.clock, () => this.askKernel());
    this.check = new Alarm(setup.context.clock, () => this.probe());
  }

  get linkLocal(): Address {
    return this.parts.id.within(LINK_LOCAL_PREFIX);
  }

  get manetLocal(): Address {
    return this.parts.id.within(this.settings.localPrefix);
  }

  assignments(): Assignment[] {
    return [{ address: `${this.linkLocal}/64`, probed: true }, ...(this.ready ? [{ address: this.manetLocal }] : [])];
  }

  /** Gives whether the link-local address has just become ready. */
  review(): boolean {
    const { clock } = this.setup.context;
    const up = this.setup.context.devices().filter((device) => device.up);
    const usable = up.filter(({ addresses }) => addresses.includes(this.linkLocal));
    if (usable.length === up.length) this.detection.cancel();
    else this.detection.noLaterThan(clock.now() + DETECTION_POLL);
    if (this.ready || usable.length === 0) return false;
    this.ready = true;
    this.check.setAt(clock.now());
    return true;
  }

  restart(): void {
    this.ready = false;
    this.detection.cancel();
    this.check.cancel();
  }

  hear(message: IcmpMessage, from: Hop): void {
    const { target } = readNeighborMessage(message);
    if (!this.ready || target !== this.manetLocal || message.hopLimit !== ND_HOP_LIMIT) return;
    const { context } = this.setup;
    // Two radios of one router may hear each other.
    if (context.devices().some(({ mac }) => mac === from.mac)) return;
    if (message.type === NdType.NA && context.clock.now() - this.checkedAt < ANSWER_TIME) return this.duplicate(target);
    if (message.type !== NdType.NS || message.source !== UNSPECIFIED.ipv6) return;
    const answer = ndPacket(target, ALL_NODES, neighborMessage(NdType.NA, 0, target));
    this.parts.links.send(answer, { interfaceName: from.interfaceName });
  }

  /** An unusable address need not be a duplicate: the check may be slow, or IPv6 may be off on that interface. */
  private askKernel(): void {
    const { context, addresses } = this.setup;
    const own = addresses.system.list("ipv6").filter(({ address }) => addressOf(address) === this.linkLocal);
    if (own.some(({ duplicated }) => duplicated)) this.duplicate(this.linkLocal);
    else this.detection.setAt(context.clock.now() + DETECTION_POLL);
  }

  /** RFC 4862 §5.4.2. */
  private probe(): void {
    const { context } = this.setup;
    const solicitation = neighborMessage(NdType.NS, 0, this.manetLocal);
    this.checkedAt = context.clock.now();
    this.parts.links.broadcast(ndPacket(UNSPECIFIED.ipv6, solicitedNodeGroup(this.manetLocal), solicitation));
    this.check.setAt(this.checkedAt + this.settings.checkInterval * (1 - context.random() / 4));
  }
}

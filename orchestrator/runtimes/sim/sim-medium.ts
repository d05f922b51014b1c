// The simulator's radio: the same link model as the delay line, in virtual time.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Clock } from "../../../daemon/protocols/host/context.js";
import type { Family } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { LinkModel } from "../../medium/link-model.js";
import { ETHERNET_HEADER } from "../../model/link-settings.js";
import { randomStream } from "../../model/random.js";
import { type LinkUpdate, nameOfInterface, type PlannedInterface } from "../../model/topology.js";

/** About what a veth pair takes. It also keeps an effect from sharing an instant with its cause. */
const HOP_TIME: Millis = 0.05;

export interface Frame {
  family: Family;
  /** Of the IP packet. */
  length: number;
  /** Without one, the frame is multicast. */
  receiver: PlannedInterface | undefined;
}

export class SimMedium {
  private readonly links = new Map<PlannedInterface, Map<PlannedInterface, { model: LinkModel; open: boolean }>>();

  constructor(
    private readonly clock: Clock,
    private readonly seed: number,
  ) {}

  update({ from, to, settings }: LinkUpdate): void {
    const heard = entryOf(this.links, from, () => new Map());
    const link = heard.get(to) as { model: LinkModel; open: boolean } | undefined;
    if (link) {
      link.open = settings !== undefined;
      if (settings) link.model.settings = settings;
    } else if (settings) {
      const random = randomStream(this.seed, `link ${nameOfInterface(from)} ${nameOfInterface(to)}`);
      heard.set(to, { model: new LinkModel(settings, random), open: true });
    }
  }

  /** Those that a frame from here can reach, if it is not lost. */
  neighborsOf(sender: PlannedInterface): PlannedInterface[] {
    return [...(this.links.get(sender) ?? [])].flatMap(([to, { open }]) => (open ? [to] : []));
  }

  /** Whether such a frame could cross, if it is not lost. */
  passes(from: PlannedInterface, to: PlannedInterface, family: Family, kind: "unicast" | "multicast"): boolean {
    const link = this.links.get(from)?.get(to);
    return link?.open === true && !link.model.settings.block.some((blocked) => blocked === family || blocked === kind);
  }

  /** A corrupted frame fails its checksum, and so is never delivered. */
  send(sender: PlannedInterface, { family, length, receiver }: Frame, deliver: (to: PlannedInterface) => void): void {
    const now = this.clock.now();
    for (const [to, { model, open }] of this.links.get(sender) ?? []) {
      const { block } = model.settings;
      if (!open || (receiver ?? to) !== to || Math.min(length, sender.mtu) > to.mtu) continue;
      if (block.includes(family) || block.includes(receiver ? "unicast" : "multicast")) continue;
      for (const { at, corrupted } of model.carry(now, length + ETHERNET_HEADER, receiver !== undefined)) {
        if (!corrupted) this.clock.after(at - now + HOP_TIME, () => deliver(to));
      }
    }
  }
}

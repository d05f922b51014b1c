// The simulator's medium: the same link model and Wi-Fi model as the hub's, in virtual time.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Clock } from "../../../daemon/protocols/host/context.js";
import type { Family } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { LinkModel } from "../../medium/link-model.js";
import type { FrameKind } from "../../medium/traffic-kinds.js";
import { WifiMedium } from "../../medium/wifi/channel.js";
import { blocks, ETHERNET_HEADER } from "../../model/link-settings.js";
import { randomStream } from "../../model/random.js";
import {
  type LinkUpdate,
  nameOfInterface,
  type PlannedInterface,
  radiosOf,
  type Topology,
} from "../../model/topology.js";

/** About what a veth pair takes. It also keeps an effect from sharing an instant with its cause. */
const HOP_TIME: Millis = 0.05;

export interface Frame {
  family: Family;
  /** Of the IP packet. */
  length: number;
  /** Without one, the frame is multicast. */
  receiver: PlannedInterface | undefined;
  kind: FrameKind;
  /** Of its fragments, if that is not the sender's. */
  mtu?: number;
}

type Deliver = (to: PlannedInterface) => void;

export class SimMedium {
  readonly wifi: WifiMedium;
  private readonly radios: Map<number, PlannedInterface>;
  /** A model outlasts a cut, so that its random numbers go on. */
  private readonly models = new Map<PlannedInterface, Map<PlannedInterface, { model: LinkModel; open: boolean }>>();

  constructor(
    private readonly clock: Clock,
    private readonly seed: number,
    topology: Topology,
  ) {
    this.radios = new Map(radiosOf(topology).map((radio) => [radio.port, radio]));
    this.wifi = new WifiMedium(radiosOf(topology), clock, seed);
  }

  update({ from, to, settings, wifi }: LinkUpdate): void {
    if (from.wifi) this.wifi.setLink(from.port, to.port, wifi);
    const heard = entryOf(this.models, from, () => new Map());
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
    const neighbors: PlannedInterface[] = [];
    this.models.get(sender)?.forEach(({ open }, to) => open && neighbors.push(to));
    return neighbors;
  }

  /** Whether such a frame could cross, if it is not lost. */
  passes(from: PlannedInterface, to: PlannedInterface, family: Family, unicast: boolean): boolean {
    const link = this.models.get(from)?.get(to);
    return link?.open === true && !blocks(link.model.settings, family, unicast);
  }

  send(sender: PlannedInterface, { family, length, receiver, kind, mtu = sender.mtu }: Frame, deliver: Deliver): void {
    // A corrupted frame fails its checksum, and so is never delivered.
    const arrive = (to: PlannedInterface, at: Millis, corrupted: boolean): void => {
      if (!corrupted) this.clock.after(at - this.clock.now(), () => deliver(to));
    };
    if (sender.wifi) {
      return this.wifi[kind === "neighborDiscovery" ? "sendAside" : "send"](sender.port, {
        length,
        fragment: Math.min(length, mtu),
        to: receiver?.port,
        family,
        urgent: kind === "routing",
        deliver: (port, at, corrupted) => arrive(this.radios.get(port)!, at, corrupted),
      });
    }
    const unicast = receiver !== undefined;
    this.models.get(sender)?.forEach(({ model, open }, to) => {
      if (!open || (receiver ?? to) !== to || Math.min(length, mtu) > to.mtu || blocks(model.settings, family, unicast))
        return;
      for (const { at, corrupted } of model.carry(this.clock.now(), length + ETHERNET_HEADER, unicast))
        arrive(to, at + HOP_TIME, corrupted);
    });
  }
}

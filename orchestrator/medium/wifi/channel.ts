// The air of one Wi-Fi channel: who hears each transmission, and how well. The simulator runs it in virtual time, and
// the hub in real time.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Clock } from "../../../daemon/protocols/host/context.js";
import { blocks, ETHERNET_HEADER } from "../../model/link-settings.js";
import { type Random, randomStream } from "../../model/random.js";
import type { RadioMetrics } from "../../model/result.js";
import type { Placement, Point, WifiLink, WifiRadio, WifiSettings } from "../../model/wifi.js";
import { LinkModel } from "../link-model.js";
import { fullRate } from "./link-budget.js";
import { DATA_OVERHEAD, errorsIn, fromDecibels, type Mode, modeAt, type Phy, PHYS } from "./phy.js";
import { drawFade, Propagation } from "./propagation.js";
import { type Air, type Arrival, Station, type Transmission, type WifiFrame } from "./station.js";

/** A link of the scenario's is so strong that noise does not matter, and any overlap with it is fatal. In milliwatts. */
const DECLARED = { power: 1, weight: 1e3 } as const;

/** So far below the noise, in dB, a signal is left out. */
const NEGLIGIBLE = 7;

export interface WifiPort {
  port: number;
  mtu: number;
  wifi: WifiRadio;
}

interface Link {
  model: LinkModel;
  mode: Mode;
  propagated: boolean;
}

interface Radio extends WifiPort {
  station: Station;
  point: Point | undefined;
  links: Map<Radio, Link>;
  /** Worked out when it next sends. */
  paths: Path[] | undefined;
  /** By the other's port. They are used again after each move, of which there are several a second. */
  everyPath: Map<number, Path>;
}

/** A radio sends one frame at a time, so each of its paths is also that frame's arrival. */
interface Path extends Arrival {
  radio: Radio;
  /** Without one, a signal only interferes. */
  link: Link | undefined;
  mean: number;
}

class WifiChannel implements Air {
  readonly radios = new Map<number, Radio>();
  private readonly phy: Phy;
  private readonly baseMode: Mode;
  private readonly propagation: Propagation;
  private readonly random: Random;

  constructor(
    name: string,
    private readonly settings: WifiSettings,
    private readonly clock: Clock,
    private readonly seed: number,
  ) {
    this.phy = PHYS[settings.standard];
    this.baseMode = modeAt(this.phy, settings.baseRate);
    this.propagation = new Propagation(settings, seed, name);
    this.random = randomStream(seed, `channel ${name}`);
  }

  add({ port, mtu, wifi }: WifiPort): void {
    const station = new Station(port, this.settings, this, this.clock, randomStream(this.seed, `radio ${port}`));
    const [links, everyPath] = [new Map<Radio, Link>(), new Map<number, Path>()];
    this.radios.set(port, { port, mtu, wifi, station, point: undefined, links, paths: undefined, everyPath });
  }

  setLink(from: number, to: number, link: WifiLink | undefined): void {
    const [sender, receiver] = [this.radios.get(from)!, this.radios.get(to)!];
    sender.paths = undefined;
    if (!link) return void sender.links.delete(receiver);
    const model = sender.links.get(receiver)?.model ?? new LinkModel(link.settings, this.random);
    model.settings = link.settings;
    sender.links.set(receiver, { model, mode: modeAt(this.phy, link.rate), propagated: link.propagated });
  }

  /** A sender does not know that a neighbour has gone. */
  modeFor({ port }: Station, to: number | undefined): Mode {
    if (to === undefined) return this.baseMode;
    const link = this.radios.get(port)!.links.get(this.radios.get(to)!);
    return link?.mode ?? modeAt(this.phy, fullRate(this.settings));
  }

  transmit(transmission: Transmission, sent: () => void): void {
    const { clock, random } = this;
    const { fading } = this.settings;
    const sender = this.radios.get(transmission.sender.port)!;
    const paths = (sender.paths ??= this.pathsFrom(sender, transmission));
    const now = clock.now();
    for (const path of paths) {
      path.transmission = transmission;
      path.mode = transmission.mode;
      if (fading > 0 && path.link?.propagated !== false)
        path.power = path.weight = path.mean * drawFade(fading, random);
      path.radio.station.signalBegan(path, now);
    }
    clock.after(transmission.endsAt - now, () => {
      sent();
      const end = clock.now();
      for (const path of paths)
        if (path.radio.station.signalEnded(path, end, isLost)) this.handOn(path, transmission.frame!);
    });
  }

  sendAside(from: number, frame: WifiFrame): void {
    const { to, family, length } = frame;
    const sender = this.radios.get(from)!;
    for (const [radio, link] of sender.links) {
      if ((to ?? radio.port) !== radio.port || blocks(link.model.settings, family, to !== undefined)) continue;
      const mode = to === undefined ? this.baseMode : link.mode;
      const arrives = (): boolean =>
        !link.model.loses() && (!link.propagated || this.survivesAlone(sender, radio, mode, length));
      if (!Array.from({ length: 1 + this.settings.retries }).some(arrives)) continue;
      for (const { at, corrupted } of link.model.pass(this.clock.now(), length + ETHERNET_HEADER))
        frame.deliver(radio.port, at, corrupted);
    }
  }

  private survivesAlone(sender: Radio, receiver: Radio, mode: Mode, length: number): boolean {
    const { fading, sensitivity, noise } = this.settings;
    const power = fromDecibels(this.signalBetween(sender, receiver)) * (fading > 0 ? drawFade(fading, this.random) : 1);
    const errors = errorsIn(8 * (length + DATA_OVERHEAD), mode, power / fromDecibels(noise));
    return power >= fromDecibels(sensitivity) && this.random() < Math.exp(-errors);
  }

  /** The mean, in dBm. */
  private signalBetween(sender: Radio, receiver: Radio): number {
    return sender.wifi.power + this.propagation.meanGain(sender.point!, receiver.point!);
  }

  private handOn({ radio, link, transmission: { sender } }: Path, frame: WifiFrame): void {
    if (frame.to !== undefined && sender.delivered) return;
    sender.delivered = true;
    for (const { at, corrupted } of link!.model.pass(this.clock.now(), frame.length + ETHERNET_HEADER))
      frame.deliver(radio.port, at, corrupted);
  }

  private pathsFrom(sender: Radio, transmission: Transmission): Path[] {
    const paths: Path[] = [];
    const add = (radio: Radio, link: Link | undefined, mean: number, weight = mean): void => {
      let path = sender.everyPath.get(radio.port);
      path ??= { radio, link, mean, power: mean, weight, mode: transmission.mode, transmission };
      sender.everyPath.set(radio.port, path);
      path.link = link;
      path.mean = path.power = mean;
      path.weight = weight;
      paths.push(path);
    };
    const faintest = this.settings.noise - NEGLIGIBLE;
    for (const [radio, link] of sender.links) if (!link.propagated) add(radio, link, DECLARED.power, DECLARED.weight);
    if (!sender.point) return paths;
    for (const radio of this.radios.values()) {
      const link = sender.links.get(radio);
      if (radio === sender || !radio.point || link?.propagated === false) continue;
      const signal = this.signalBetween(sender, radio);
      if (link || signal >= faintest) add(radio, link, fromDecibels(signal));
    }
    return paths;
  }
}

function isLost(arrival: Arrival): boolean {
  const { link, radio, transmission } = arrival as Path;
  const { frame } = transmission;
  if (!link || link.model.loses()) return true;
  return (
    !!frame &&
    ((frame.fragment ?? frame.length) > radio.mtu || blocks(link.model.settings, frame.family, frame.to !== undefined))
  );
}

/** Every channel of a lab. It knows a radio by its port. */
export class WifiMedium {
  private readonly channelOf = new Map<number, WifiChannel>();

  constructor(ports: readonly WifiPort[], clock: Clock, seed: number) {
    const channels = new Map<string, WifiChannel>();
    for (const port of ports) {
      const { channel: name, settings } = port.wifi;
      const channel = entryOf(channels, name, () => new WifiChannel(name, settings, clock, seed));
      channel.add(port);
      this.channelOf.set(port.port, channel);
    }
  }

  send(from: number, frame: WifiFrame): void {
    this.radioAt(from).station.enqueue(frame);
  }

  /** With no airtime and no collisions, and with the tries of a unicast frame. */
  sendAside(from: number, frame: WifiFrame): void {
    this.channelOf.get(from)!.sendAside(from, frame);
  }

  setLink(from: number, to: number, link: WifiLink | undefined): void {
    this.channelOf.get(from)!.setLink(from, to, link);
  }

  /** Of every radio whose signals are propagated. */
  place(placements: readonly Placement[]): void {
    for (const { port, point } of placements) Object.assign(this.radioAt(port), { point, paths: undefined });
  }

  metrics(): [port: number, RadioMetrics][] {
    return [...this.channelOf.keys()].map((port) => [port, this.radioAt(port).station.metrics()]);
  }

  private radioAt(port: number): Radio {
    return this.channelOf.get(port)!.radios.get(port)!;
  }
}

// The medium on real kernels. Every interface of every node is a veth whose other end is a port in this namespace,
// where each frame is copied to exactly the sender's neighbours. Nothing here is a bridge, or has an address.
import { setTimeout } from "node:timers/promises";
import { setLinkUp } from "../../../../daemon/linux/netlink/interfaces.js";
import { NetlinkSocket } from "../../../../daemon/linux/netlink/socket.js";
import { Sysctls } from "../../../../daemon/linux/sysctls.js";
import { entryOf } from "../../../../daemon/protocols/common/collections.js";
import { createVeth, deleteLink } from "../../../machine/veth.js";
import { Namespace } from "../../../machine/namespace.js";
import { LINE_IN, LINE_OUT, portIndex, portName } from "../../../medium/ports.js";
import { addFrames, noTraffic } from "../../../medium/traffic-kinds.js";
import { type BackendChoice, ETHERNET_HEADER, outruns, PERFECT_LINK } from "../../../model/link-settings.js";
import type { ControlTraffic, RadioMetrics } from "../../../model/result.js";
import { directionKey, type Link, type LinkUpdate, type PlannedInterface } from "../../../model/topology.js";
import type { Placement } from "../../../model/wifi.js";
import type { TestbedEvents } from "../../common/testbed.js";
import { capabilitiesFor, capabilitiesOf, tcIfInstalled } from "./capabilities.js";
import { DelayLine } from "./delay-line/delay-line.js";
import type { LineRadio } from "./delay-line/messages.js";
import {
  type Capabilities,
  type Fabric,
  type LinkChanges,
  linksTouching,
  planImpairments,
  type Tunnel,
} from "./fabric.js";
import { NftFabric } from "./nft-fabric.js";
import * as tc from "./tc.js";
import type { TcSession } from "./tc.js";
import { TcFabric } from "./tc-fabric.js";

const LARGEST_MTU = 65_535;

export interface Attachment {
  interface: PlannedInterface;
  namespace: Namespace;
}

function record(
  table: Map<PlannedInterface, Map<PlannedInterface, Link>>,
  updates: readonly LinkUpdate[],
): LinkChanges {
  const changes: LinkChanges = { open: [], closed: [], senders: new Set() };
  for (const { from, to, settings } of updates) {
    const outgoing = entryOf(table, from, () => new Map<PlannedInterface, Link>());
    if (outgoing.has(to) !== (settings !== undefined)) changes.senders.add(from);
    if (settings) changes.open.push(outgoing.set(to, { from, to, settings }).get(to)!);
    else if (outgoing.delete(to)) changes.closed.push({ from, to });
  }
  return changes;
}

export class Hub {
  readonly namespace = Namespace.create();
  private readonly netlink = this.namespace.enter(() => new NetlinkSocket());
  readonly links = new Map<PlannedInterface, Map<PlannedInterface, Link>>();
  /** What the fabric carries: all but the links of Wi-Fi, and a link from each radio to itself that stands for the air. */
  private readonly wiring = new Map<PlannedInterface, Map<PlannedInterface, Link>>();
  readonly remote = new Map<PlannedInterface, Tunnel>();
  private hasAir = false;
  private readonly attached = new Set<PlannedInterface>();
  /** The rate that each direction's netem last timed frames for. */
  private readonly netemRates = new Map<string, number>();
  private capabilities: Capabilities = { netem: false, htb: false };
  /** Nothing where there is no tc, or no queue for it to make. */
  private shaper: TcSession | undefined;
  private fabric: Fabric | undefined;
  private line: DelayLine | undefined;

  constructor(
    private readonly seed: number,
    private readonly events: TestbedEvents,
  ) {}

  get backend(): string {
    return this.capabilities.netem ? "netem" : "nftables";
  }

  async prepare(choice: BackendChoice): Promise<void> {
    this.shaper = tcIfInstalled(this.namespace);
    this.capabilities = capabilitiesFor(choice, await capabilitiesOf(this.shaper));
    if (!this.capabilities.htb) {
      await this.shaper?.close();
      this.shaper = undefined;
    }
    this.fabric = this.capabilities.netem
      ? new TcFabric(this.namespace, this.wiring, this.remote, this.capabilities, this.shaper!)
      : new NftFabric(this.namespace, this.wiring, this.remote, this.capabilities);
    // Or the ports would send neighbour discovery of their own into the nodes.
    const silence = new Sysctls((_, message) => this.events.warn(message));
    this.namespace.enter(() => silence.require([["net/ipv6/conf/default/disable_ipv6", "1"]]));
    const line = createVeth({ ...LINE_IN, mtu: LARGEST_MTU }, { ...LINE_OUT, mtu: LARGEST_MTU });
    this.netlink.perform([line, setLinkUp(LINE_IN.name, true), setLinkUp(LINE_OUT.name, true)], "make a veth pair");
    // It takes longer to start than a link may take to change. Beside netem it is too seldom needed to keep ready.
    if (!this.capabilities.netem) this.delayLine();
  }

  /**
   * Makes the interfaces. A port gets its root queue at once: adding one later would drop other links' frames.
   * `meanwhile` is called once they exist, while another process gives the ports their rules.
   */
  async attach(attachments: readonly Attachment[], meanwhile: () => void = () => {}): Promise<void> {
    const ports = attachments.map((attachment) => attachment.interface);
    const pairs = attachments.map(({ interface: own, namespace }) =>
      createVeth(
        { name: portName(own), index: portIndex(own.port), mtu: own.mtu },
        { name: own.name, mac: own.mac, mtu: own.mtu, namespace },
      ),
    );
    this.netlink.perform(pairs, "make an interface");
    for (const port of ports) this.attached.add(port);
    const heard = linksTouching(this.wiring, ports).filter(({ to }) => ports.includes(to));
    await this.shaper?.run([...ports.map(tc.addRoot), ...this.queuesFor(heard)]);

    this.netlink.perform(
      ports.map((port) => setLinkUp(portName(port), true)),
      "bring a port up",
    );
    // The process sees the end of its input only after a turn of the event loop.
    const outcomes = await Promise.allSettled([this.fabric!.addPorts(ports), setTimeout(1).then(meanwhile)]);
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  }

  /** After `attach`, and before any link: the tunnels that have been made here, and the ports beyond each. */
  async join(tunnels: ReadonlyMap<Tunnel, readonly PlannedInterface[]>): Promise<void> {
    for (const [tunnel, ports] of tunnels) for (const port of ports) this.remote.set(port, tunnel);
    await this.fabric!.addTunnels([...tunnels.keys()]);
    this.netlink.perform(
      [...tunnels.keys()].map(({ name }) => setLinkUp(name, true)),
      "bring a tunnel up",
    );
  }

  /** Its links stay as they are, for when it is attached again. */
  async detach(port: PlannedInterface): Promise<void> {
    this.requireAttached(port);
    await this.fabric!.removePort(port);
    this.netlink.perform([deleteLink(portName(port))], `remove ${port.name}`);
    this.attached.delete(port);
    for (const from of this.links.keys()) this.netemRates.delete(directionKey({ from, to: port }));
  }

  setCarrier(port: PlannedInterface, present: boolean): void {
    this.requireAttached(port);
    this.netlink.perform([setLinkUp(portName(port), present)], `change the carrier of ${port.name}`);
  }

  /** From now on, every frame of these radios goes to the Wi-Fi model in the delay line. */
  async openAir(radios: readonly (PlannedInterface & LineRadio)[]): Promise<void> {
    if (radios.length === 0) return;
    this.hasAir = true;
    await this.delayLine().ask({ radios: radios.map(({ port, mtu, mac, wifi }) => ({ port, mtu, mac, wifi })) });
    await this.fabric!.change(
      record(
        this.wiring,
        radios.map((own) => ({ from: own, to: own, settings: PERFECT_LINK })),
      ),
    );
  }

  async place(placements: Placement[]): Promise<void> {
    await this.delayLine().ask({ placements });
  }

  async radioMetrics(): Promise<[number, RadioMetrics][]> {
    return this.hasAir ? (await this.delayLine().ask({ wantsMetrics: true })).metrics! : [];
  }

  /** Queues and the line are made ready first, so that a frame never goes a way that is not there yet. */
  async setLinks(updates: readonly LinkUpdate[]): Promise<void> {
    record(this.links, updates);
    const wifiLinks = updates.flatMap(({ from, to, wifi }) =>
      from.wifi ? { from: from.port, to: to.port, link: wifi } : [],
    );
    if (wifiLinks.length > 0) await this.delayLine().ask({ wifiLinks });
    if (wifiLinks.length === updates.length) return;
    const changes = record(
      this.wiring,
      updates.filter(({ from }) => !from.wifi),
    );
    const { open } = changes;
    const delayed = open.filter(
      ({ to, settings }) => !this.remote.has(to) && planImpairments(settings, this.capabilities).way === "line",
    );
    if (delayed.length > 0) await this.delayLine().carry(delayed);
    await this.shaper?.run(this.queuesFor(open));
    await this.fabric!.change(changes);
  }

  /** By port name. */
  async controlTraffic(): Promise<Map<string, ControlTraffic>> {
    const byPort = new Map<string, ControlTraffic>();
    for (const { portName: name, kind, packets, bytes } of await this.fabric!.counters())
      addFrames(entryOf(byPort, name, noTraffic), kind, { packets, bytes: bytes + ETHERNET_HEADER * packets });
    return byPort;
  }

  async close(): Promise<void> {
    await Promise.all([this.line?.close(), this.shaper?.close(), this.fabric?.close?.()]);
    this.netlink.close();
    this.namespace.close();
  }

  private delayLine(): DelayLine {
    return (this.line ??= new DelayLine(this.namespace, this.seed, this.events));
  }

  private requireAttached(port: PlannedInterface): void {
    if (!this.attached.has(port)) throw new Error(`${port.name} has been removed`);
  }

  private queuesFor(links: readonly Link[]): string[] {
    return links
      .filter(
        ({ to, settings }) => this.attached.has(to) && planImpairments(settings, this.capabilities).way === "queue",
      )
      .flatMap((link) => [...this.clearBacklog(link), ...tc.setQueue(link, this.capabilities.netem)]);
  }

  /** netem times a frame as it takes it in, and no later frame that has a rate can pass it. htb needs none of this. */
  private clearBacklog(link: Link): string[] {
    const { rate } = link.settings;
    if (!this.capabilities.netem || rate === undefined) return [];
    const oldRate = this.netemRates.get(directionKey(link));
    this.netemRates.set(directionKey(link), rate);
    return outruns(rate, oldRate) ? [tc.emptyQueue(link)] : [];
  }
}

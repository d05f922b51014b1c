// The daemon's own protocol code, in virtual time, from a seed. It needs no privileges.
import { setImmediate } from "node:timers/promises";
import type { Clock } from "../../../daemon/protocols/host/context.js";
import type { Mac } from "../../../daemon/protocols/host/packets.js";
import { MachineError } from "../../../daemon/input/errors.js";
import { loadEveryProtocol } from "../../../daemon/router/registry.js";
import { type Address, familyOf } from "../../../daemon/wire/address.js";
import { LL_MANET_ROUTERS, MANET_IP_PROTOCOL, MANET_UDP_PORT } from "../../../daemon/wire/code-points.js";
import {
  IP_HEADER,
  ipPacket,
  readIpPacket,
  UDP_HEADER,
  UDP_PROTOCOL,
  udpDatagram,
} from "../../../daemon/wire/ip-packet.js";
import { portName } from "../../medium/ports.js";
import { NETWORK_CONTROL, noTraffic } from "../../medium/traffic-kinds.js";
import { VirtualClock } from "../../medium/virtual-clock.js";
import type { FlowSpec, RunningFlow } from "../../model/flow.js";
import { ETHERNET_HEADER } from "../../model/link-settings.js";
import type { ControlTraffic, RadioMetrics } from "../../model/result.js";
import { interfacesOf, type LinkUpdate, type PlannedInterface } from "../../model/topology.js";
import type { Placement } from "../../model/wifi.js";
import { checkRouter, type Machine } from "../../routers/driver.js";
import type { Plan } from "../../scenario/plan.js";
import { ethernetFrame, SimLinkLayer } from "./sim-link-layer.js";
import { SimMedium } from "./sim-medium.js";
import { createCaptures, PcapFiles } from "../common/pcap-files.js";
import { Radios } from "../common/radios.js";
import type { Testbed, TestbedEvents } from "../common/testbed.js";
import { startSimFlow, startSimGroupFlow } from "./sim-flows.js";
import type { ManetPacket } from "./sim-host.js";
import { SimNode, type SimWorld } from "./sim-node.js";
import { openSimOnLink, SimPlug } from "./sim-on-link.js";

/** Between turns the real event loop runs, so that Ctrl-C and the progress display work. */
const EVENTS_PER_TURN = 2000;

export function checkSimulable({ routers }: Plan, machine: Machine): void {
  for (const [name, router] of routers) checkRouter(name, router, machine);
}

export async function openSimTestbed(plan: Plan, events: TestbedEvents, captureTo?: string): Promise<SimTestbed> {
  const capture = captureTo === undefined ? undefined : new PcapFiles(createCaptures(captureTo, interfacesOf(plan)));
  return new SimTestbed(plan, events, await loadEveryProtocol(), capture);
}

class SimTestbed implements Testbed {
  readonly runtime = "sim";
  readonly backend = "sim";
  readonly clock: Clock;
  readonly virtualClock = new VirtualClock();
  readonly medium: SimMedium;
  readonly radios: Radios | undefined;
  private readonly nodes = new Map<string, SimNode>();
  private readonly world: SimWorld;
  private labWoke = false;

  constructor(
    plan: Plan,
    events: TestbedEvents,
    protocolsFor: SimWorld["protocolsFor"],
    private readonly capture?: PcapFiles,
  ) {
    const clock = this.virtualClock;
    this.medium = new SimMedium(clock, plan.seed, plan);
    this.clock = {
      now: () => clock.now(),
      after: (delay, action) =>
        clock.after(delay, () => {
          this.labWoke = true;
          action();
        }),
    };
    this.world = {
      clock,
      links: new SimLinkLayer(clock, this.medium, (name) => this.node(name), capture),
      stackOf: (name) => this.node(name).stack,
      wakeLab: () => void (this.labWoke = true),
      seed: plan.seed,
      events,
      decodeCaches: new Map(),
      protocolsFor,
      broadcast: (sender, packet) => this.broadcast(sender, packet),
    };
    for (const node of plan.nodes.values()) this.nodes.set(node.name, new SimNode(node, this.world));
    const withModems = interfacesOf(plan).filter(({ modem }) => modem);
    if (withModems.length > 0) this.radios = simRadios(this, withModems, events);
  }

  node(name: string): SimNode {
    return this.nodes.get(name)!;
  }

  setLinks(updates: readonly LinkUpdate[]): Promise<void> {
    for (const update of updates) this.medium.update(update);
    return Promise.resolve();
  }

  place(placements: Placement[]): Promise<void> {
    return Promise.resolve(this.medium.wifi.place(placements));
  }

  radioMetrics(): Promise<[number, RadioMetrics][]> {
    return Promise.resolve(this.medium.wifi.metrics());
  }

  sync(): void {
    // Events are delivered as they happen.
  }

  /** Time stands still whenever one of the lab's timers has fired, until all that awaited it has run. */
  async drive<T>(work: Promise<T>): Promise<T> {
    let done = false;
    const finish = (): boolean => (done = true);
    work.then(finish, finish);
    for (await setImmediate(); !done; await setImmediate()) {
      this.labWoke = false;
      for (let count = 0; count < EVENTS_PER_TURN && !this.labWoke && this.virtualClock.step(); count++);
    }
    return work;
  }

  controlTraffic(): Promise<Map<string, ControlTraffic>> {
    const sentBy = (name: string): ControlTraffic => structuredClone(this.world.links.sent.get(name)) ?? noTraffic();
    return Promise.resolve(new Map([...this.nodes.keys()].map((name) => [name, sentBy(name)])));
  }

  startFlow(spec: FlowSpec): Promise<RunningFlow> {
    if (spec.type === "tcp") throw new MachineError("the simulator has no TCP; use --runtime netns or docker");
    return Promise.resolve((spec.group ? startSimGroupFlow : startSimFlow)(this.world, spec));
  }

  finishCapture(): Promise<void> {
    this.capture?.flush();
    for (const failure of this.capture?.writeFailures() ?? []) this.world.events.failed(failure);
    return Promise.resolve();
  }

  close(): Promise<void> {
    return this.finishCapture();
  }

  private broadcast(sender: PlannedInterface, packet: ManetPacket): void {
    const family = familyOf(packet.source);
    const length = IP_HEADER[family] + (packet.transport === "udp" ? UDP_HEADER : 0) + packet.bytes.length;
    const receiver = packet.neighbor === undefined ? undefined : this.world.links.depart(sender, packet.neighbor);
    if (packet.neighbor !== undefined && !receiver) return;
    const { mtu = sender.mtu } = packet;
    this.world.links.count(sender, "control", family, length, mtu);
    const frame = this.capture && routingFrame(sender, receiver, packet);
    if (frame) this.capture.record(sender.port, this.clock.now(), frame);
    this.medium.send(sender, { family, length, receiver, kind: "routing", mtu }, (to) => {
      if (frame && this.world.links.stateOf(to)?.up) this.capture.record(to.port, this.clock.now(), frame);
      this.node(to.node).receive(to.name, packet);
      for (const tap of this.node(to.node).stack.routingTaps)
        tap(to.name, readIpPacket(routingFrame(sender, receiver, packet).subarray(ETHERNET_HEADER)), sender.mac);
    });
  }
}

/** RFC 5498. */
function routingFrame(from: PlannedInterface, to: PlannedInterface | undefined, packet: ManetPacket): Uint8Array {
  const { transport, source, neighbor, bytes } = packet;
  const udp = transport === "udp";
  const header = {
    source,
    destination: neighbor ?? LL_MANET_ROUTERS[familyOf(source)],
    protocol: udp ? UDP_PROTOCOL : MANET_IP_PROTOCOL,
    hopLimit: 1,
    trafficClass: NETWORK_CONTROL,
  };
  return ethernetFrame(from.mac, to?.mac, ipPacket(header, udp ? udpDatagram(header, MANET_UDP_PORT, bytes) : bytes));
}

// Radios in the simulator, and a simulated daemon's way to them.

function simRadios(
  testbed: { virtualClock: Clock; node(name: string): SimNode },
  interfaces: readonly PlannedInterface[],
  events: TestbedEvents,
): Radios {
  const plugs = new Map<string, SimPlug>();
  const noTable = { neighbors: () => new Map<Address, Mac>(), solicit: () => undefined };
  const onLink = openSimOnLink(testbed.virtualClock, plugs, noTable);
  const radios = new Radios(testbed, testbed.virtualClock, onLink, (message) => events.warn(message));
  for (const own of interfaces) {
    const { via, router, modem } = own.modem!;
    const [near, far] = SimPlug.cable(router.addresses, modem.addresses);
    testbed.node(own.node).stack.plugs.set(via, near);
    plugs.set(portName(own), far);
    radios.switchOn(own);
  }
  return radios;
}

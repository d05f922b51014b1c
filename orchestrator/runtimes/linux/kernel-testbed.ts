// Real kernels, real daemons and real time, in containers or in bare namespaces.
import { availableParallelism } from "node:os";
import pLimit from "p-limit";
import { realClock } from "../../../daemon/linux/real-clock.js";
import type { Family } from "../../../daemon/wire/address.js";
import type { NeighborTable } from "../../machine/kernel-limits.js";
import type { LabDirectory } from "../../machine/lab-directory.js";
import { killAll, readProc } from "../../machine/processes.js";
import { portName } from "../../medium/ports.js";
import { addFrames, noTraffic } from "../../medium/traffic-kinds.js";
import type { FlowSpec, RunningFlow } from "../../model/flow.js";
import type { ControlTraffic, RadioMetrics, RuntimeName } from "../../model/result.js";
import type { Probe, ProbeFate } from "../../model/probe.js";
import {
  interfacesOf,
  type Link,
  type LinkUpdate,
  type PlannedInterface,
  type PlannedNode,
  radiosOf,
} from "../../model/topology.js";
import type { Placement } from "../../model/wifi.js";
import type { PreparedRouter } from "../../routers/driver.js";
import type { Plan } from "../../scenario/plan.js";
import type { RealTestbed, TestbedEvents } from "../common/testbed.js";
import { type CaptureTarget, KernelCapture } from "./capture/kernel-capture.js";
import { Hub } from "./hub/hub.js";
import { KernelNode } from "./kernel-node.js";
import { KernelRadios } from "./kernel-radios.js";
import { readNeighborTables } from "./neighbor-tables.js";
import { baselineSysctls, forwardingSysctls, NodeNetwork, NodeSysctls, type Setting } from "./node-network.js";
import type { NodeRuntime, Sandbox } from "./node-runtime.js";
import { type ProbedNetwork, sendProbes } from "./probes/prober.js";
import { ProbeStation, type Station } from "./probes/station.js";
import { controlOf, KernelFlows } from "./traffic/kernel-flows.js";

/** Of the nodes that one machine has. */
export type Share = Pick<Plan, "seed" | "backend" | "nodes" | "routers">;

export class KernelTestbed implements RealTestbed, ProbedNetwork {
  readonly clock = realClock;
  readonly hub: Hub;
  radios: KernelRadios | undefined;
  private readonly networks: NodeNetwork[] = [];
  private readonly nodes = new Map<string, KernelNode>();
  readonly flows: KernelFlows;
  private readonly ports: Map<number, PlannedInterface>;
  private capture: KernelCapture | undefined;

  constructor(
    readonly runtime: RuntimeName,
    private readonly plan: Share,
    private readonly nodeRuntime: NodeRuntime,
    readonly directory: LabDirectory,
    private readonly events: TestbedEvents,
  ) {
    this.hub = new Hub(plan.seed, events);
    this.flows = new KernelFlows(
      this.hub.namespace,
      (name) => plan.nodes.get(name) && this.node(name).network.namespace,
      events,
    );
    this.ports = new Map(interfacesOf(plan).map((own) => [own.port, own]));
  }

  get backend(): string {
    return this.hub.backend;
  }

  /** Each phase is done for all nodes at once. No link is open yet when this is done. */
  async build(signal: AbortSignal, captureTo?: CaptureTarget): Promise<void> {
    const { plan, hub, directory, events, networks } = this;
    await hub.prepare(plan.backend);
    if (captureTo !== undefined) this.capture = new KernelCapture(hub.namespace, captureTo, interfacesOf(plan), events);
    await this.capture?.started;
    const planned = [...plan.nodes.values()];
    const sandboxes = await this.nodeRuntime.build(planned, (node) => directory.ofNode(node), signal);
    signal.throwIfAborted();
    const sysctls = new NodeSysctls(events);
    for (const [index, node] of planned.entries()) {
      const { namespace } = sandboxes[index]!;
      sysctls.apply(node.name, namespace, [
        ...baselineSysctls(node),
        ...this.sysctlsFor(node, plan.routers.get(node.name), []),
      ]);
      networks.push(new NodeNetwork(node, namespace));
    }
    const attachments = networks.flatMap(({ plan: node, namespace }) =>
      node.interfaces.map((own) => ({ interface: own, namespace })),
    );
    await hub.attach(attachments, () => {
      signal.throwIfAborted();
      for (const network of networks) for (const own of network.plan.interfaces) network.configure(own);
      for (const [index, network] of networks.entries()) this.addNode(network, sandboxes[index]!);
    });
    await hub.openAir(radiosOf(plan));
    await this.installUsersRouters(signal);
    const withModems = interfacesOf(plan).filter(({ modem }) => modem);
    if (withModems.length > 0) this.radios = KernelRadios.create(this, events);
    await this.radios?.build(withModems, captureTo);
  }

  node(name: string): KernelNode {
    const node = this.nodes.get(name);
    if (!node) throw new Error("the lab is closed");
    return node;
  }

  port(port: number): PlannedInterface {
    return this.ports.get(port)!;
  }

  linksFrom(node: string): Link[] {
    return this.plan.nodes.get(node)!.interfaces.flatMap((own) => [...(this.hub.links.get(own)?.values() ?? [])]);
  }

  machineOf(): number {
    return 0;
  }

  openStations(family: Family): Promise<Station[]> {
    return Promise.resolve([new ProbeStation(this, family)]);
  }

  setLinks(updates: readonly LinkUpdate[]): Promise<void> {
    return this.hub.setLinks(updates);
  }

  place(placements: Placement[]): Promise<void> {
    return this.hub.place(placements);
  }

  radioMetrics(): Promise<[number, RadioMetrics][]> {
    return this.hub.radioMetrics();
  }

  sync(): void {
    for (const { kernel } of this.nodes.values()) kernel.sync();
  }

  drive<T>(work: Promise<T>): Promise<T> {
    return work;
  }

  async controlTraffic(): Promise<Map<string, ControlTraffic>> {
    const byPort = await this.hub.controlTraffic();
    return new Map(
      [...this.plan.nodes].map(([name, { interfaces }]) => {
        const total = noTraffic();
        for (const sent of interfaces.flatMap((own) => byPort.get(portName(own)) ?? [])) {
          addFrames(total, "control", sent);
          addFrames(total, "neighborDiscovery", sent.neighborDiscovery);
        }
        return [name, total];
      }),
    );
  }

  sendProbes(
    probes: readonly Probe[],
    stillWanted: () => boolean,
    signal: AbortSignal,
  ): Promise<ProbeFate[] | undefined> {
    return sendProbes(this, probes, stillWanted, signal);
  }

  async startFlow(spec: FlowSpec): Promise<RunningFlow> {
    return controlOf(await this.flows.start(spec, "whole"));
  }

  cpuSeconds(): number {
    return [...this.nodes.values()].reduce((sum, node) => sum + node.cpuSeconds(), 0);
  }

  neighborTables(): NeighborTable[] {
    return this.nodes.size > 0 ? readNeighborTables(this.networks[0]!.netlink) : [];
  }

  async finishCapture(): Promise<void> {
    await Promise.all([this.capture?.finish(), this.radios?.capture?.finish()]);
  }

  /** Whatever runs in one of our namespaces is ours. While we hold them, no other can have their identity. */
  async close(): Promise<void> {
    this.radios?.close();
    for (const node of this.nodes.values()) node.close();
    this.nodes.clear();
    await Promise.all([this.flows.close(), this.finishCapture()]);
    try {
      await this.nodeRuntime.destroy();
    } finally {
      const ours = new Set(this.nodeRuntime.namespaces.map(({ identity }) => identity));
      await killAll((pid) => ours.has(readProc(pid, "ns/net") ?? ""));
      await this.hub.close();
      for (const held of [...this.networks, ...this.nodeRuntime.namespaces]) held.close();
    }
    // Last, and not after a failure: its record is how `clean` finds the rest.
    this.directory.remove();
  }

  private addNode(network: NodeNetwork, sandbox: Sandbox): void {
    const { plan: node, namespace } = network;
    const { hub, directory, events } = this;
    // A manetd that stops puts back what it had set.
    const prepareKernel = (router: PreparedRouter): void => {
      const names = node.interfaces.map(({ name }) => name);
      new NodeSysctls(events).apply(node.name, namespace, this.sysctlsFor(node, router, names));
    };
    const kind = this.plan.routers.get(node.name)?.kind;
    this.nodes.set(node.name, new KernelNode(network, sandbox, hub, directory, events, kind, prepareKernel));
  }

  /** Each is seen to its end, so that nothing appears after the lab has been removed. */
  private async installUsersRouters(signal: AbortSignal): Promise<void> {
    const limit = pLimit(2 * availableParallelism());
    const install = async (name: string, router: PreparedRouter): Promise<void> => {
      signal.throwIfAborted();
      await this.node(name).installRouter(router);
    };
    const users = [...this.plan.routers].filter(([, { userDefined }]) => userDefined);
    for (const outcome of await Promise.allSettled(users.map((entry) => limit(install, ...entry))))
      if (outcome.status === "rejected") throw outcome.reason;
  }

  private sysctlsFor(node: PlannedNode, router: PreparedRouter | undefined, interfaceNames: string[]): Setting[] {
    if (node.gateway !== undefined || (router?.setsSysctls && this.nodeRuntime.sysctlsWritable)) return [];
    return forwardingSysctls(node, router?.sourceRoutes === true, ["default", ...interfaceNames]);
  }
}

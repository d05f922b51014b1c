// One lab over several machines. Each has an agent with a share of the nodes, and this tells them what to do.
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import { realClock } from "../../../daemon/linux/real-clock.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Family } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { unlessAborted } from "../../machine/interruption.js";
import type { NeighborTable } from "../../machine/kernel-limits.js";
import type { LabDirectory } from "../../machine/lab-directory.js";
import { fineSeconds, type FlowSpec, type RunningFlow } from "../../model/flow.js";
import type { Probe, ProbeFate } from "../../model/probe.js";
import type { ClusterMetrics, ControlTraffic, RadioMetrics } from "../../model/result.js";
import {
  type Direction,
  directionKey,
  interfacesOf,
  type Link,
  type LinkUpdate,
  nameOfInterface,
  type PlannedInterface,
} from "../../model/topology.js";
import type { Placement } from "../../model/wifi.js";
import type { Plan } from "../../scenario/plan.js";
import { createCaptures, withCables } from "../common/pcap-files.js";
import type { RealTestbed, TestbedEvents } from "../common/testbed.js";
import { type ProbedNetwork, sendProbes } from "../linux/probes/prober.js";
import type { Station } from "../linux/probes/station.js";
import type { AgentJob } from "./agent-job.js";
import { Barrier } from "./barrier.js";
import { buildRequests } from "./build-requests.js";
import { ClusterFlows } from "./cluster-flows.js";
import type { JobPlan } from "./job-manifest.js";
import { KernelMirror } from "./kernel-mirror.js";
import { type ControllerCalls, type Needs, type SentLink, shippedFiles } from "./lab-protocol.js";
import { Machine } from "./machine.js";
import { placeNodes } from "./placement.js";
import { RemoteNode } from "./remote-node.js";
import { TunnelWatch } from "./tunnel-watch.js";

/** The logs come with each round, also while nothing else asks for one. */
const LOG_INTERVAL: Millis = 1000;

export interface ClusterPlan {
  job: JobPlan;
  needs: Needs;
  /** Those of the job's companions. */
  images: string[];
  captureTo: string | undefined;
}

/** What there is once the machines have built their shares. */
interface Parts {
  barrier: Barrier;
  tunnels: TunnelWatch;
  flows: ClusterFlows;
}

export class ClusterTestbed implements RealTestbed, ProbedNetwork {
  readonly runtime = "kubernetes";
  readonly clock = realClock;
  /** The agents follow their own links and interfaces. */
  readonly radios = undefined;
  backend = "";
  private readonly machines: Machine[] = [];
  private readonly nodes = new Map<string, RemoteNode>();
  private readonly ports: Map<number, PlannedInterface>;
  /** By the sender's node, and then by direction. */
  private readonly links = new Map<string, Map<string, Link>>();
  private placement = new Map<string, number>();
  private parts: Parts | undefined;
  private ticker: NodeJS.Timeout | undefined;
  private lastStation = 0;

  constructor(
    private readonly plan: Plan,
    private readonly job: AgentJob,
    readonly directory: LabDirectory,
    private readonly events: TestbedEvents,
  ) {
    this.ports = new Map(interfacesOf(plan).map((own) => [own.port, own]));
  }

  get caughtUpTo(): Millis | undefined {
    return this.parts?.barrier.caughtUpTo;
  }

  async build(wanted: ClusterPlan, signal: AbortSignal): Promise<void> {
    try {
      await this.startAgents(wanted, signal);
      await unlessAborted(this.buildShares(wanted, signal), signal);
    } catch (error) {
      throw this.machines.find(({ link }) => link.loss)?.link.loss ?? error;
    }
  }

  node(name: string): RemoteNode {
    const node = this.nodes.get(name);
    if (!node) throw new Error("the lab is closed");
    return node;
  }

  port(port: number): PlannedInterface {
    return this.ports.get(port)!;
  }

  machineOf(node: string): number {
    return this.placement.get(node)!;
  }

  linksFrom(node: string): Link[] {
    return [...(this.links.get(node)?.values() ?? [])];
  }

  checkLink({ from, to }: Direction): void {
    if (!from.wifi || this.machineOf(from.node) === this.machineOf(to.node)) return;
    throw new MachineError(
      `${nameOfInterface(from)} and ${nameOfInterface(to)} are on two machines, and so cannot share the air; declare the link in the scenario, and cut it at first`,
    );
  }

  /** The receiver's machine applies a link's settings, and the sender's needs to know only that there is one. */
  async setLinks(updates: readonly LinkUpdate[]): Promise<void> {
    const shares = new Map<Machine, SentLink[]>();
    for (const update of updates) {
      const { from, to, settings, wifi } = update;
      const holders = new Set([from, to].map(({ node }) => this.node(node).holder));
      for (const holder of holders)
        entryOf(shares, holder, () => []).push({ from: from.port, to: to.port, settings, wifi });
      const outgoing = entryOf(this.links, from.node, () => new Map<string, Link>());
      if (settings) outgoing.set(directionKey(update), { from, to, settings });
      else outgoing.delete(directionKey(update));
    }
    await Promise.all([...shares].map(([{ agent }, links]) => agent.setLinks(links)));
  }

  async place(placements: Placement[]): Promise<void> {
    await this.onAll(async (machine) => {
      const own = placements.filter(({ port }) => machine.nodes.has(this.port(port).node));
      if (own.length > 0) await machine.agent.place(own);
    });
  }

  async radioMetrics(): Promise<[number, RadioMetrics][]> {
    return (await this.onAll(({ agent }) => agent.radioMetrics())).flat();
  }

  async controlTraffic(): Promise<Map<string, ControlTraffic>> {
    return new Map((await this.onAll(({ agent }) => agent.controlTraffic())).flatMap((share) => [...share]));
  }

  async cpuSeconds(): Promise<number> {
    return (await this.onAll(({ agent }) => agent.cpuSeconds())).reduce((sum, seconds) => sum + seconds, 0);
  }

  neighborTables(): NeighborTable[] {
    return this.machines.flatMap(({ neighborTables }) => neighborTables);
  }

  /** No kernel of the lab is on this machine. */
  sync(): void {}

  catchUp(): Promise<void> {
    return this.parts!.barrier.catchUp();
  }

  drive<T>(work: Promise<T>): Promise<T> {
    return work;
  }

  async openStations(family: Family): Promise<Station[]> {
    const id = ++this.lastStation;
    await this.onAll(({ agent }) => agent.openStation(id, family));
    return this.machines.map(({ agent }) => {
      return { turn: (work) => agent.turnStation(id, work), close: () => void agent.closeStation.asEvent(id) };
    });
  }

  sendProbes(
    probes: readonly Probe[],
    stillWanted: () => boolean,
    signal: AbortSignal,
  ): Promise<ProbeFate[] | undefined> {
    return sendProbes(this, probes, stillWanted, signal);
  }

  startFlow(spec: FlowSpec): Promise<RunningFlow> {
    return this.parts!.flows.start(spec);
  }

  /** What a lost machine had sent before is kept. */
  async finishCapture(): Promise<void> {
    await Promise.allSettled(this.machines.map(({ agent }) => agent.finishCapture()));
    do await this.catchUp().catch(() => undefined);
    while (this.machines.some(({ hasMore, link }) => hasMore && !link.loss));
  }

  cluster(): ClusterMetrics {
    const { barrier, tunnels } = this.parts!;
    return {
      machines: this.machines.map(({ name, link: { cores, kernel }, nodes }) => {
        return { name, cores, kernel, nodes: [...nodes.keys()] };
      }),
      clockUncertaintySeconds: fineSeconds(barrier.worstUncertainty),
      latencyUncertaintySeconds: fineSeconds(tunnels.uncertainty),
      tunnelDelaySeconds: fineSeconds(tunnels.delay),
    };
  }

  excuse(since: Millis): Promise<string | undefined> {
    return this.parts!.tunnels.lossSince(since).catch(messageOf);
  }

  /** Each agent ends with its stream, and takes its pod's processes, namespaces and files with it. */
  async close(): Promise<void> {
    clearInterval(this.ticker);
    this.parts?.tunnels.stop();
    for (const { link } of this.machines) link.close();
    this.nodes.clear();
    await this.job.remove();
    // Last, and not after a failure: its record is how `clean` finds the rest.
    this.directory.remove();
  }

  private onAll<T>(work: (machine: Machine, index: number) => Promise<T>): Promise<T[]> {
    return Promise.all(this.machines.map(work));
  }

  private async startAgents(wanted: ClusterPlan, signal: AbortSignal): Promise<void> {
    const { job, machines } = this;
    await job.create(wanted.job);
    const openings: Promise<void>[] = [];
    const failure = new AbortController();
    const either = AbortSignal.any([signal, failure.signal]);
    while (machines.length < wanted.job.pods) {
      for (const pod of await job.nextPods(either)) {
        machines.push(new Machine(job, pod, (machine) => this.callsOf(machine), this.events));
        openings.push(
          machines
            .at(-1)!
            .open(wanted.needs)
            .catch((error: unknown) => failure.abort(error)),
        );
      }
    }
    await unlessAborted(Promise.all(openings), either);
    // So that a seed gives the same placement on the same machines.
    machines.sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  private async buildShares({ images, captureTo }: ClusterPlan, signal: AbortSignal): Promise<void> {
    const { plan, machines, events } = this;
    const mirror = new KernelMirror(plan.nodes.values());
    this.placement = placeNodes(
      plan,
      machines.map(({ link }) => link.cores),
    );
    for (const [name, node] of plan.nodes) {
      const holder = machines[this.machineOf(name)]!;
      holder.nodes.set(name, node);
      const directory = this.directory.ofNode(node);
      this.nodes.set(name, new RemoteNode(name, mirror.kernelOf(node), holder, directory, () => this.catchUp()));
    }
    if (captureTo !== undefined) createCaptures(captureTo, withCables(interfacesOf(plan)));
    for (const machine of machines)
      machine.files = shippedFiles(machine.nodes, (name) => this.node(name).logFile, captureTo);
    const requests = buildRequests(plan, machines, this.nodes, images, captureTo !== undefined);
    const backends = await this.onAll((machine, index) =>
      machine.agent.build(requests[index]!).catch((error: unknown) => machine.blame(error)),
    );
    this.backend = [...new Set(backends)].join(" and ");
    const tunnels = new TunnelWatch(machines, events);
    await tunnels.test(signal);
    const barrier = new Barrier(machines, mirror, (error) => events.failed(messageOf(error)));
    this.parts = { barrier, tunnels, flows: new ClusterFlows(machines, (node) => this.machineOf(node), tunnels) };
    await barrier.catchUp();
    mirror.events = events;
    this.ticker = setInterval(() => barrier.noteChange(), LOG_INTERVAL).unref();
    // It fails only with an agent, whose loss has been told.
    tunnels.watch().catch(() => undefined);
  }

  private callsOf(machine: Machine): ControllerCalls {
    const { events, machines } = this;
    return {
      changed: () => this.parts?.barrier.noteChange(),
      failed: (message, node) => {
        if (node !== undefined) this.node(node).hasDaemon = false;
        events.failed(node === undefined ? `on ${machine.name}: ${message}` : message, node);
      },
      warn: (message) => events.warn(message),
      overloaded: (part, message) => events.overloaded(`${machine.name} ${part}`, `on ${machine.name}, ${message}`),
      radioChanged: (port, news) => {
        for (const other of machines) if (other !== machine) void other.agent.learnRadio.asEvent(port, news);
      },
      flowNews: (id, news) => this.parts!.flows.hear(machines.indexOf(machine), id, news),
    };
  }
}

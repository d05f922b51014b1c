import { dirname, join } from "node:path";
import { libc, SOCK } from "../../../daemon/linux/libc.js";
import { StateFile } from "../../../daemon/linux/state-file.js";
import { askDaemon } from "../../../daemon/management/control-client.js";
import type { SavedCounters } from "../../../daemon/router/host.js";
import { type Address, familyOf, type Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { LabDirectory } from "../../machine/lab-directory.js";
import type { Namespace } from "../../machine/namespace.js";
import { SEARCH_PATH } from "../../machine/programs.js";
import { DISCARD_PORT } from "../../medium/traffic-kinds.js";
import type { CommandResult, Usage } from "../../model/result.js";
import type { PlannedInterface, StaticRoute } from "../../model/topology.js";
import type { PreparedRouter } from "../../routers/driver.js";
import { CONTROL_SOCKET } from "../../routers/manetd.js";
import type { Entrance, InterfaceChange, RealNode, TestbedEvents } from "../common/testbed.js";
import { DaemonSupervisor } from "./daemon-supervisor.js";
import type { Hub } from "./hub/hub.js";
import { KernelObserver } from "./kernel-observer.js";
import type { NodeNetwork } from "./node-network.js";
import type { NodeEnvironment, Sandbox } from "./node-runtime.js";
import type { ProbedNode } from "./probes/loss.js";
import { endpointOf, openIpSocket } from "./traffic/sockets.js";

/** The nodes of a lab, and what joins them. */
export interface KernelNodes {
  readonly hub: Hub;
  node(name: string): KernelNode;
  port(port: number): PlannedInterface;
}

export class KernelNode implements RealNode, ProbedNode {
  readonly kernel: KernelObserver;
  private readonly environment: NodeEnvironment;
  private readonly supervisor: DaemonSupervisor;

  constructor(
    readonly network: NodeNetwork,
    private readonly sandbox: Sandbox,
    private readonly hub: Hub,
    lab: LabDirectory,
    events: TestbedEvents,
    /** Of the daemon that the kernel's settings are for. */
    private kind: string | undefined,
    private readonly prepareKernel: (router: PreparedRouter) => void,
  ) {
    const { plan, namespace, netlink } = network;
    const directory = lab.ofNode(plan);
    this.environment = {
      PATH: [lab.programs, SEARCH_PATH, dirname(process.execPath)].join(":"),
      MANETLAB_NODE: plan.name,
      MANETD_STATE_DIR: directory,
      MANETD_SOCKET: join(directory, CONTROL_SOCKET),
    };
    this.kernel = new KernelObserver(plan.name, namespace, netlink, events);
    this.supervisor = new DaemonSupervisor(plan.name, sandbox, directory, this.environment, events);
  }

  /** So that a daemon's files and environment are there for commands before it has started. */
  installRouter(router: PreparedRouter): Promise<void> {
    return this.supervisor.install(router);
  }

  refresh(): void {
    this.kernel.refresh();
  }

  startRouter(router: PreparedRouter): Promise<void> {
    if (router.kind !== this.kind) this.prepareKernel(router);
    this.kind = router.kind;
    return this.supervisor.start(router);
  }

  stopRouter(how: "stop" | "kill"): Promise<void> {
    return this.supervisor.stop(how);
  }

  freezeRouter(frozen: boolean): void {
    this.supervisor.freeze(frozen);
  }

  reloadRouter(router: PreparedRouter): Promise<void> {
    return this.supervisor.reload(router);
  }

  saveCounters(counters: SavedCounters): void {
    this.withStateFile((file) => file.save({ ...file.load(), ...counters }));
  }

  loseState(): void {
    this.withStateFile((file) => file.remove());
  }

  private withStateFile(work: (file: StateFile) => void): void {
    const fail = (_: string, problem: string): never => {
      throw new Error(problem);
    };
    this.sandbox.inStateDirectory((path) => work(new StateFile(path, fail)));
  }

  async changeInterface(target: PlannedInterface, change: InterfaceChange): Promise<void> {
    if (change === "up" || change === "down") return this.network.setUp(target.name, change === "up");
    if (change === "plug" || change === "unplug") return this.hub.setCarrier(target, change === "plug");
    if (change === "remove") return this.hub.detach(target);
    await this.hub.attach([{ interface: target, namespace: this.network.namespace }]);
    this.network.configure(target);
  }

  changeAddress(interfaceName: string, action: "add" | "remove", address: Prefix): void {
    this.network.changeAddress(interfaceName, action, address);
  }

  changeRoute(action: "add" | "remove", route: StaticRoute): void {
    this.network.changeRoute(action, route);
  }

  run(command: readonly string[], timeout: Millis, signal: AbortSignal): Promise<CommandResult> {
    signal.throwIfAborted();
    return this.supervisor.site.run({ command, timeout, signal }, this.environment);
  }

  entranceFor([program = ""]: readonly string[]): Entrance {
    return this.supervisor.site.entranceFor(program, this.environment);
  }

  sendDiscoveryProbe(address: Address): void {
    sendDiscoveryProbeFrom(this.network.namespace, address);
  }

  hasResolved(interfaceName: string, address: Address): boolean {
    return this.network.hasResolved(interfaceName, address);
  }

  filtersReversePath(interfaceName: string): boolean {
    return this.network.filtersReversePath(interfaceName);
  }

  ask(command: string, words?: readonly unknown[]): Promise<unknown> {
    return askDaemon(this.environment.MANETD_SOCKET!, command, words);
  }

  usage(): Usage | undefined {
    return this.supervisor.usage();
  }

  cpuSeconds(): number {
    return this.supervisor.cpuSeconds();
  }

  get hasDaemon(): boolean {
    return this.daemonPid !== undefined;
  }

  get daemonPid(): number | undefined {
    return this.supervisor.pid;
  }

  get configs(): ReadonlyMap<string, string> {
    return this.supervisor.configs;
  }

  get logFile(): string {
    return this.supervisor.logPath;
  }

  log(): string {
    return this.supervisor.log();
  }

  /** Stops watching. The testbed ends the processes. */
  close(): void {
    this.supervisor.release();
    this.kernel.close();
  }
}

/** Whether the kernel takes the datagram does not matter: its routes are judged, not this. */
function sendDiscoveryProbeFrom(namespace: Namespace, address: Address): void {
  const destination = endpointOf(address, DISCARD_PORT);
  const socket = namespace.enter(() => openIpSocket(familyOf(address), SOCK.DGRAM));
  libc.sendto(socket, null, 0, 0, destination, destination.length);
  libc.close(socket);
}

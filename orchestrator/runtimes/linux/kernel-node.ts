import { dirname, join } from "node:path";
import { libc, SOCK } from "../../../daemon/linux/libc.js";
import { StateFile } from "../../../daemon/linux/state-file.js";
import { askDaemon } from "../../../daemon/management/control-client.js";
import type { SavedCounters } from "../../../daemon/router/host.js";
import { type Address, familyOf, type Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { LabDirectory } from "../../machine/lab-directory.js";
import type { Namespace } from "../../machine/namespace.js";
import { sendSignal } from "../../machine/processes.js";
import { SEARCH_PATH } from "../../machine/programs.js";
import { spawnIn } from "../../machine/spawn.js";
import { DISCARD_PORT } from "../../medium/traffic-kinds.js";
import type { CommandResult, Usage } from "../../model/result.js";
import type { PlannedInterface, StaticRoute } from "../../model/topology.js";
import type { PreparedRouter } from "../../routers/driver.js";
import { CONTROL_SOCKET } from "../../routers/manetd.js";
import type { InterfaceChange, TestbedEvents, TestbedNode } from "../common/testbed.js";
import { DaemonSupervisor } from "./daemon-supervisor.js";
import type { Hub } from "./hub/hub.js";
import { KernelObserver } from "./kernel-observer.js";
import type { NodeNetwork } from "./node-network.js";
import type { Sandbox } from "./node-runtime.js";
import { endpointOf, openIpSocket } from "./traffic/sockets.js";

const OUTPUT_KEPT = 1 << 20;

/** How long output may trail the end of a command that has left something running with its pipes. */
const OUTPUT_GRACE: Millis = 200;

/** The nodes of a lab, and what joins them. */
export interface KernelNodes {
  readonly hub: Hub;
  node(name: string): KernelNode;
}

export class KernelNode implements TestbedNode {
  readonly kernel: KernelObserver;
  /** For whatever is run on this node. */
  readonly environment: Record<string, string>;
  private readonly supervisor: DaemonSupervisor;

  constructor(
    readonly network: NodeNetwork,
    sandbox: Sandbox,
    private readonly hub: Hub,
    lab: LabDirectory,
    events: TestbedEvents,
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

  startRouter(router: PreparedRouter): Promise<void> {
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
    const file = this.stateFile();
    file.save({ ...file.load(), ...counters });
  }

  loseState(): void {
    this.stateFile().remove();
  }

  private stateFile(): StateFile {
    return new StateFile(this.environment.MANETD_STATE_DIR!, (_, problem) => {
      throw new Error(problem);
    });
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

  /** What the command leaves running in the background goes on until the lab ends. */
  run(command: readonly string[], timeout: Millis, signal: AbortSignal): Promise<CommandResult> {
    signal.throwIfAborted();
    const child = spawnIn(this.network.namespace, command, { env: this.environment, stdin: "ignore", buffer: false });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (piece: string) => (output = (output + piece).slice(-OUTPUT_KEPT)));
    }
    const kill = (): void => void (child.pid && sendSignal(-child.pid, "SIGKILL"));
    let timer = setTimeout(kill, timeout);
    signal.addEventListener("abort", kill);
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        signal.removeEventListener("abort", kill);
        resolve({ exitCode: child.exitCode ?? undefined, output });
      };
      child.once("exit", () => {
        clearTimeout(timer);
        timer = setTimeout(() => setImmediate(finish), OUTPUT_GRACE);
      });
      void child.then(finish);
    });
  }

  sendDiscoveryProbe(address: Address): void {
    sendDiscoveryProbeFrom(this.network.namespace, address);
  }

  ask(command: string, words?: readonly unknown[]): Promise<unknown> {
    return askDaemon(this.environment.MANETD_SOCKET!, command, words);
  }

  usage(): Usage | undefined {
    return this.supervisor.usage();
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

// A container for each node, on no Docker network and with no privilege beyond its own network's. Its first process
// only sleeps, so that the node and its interfaces outlive a daemon that is stopped.
import { existsSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import type Docker from "dockerode";
import pLimit from "p-limit";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import { TUN_DEVICE } from "../../../daemon/linux/packets/tunnel.js";
import { Namespace } from "../../machine/namespace.js";
import { OWNER_VARIABLE, ownerMark } from "../../machine/owner.js";
import { readProc } from "../../machine/processes.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Plan } from "../../scenario/plan.js";
import { type Daemon, type DaemonStart, type NodeRuntime, type Sandbox, startOnHost } from "../linux/node-runtime.js";
import { containerEnvironment, executeIn, runContainer } from "./container-daemon.js";
import { LABELS } from "./engine.js";
import { ensureImage, hasImage } from "./image.js";

/** The engine gets no faster with more. */
const REQUESTS_AT_ONCE = 6;

const REMOVAL_ATTEMPTS = 5;
const REMOVAL_PAUSE = 500;

const FOREVER = String(2 ** 31 - 1);

const TUN_ACCESS = { PathOnHost: TUN_DEVICE, PathInContainer: TUN_DEVICE, CgroupPermissions: "rw" };

export class DockerRuntime implements NodeRuntime {
  readonly sysctlsWritable = false;
  readonly namespaces: Namespace[] = [];
  private readonly containers: Docker.Container[] = [];
  private readonly limit = pLimit(REQUESTS_AT_ONCE);

  constructor(
    private readonly docker: Docker,
    private readonly labId: string,
    private readonly plan: Plan,
    private readonly givenImage: string | undefined,
  ) {}

  async build(
    nodes: readonly PlannedNode[],
    directoryOf: (node: PlannedNode) => string,
    signal: AbortSignal,
  ): Promise<Sandbox[]> {
    const image = await this.image();
    let failure: unknown;
    // Every request is seen to its end, or a container could appear after the lab had been removed.
    const sandboxes = await Promise.all(
      nodes.map((node) =>
        this.limit(async () => {
          if (failure || signal.aborted) return undefined;
          return this.sandbox(node, image, directoryOf(node)).catch((error: unknown) => void (failure ??= error));
        }),
      ),
    );
    signal.throwIfAborted();
    if (failure)
      throw new MachineError(`Docker could not make a node: ${messageOf(failure)}; --runtime netns needs no Docker`);
    return sandboxes as Sandbox[];
  }

  async destroy(): Promise<void> {
    // A daemon's container may still be on its way.
    while (this.limit.activeCount + this.limit.pendingCount > 0) await setTimeout(20);
    const outcomes = await Promise.allSettled(
      this.containers.map((container) => this.limit(() => removeContainer(container))),
    );
    const refused = outcomes.find((outcome) => outcome.status === "rejected");
    if (refused)
      throw new MachineError(
        `Docker could not remove a container: ${messageOf(refused.reason)}; run "manetlab clean" later`,
      );
  }

  private async image(): Promise<string> {
    const { docker, givenImage } = this;
    if (givenImage === undefined)
      return ensureImage(docker, [
        ...new Set([...this.plan.routers.values()].flatMap(({ programs }) => programs?.() ?? [])),
      ]);
    await this.requireImage(givenImage);
    return givenImage;
  }

  private async sandbox(node: PlannedNode, image: string, directory: string): Promise<Sandbox> {
    const name = `manet${this.labId}-${node.number}-${node.name.replace(/[^\w.-]/g, "_")}`;
    const container = await this.create(node, directory, "none", {
      name,
      Image: image,
      Entrypoint: ["sleep", FOREVER],
      Cmd: [],
      // So that `clean` can end it, and with it the container, if the engine is gone.
      Env: [`${OWNER_VARIABLE}=${ownerMark()}`],
      NetworkDisabled: true,
    });
    await container.start();
    const { Pid: pid } = (await container.inspect()).State;
    // The id means another process, or none, if the engine is in a virtual machine or outside our container.
    if (!readProc(pid, "mountinfo")?.includes(`/${this.labId}/${node.number} `))
      throw new Error("the engine's processes cannot be seen from here");
    const namespace = Namespace.open(`/proc/${pid}/ns/net`);
    this.namespaces.push(namespace);
    const start = (daemon: DaemonStart): Promise<Daemon> => {
      const { image: own, containerCommand } = daemon.launch;
      if (own !== undefined) return this.limit(() => this.startBeside(container, node, directory, daemon));
      return containerCommand
        ? this.limit(() => executeIn(this.docker, container, daemon))
        : startOnHost(namespace, daemon);
    };
    return { namespace, start };
  }

  /** The image's own entry point is taken to be the daemon, if it has one. */
  private async startBeside(
    host: Docker.Container,
    node: PlannedNode,
    directory: string,
    daemon: DaemonStart,
  ): Promise<Daemon> {
    const {
      image = "",
      command: [program = "", ...flags],
    } = daemon.launch;
    await this.requireImage(image);
    const { Entrypoint } = (await this.docker.getImage(image).inspect()).Config;
    const options = {
      Image: image,
      Entrypoint: Entrypoint?.length ? Entrypoint : [program],
      Cmd: flags,
      Env: [...containerEnvironment(daemon), `${OWNER_VARIABLE}=${ownerMark()}`],
    };
    try {
      return await runContainer(
        this.docker,
        await this.create(node, directory, `container:${host.id}`, options),
        daemon,
      );
    } catch (error) {
      throw new MachineError(`Docker could not run the image "${image}": ${messageOf(error)}`);
    }
  }

  private async create(
    node: PlannedNode,
    directory: string,
    network: string,
    options: Docker.ContainerCreateOptions,
  ): Promise<Docker.Container> {
    const container = await this.docker.createContainer({
      ...options,
      Labels: { [LABELS.lab]: this.labId, [LABELS.node]: node.name, [LABELS.owner]: ownerMark() },
      HostConfig: {
        NetworkMode: network,
        CapDrop: ["ALL"],
        CapAdd: ["NET_ADMIN", "NET_RAW", "NET_BIND_SERVICE"],
        Devices: existsSync(TUN_DEVICE) ? [TUN_ACCESS] : [],
        ReadonlyRootfs: true,
        Mounts: [{ Type: "bind", Source: directory, Target: directory }],
        LogConfig: { Type: "none", Config: {} },
      },
    });
    this.containers.push(container);
    return container;
  }

  private async requireImage(name: string): Promise<void> {
    if (!(await hasImage(this.docker, name)))
      throw new MachineError(`Docker has no image "${name}"; build it or pull it first`);
  }
}

/** One that is gone already is no error. On a busy machine the engine gives up waiting for one to die, so it is asked again. */
export async function removeContainer(container: Docker.Container): Promise<void> {
  for (let attempt = 1; ; attempt++, await setTimeout(REMOVAL_PAUSE)) {
    try {
      return void (await container.remove({ force: true }));
    } catch (error) {
      const { statusCode } = error as { statusCode?: number };
      if (statusCode === 404) return;
      if (statusCode === undefined || attempt === REMOVAL_ATTEMPTS) throw error;
    }
  }
}

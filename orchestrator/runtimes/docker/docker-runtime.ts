// A container for each node, on no Docker network and with no privilege beyond its own network's. Its first process
// only sleeps, so that the node and its interfaces outlive a daemon that is stopped.
import { appendFileSync, existsSync } from "node:fs";
import { Writable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import type Docker from "dockerode";
import pLimit from "p-limit";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import { TUN_DEVICE } from "../../../daemon/linux/packets/tunnel.js";
import { Namespace } from "../../machine/namespace.js";
import { OWNER_VARIABLE, ownerMark } from "../../machine/lab-directory.js";
import { readProc, sendSignal, startTimeOf } from "../../machine/processes.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Plan } from "../../scenario/plan.js";
import { type Daemon, type DaemonStart, type NodeRuntime, type Sandbox, startOnHost } from "../linux/node-runtime.js";
import { EngineError, LABELS } from "./engine.js";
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

// A daemon in Docker: inside the node's container, or from an image of its own in that container's network.

/** The host's PATH means nothing in an image. */
function containerEnvironment({ environment: { PATH, ...rest } }: DaemonStart): string[] {
  return Object.entries(rest).map(([key, value]) => `${key}=${value}`);
}

async function executeIn(docker: Docker, container: Docker.Container, daemon: DaemonStart): Promise<Daemon> {
  const command = daemon.launch.containerCommand!;
  const exec = await container.exec({
    Cmd: command,
    Env: containerEnvironment(daemon),
    AttachStdout: true,
    AttachStderr: true,
  });
  const closed = logOutput(docker, await exec.start({}), daemon.logPath);
  const awaitState = async (ready: (state: Docker.ExecInspectInfo) => boolean): Promise<Docker.ExecInspectInfo> => {
    for (; ; await setTimeout(20)) {
      const state = await exec.inspect();
      if (ready(state)) return state;
    }
  };
  const { Pid: pid, ExitCode: early } = await awaitState(({ Pid, ExitCode }) => Pid > 0 || ExitCode !== null);
  if (pid === 0) throw new MachineError(`the image cannot run "${command[0]}" (exit code ${early})`);
  const ended = closed
    .then(() => awaitState(({ Running }) => !Running))
    .then(({ ExitCode }) => `exited with ${ExitCode}`, whenLost(pid));
  return { pid, leadsGroup: false, ended };
}

/** For a container that has been made, and whose first process is the daemon. */
async function runContainer(docker: Docker, container: Docker.Container, { logPath }: DaemonStart): Promise<Daemon> {
  const closed = logOutput(docker, await container.attach({ stream: true, stdout: true, stderr: true }), logPath);
  await container.start();
  const { Pid: pid } = (await container.inspect()).State;
  const ended = closed
    .then(() => container.wait())
    .then(({ StatusCode }: { StatusCode: number }) => `exited with ${StatusCode}`, whenLost(pid));
  // An id of 0, from one that has ended already, would mean our own process group to a signal.
  if (pid === 0) throw new MachineError(`the daemon of its image ${await ended} at once`);
  return { pid, leadsGroup: false, ended };
}

/** A daemon outlives an engine that is killed or frozen. It is ended, since the lab can no longer follow it. */
function whenLost(pid: number): (error: unknown) => string {
  const started = startTimeOf(pid);
  return (error) => {
    if (!(error instanceof EngineError)) return "went away with its container";
    if (started !== undefined && startTimeOf(pid) === started) sendSignal(pid, "SIGKILL");
    return `was lost, because ${error.message}`;
  };
}

/** Resolves when the output ends. */
function logOutput(docker: Docker, stream: NodeJS.ReadableStream, path: string): Promise<unknown> {
  const log = new Writable({
    write(piece: Buffer, _, done) {
      try {
        appendFileSync(path, piece);
      } catch {
        // Output can still come when the lab's directory has gone.
      }
      done();
    },
  });
  docker.modem.demuxStream(stream, log, log);
  return new Promise((resolve) => stream.on("close", resolve).on("end", resolve).on("error", resolve));
}

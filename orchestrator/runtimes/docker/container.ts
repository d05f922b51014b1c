// A container of a node. It is on no Docker network, and has no privilege beyond its own network's. Its first process
// only sleeps, so that its interfaces and files outlive a daemon that is stopped.
import { existsSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import type Docker from "dockerode";
import { TUN_DEVICE } from "../../../daemon/linux/packets/tunnel.js";
import { OWNER_VARIABLE, ownerMark } from "../../machine/lab-directory.js";
import { readProc } from "../../machine/processes.js";
import { LABELS } from "./engine.js";

const REMOVAL_ATTEMPTS = 5;
const REMOVAL_PAUSE = 500;

const FOREVER = String(2 ** 31 - 1);

const TUN_ACCESS = { PathOnHost: TUN_DEVICE, PathInContainer: TUN_DEVICE, CgroupPermissions: "rw" };

export interface ContainerPlan {
  labId: string;
  node: string;
  image: string;
  /** The command that sleeps, but for its time. */
  sleeper: string[];
  /** With one, this is all that can be written to, and it is in memory. */
  scratch?: string;
}

/** A node's first container has its name and holds its network. Any other joins that one. */
export type Membership = { name: string } | { joins: string };

export function createContainer(docker: Docker, plan: ContainerPlan, member: Membership): Promise<Docker.Container> {
  const { labId, node, image, sleeper, scratch } = plan;
  return docker.createContainer({
    ...("name" in member && { name: member.name, NetworkDisabled: true }),
    Image: image,
    Entrypoint: [...sleeper, FOREVER],
    Cmd: [],
    // Only root is given the capabilities.
    User: "0:0",
    // So that `clean` can end it, and with it the container, if the engine is gone.
    Env: [`${OWNER_VARIABLE}=${ownerMark()}`],
    // As process 1, sleep would ignore any other.
    StopSignal: "SIGKILL",
    Healthcheck: { Test: ["NONE"] },
    Labels: { [LABELS.lab]: labId, [LABELS.node]: node, [LABELS.owner]: ownerMark() },
    HostConfig: {
      NetworkMode: "name" in member ? "none" : `container:${member.joins}`,
      CapDrop: ["ALL"],
      CapAdd: ["NET_ADMIN", "NET_RAW", "NET_BIND_SERVICE"],
      Devices: existsSync(TUN_DEVICE) ? [TUN_ACCESS] : [],
      ...(scratch !== undefined && { ReadonlyRootfs: true, Tmpfs: { [scratch]: "mode=700" } }),
      LogConfig: { Type: "none", Config: {} },
    },
  });
}

export interface RunningContainer {
  docker: Docker;
  container: Docker.Container;
  /** Of its first process. */
  pid: number;
  /** Its PATH. */
  searchPath: string[];
}

/** What an engine gives an image that sets none. */
const DEFAULT_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

export async function startContainer(docker: Docker, container: Docker.Container): Promise<RunningContainer> {
  await container.start();
  const { State, Config } = await container.inspect();
  if (!State.Running) throw new Error(`its first process, which is "sleep", exited with ${State.ExitCode}`);
  // The id means another process, or none, if the engine is in a virtual machine or outside our container.
  if (!["cgroup", "mountinfo"].some((file) => readProc(State.Pid, file)?.includes(container.id)))
    throw new Error("the engine's processes cannot be seen from here");
  const path = Config.Env.findLast((variable) => variable.startsWith("PATH="))?.slice("PATH=".length);
  return { docker, container, pid: State.Pid, searchPath: (path ?? DEFAULT_PATH).split(":") };
}

/** One that is gone already is no error. On a busy machine the engine gives up waiting for one to die, so it is asked again. */
export async function removeContainer(container: Docker.Container): Promise<void> {
  for (let attempt = 1; ; attempt++, await setTimeout(REMOVAL_PAUSE)) {
    try {
      // With the volumes that its image asked for.
      return void (await container.remove({ force: true, v: true }));
    } catch (error) {
      const { statusCode } = error as { statusCode?: number };
      if (statusCode === 404) return;
      if (statusCode === undefined || attempt === REMOVAL_ATTEMPTS) throw error;
    }
  }
}

// One node's view of the host's files, in which it has a /run of its own and its daemon's files are where that daemon
// looks for them. Like a network namespace, it lives only while this process holds it or a process is in it.
import { closeSync, openSync, readlinkSync } from "node:fs";
import { MachineError, messageOf } from "../../daemon/input/errors.js";
import { labProgram } from "../package.js";
import { HelperProcess } from "./helper-process.js";
import type { Namespace } from "./namespace.js";

export interface MountPlan {
  /** From each path in the view to the host's file that is shown there. */
  files: Record<string, string>;
  /** An empty directory to work in. Nothing stays mounted there. */
  staging: string;
  /** Directories that stay as they are, even if they are in /run. */
  kept: string[];
  /** In place of the host's files, a container's, with the node's own changes to them in the directory `changes`. */
  image?: { pid: number; changes: string; workingDirectory: string };
}

export class MountNamespace {
  /** As /proc/PID/ns/mnt shows it for a process inside. */
  readonly identity: string;
  readonly path: string;
  readonly imageDirectory: string | undefined;

  private constructor(private readonly descriptors: number[]) {
    const [path = "", directory] = descriptors.map((descriptor) => `/proc/${process.pid}/fd/${descriptor}`);
    [this.path, this.imageDirectory] = [path, directory];
    this.identity = readlinkSync(this.path);
  }

  /** A thread that makes one ceases to share its working directory with the others, so another process does it. */
  static async create(network: Namespace, plan: MountPlan): Promise<MountNamespace> {
    const helper = new HelperProcess<MountPlan, never, never>("its helper", network, labProgram("mounts"), plan);
    try {
      await helper.started;
      return new MountNamespace(
        ["ns/mnt", ...(plan.image ? ["cwd"] : [])].map((name) => openSync(`/proc/${helper.pid}/${name}`, "r")),
      );
    } catch (error) {
      throw new MachineError(`cannot give a node its daemon's files: ${messageOf(error)}`);
    } finally {
      await helper.kill();
    }
  }

  close(): void {
    for (const descriptor of this.descriptors) closeSync(descriptor);
  }
}

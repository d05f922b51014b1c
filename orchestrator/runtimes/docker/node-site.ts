// A container of the node image, for the daemons that the lab knows. The engine may not see the lab's directory, so
// the node's files are in a tmpfs of the container, which the lab reaches through /proc.
import { closeSync, fstatSync, openSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { systemCall } from "../../../daemon/linux/libc.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { CommandResult } from "../../model/result.js";
import { CONTAINER_PACKAGE_ROOT } from "../../package.js";
import type { Launch } from "../../routers/driver.js";
import { CONTROL_SOCKET } from "../../routers/manetd.js";
import { writePrivateFiles } from "../linux/host-site.js";
import type { Entrance } from "../common/testbed.js";
import type { CommandRequest, Daemon, NodeEnvironment, Site } from "../linux/node-runtime.js";
import type { RunningContainer } from "./container.js";
import type { Queue } from "./engine.js";
import { runCommand, startDaemon } from "./exec.js";

// Each is for the calling thread alone, and gives the earlier value.
const setfsuid = systemCall("int setfsuid(unsigned int)");
const setfsgid = systemCall("int setfsgid(unsigned int)");

const CHECK_TIMEOUT: Millis = 60_000;

/** A daemon that cannot even be loaded is a fault of the machine, and must not pass for one of routing. */
export async function requireManetd(running: RunningContainer): Promise<void> {
  const [addon, program] = ["node_modules/koffi", "dist/bin/manetd.cjs"].map((path) =>
    join(CONTAINER_PACKAGE_ROOT, path),
  );
  const command = ["node", "--require", addon!, program!, "--version"];
  const request = { command, timeout: CHECK_TIMEOUT, signal: new AbortController().signal };
  const { exitCode, output } = await runCommand(running, request, {});
  if (exitCode === 0) return;
  const lines = output.split("\n").filter((line) => line.trim());
  const cause = lines.find((line) => /error|cannot/i.test(line)) ?? lines[0] ?? `exit code ${exitCode}`;
  throw new Error(`manetd does not run in the node image (${cause.trim()})`);
}

export class NodeSite implements Site {
  private readonly descriptor: number;
  /** The container's directory, for the host's programs. */
  private readonly path: string;
  private launch: Launch | undefined;

  /** `directory` has the same path inside. Commands are the `host`'s, since the image has next to none. */
  constructor(
    private readonly running: RunningContainer,
    private readonly directory: string,
    private readonly host: Site,
    private readonly queue: Queue,
  ) {
    this.descriptor = openSync(`/proc/${running.pid}/root${directory}`, "r");
    this.path = `/proc/${process.pid}/fd/${this.descriptor}`;
  }

  /** As the container's root, who is another user where the engine remaps them. */
  inDirectory<T>(work: (path: string) => T): T {
    const { uid, gid } = fstatSync(this.descriptor);
    const [group, user] = [setfsgid(gid), setfsuid(uid)];
    try {
      return work(this.path);
    } finally {
      setfsuid(user);
      setfsgid(group);
    }
  }

  install(launch: Launch): Promise<void> {
    this.launch = launch;
    this.inDirectory((path) => writePrivateFiles(path, launch.files));
    for (const name of [...Object.keys(launch.files), CONTROL_SOCKET]) {
      rmSync(join(this.directory, name), { force: true });
      symlinkSync(join(this.path, name), join(this.directory, name));
    }
    return Promise.resolve();
  }

  start({ PATH, ...environment }: NodeEnvironment, logPath: string): Promise<Daemon> {
    const program = {
      command: this.launch!.containerCommand!,
      environment: { ...environment, ...this.launch!.environment },
    };
    return this.queue(() => startDaemon(this.running, program, logPath));
  }

  entranceFor(program: string, environment: NodeEnvironment): Entrance {
    return this.host.entranceFor(program, this.fromOutside(environment));
  }

  run(request: CommandRequest, environment: NodeEnvironment): Promise<CommandResult> {
    return this.host.run(request, this.fromOutside(environment));
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private fromOutside(environment: NodeEnvironment): NodeEnvironment {
    return { ...environment, MANETD_STATE_DIR: this.path };
  }
}

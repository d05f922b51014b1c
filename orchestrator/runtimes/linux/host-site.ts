// The host's own programs, in a node's network. A daemon that brings files gets a view of the host's with those in it.
import { closeSync, mkdirSync, openSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { SpawnPlace } from "../../machine/entering.js";
import { MountNamespace } from "../../machine/mount-namespace.js";
import type { Namespace } from "../../machine/namespace.js";
import { lowerPriority } from "../../machine/priority.js";
import { sendSignal } from "../../machine/processes.js";
import { spawnIn } from "../../machine/spawn.js";
import type { CommandResult } from "../../model/result.js";
import { type Launch, modeOfFile, type PreparedRouter } from "../../routers/driver.js";
import type { Entrance } from "../common/testbed.js";
import { CommandOutput, type CommandRequest, type Daemon } from "./node-runtime.js";
import type { NodeEnvironment, Site } from "./node-runtime.js";

/** How long output may trail the end of a command that has left something running with its pipes. */
const OUTPUT_GRACE: Millis = 200;

interface Ending {
  exitCode?: number;
  signal?: string;
  shortMessage?: string;
}

/** A daemon that reloads never sees half a file. Some are keys. */
export function writePrivateFiles(directory: string, files: Record<string, string>): void {
  for (const [name, content] of Object.entries(files)) {
    const path = join(directory, name);
    writeFileSync(`${path}.new`, content, { mode: 0o600 });
    renameSync(`${path}.new`, path);
  }
}

/** One node's, by daemon. */
export class HostSites {
  readonly plain: HostSite;
  private readonly sites = new Map<string, HostSite>();

  constructor(
    private readonly namespace: Namespace,
    private readonly directory: string,
    private readonly niceness = 0,
  ) {
    this.plain = new HostSite(namespace, directory);
  }

  of({ kind }: PreparedRouter): HostSite {
    return entryOf(this.sites, kind, () => new HostSite(this.namespace, this.directory, kind, this.niceness));
  }

  async close(): Promise<void> {
    await Promise.all([...this.sites.values()].map((site) => site.close()));
  }
}

export class HostSite implements Site {
  private launch: Launch | undefined;
  private mounts: MountNamespace | undefined;
  private mounting: Promise<unknown> | undefined;

  constructor(
    private readonly namespace: Namespace,
    private readonly directory: string,
    private readonly name = "",
    private readonly niceness = 0,
    /** A process whose files are to be used in place of the host's. */
    private readonly imagePid?: number,
  ) {}

  async install(launch: Launch): Promise<void> {
    this.launch = launch;
    writePrivateFiles(this.directory, launch.files);
    if (!launch.placedFiles) return;
    const root = join(this.directory, `${this.name}.files`);
    const files: Record<string, string> = {};
    for (const [path, content] of Object.entries(launch.placedFiles)) {
      mkdirSync(dirname((files[path] = join(root, path))), { recursive: true });
      // In place, since a mount follows the file and not its name.
      writeFileSync(files[path], content, { mode: modeOfFile(content) });
    }
    const staging = join(this.directory, "staging");
    mkdirSync(staging, { recursive: true });
    const { imagePid: pid } = this;
    const { workingDirectory = "/" } = launch;
    const image = pid === undefined ? undefined : { pid, changes: `${root}.changes`, workingDirectory };
    const kept = [dirname(this.directory), ...(image ? [] : [workingDirectory])];
    await (this.mounting ??= MountNamespace.create(this.namespace, { files, staging, kept, image }).then(
      (mounts) => (this.mounts = mounts),
    ));
  }

  start(environment: NodeEnvironment, logPath: string): Promise<Daemon> {
    const { command, inheritsEnvironment = false, workingDirectory, environment: own } = this.launch!;
    const log = openSync(logPath, "a");
    try {
      // execa takes any descriptor, though its types know only those up to 9.
      const stdio = ["ignore", log as 3, log as 3] as const;
      const options = { stdio, env: { ...environment, ...own }, extendEnv: inheritsEnvironment };
      const child = spawnIn(this.place(workingDirectory), command, options);
      const ended = child.then(({ exitCode, signal, shortMessage }: Ending) =>
        signal
          ? `was killed by ${signal}`
          : exitCode === undefined
            ? `could not start: ${shortMessage}`
            : `exited with ${exitCode}`,
      );
      if (child.pid === undefined) return ended.then((how) => Promise.reject(new Error(`${command[0]} ${how}`)));
      lowerPriority(child.pid, this.niceness, () => child.exitCode === null && child.signalCode === null);
      return Promise.resolve({ pid: child.pid, ended });
    } finally {
      closeSync(log);
    }
  }

  entranceFor(_: string, environment: NodeEnvironment): Entrance {
    const { namespace, mounts } = this;
    return {
      environment: { ...environment, ...this.launch?.environment },
      network: { path: namespace.path, identity: namespace.identity },
      mounts: mounts && { path: mounts.path, identity: mounts.identity, imageDirectory: mounts.imageDirectory },
    };
  }

  /** What the command leaves running in the background goes on until the lab ends. */
  run({ command, timeout, signal }: CommandRequest, environment: NodeEnvironment): Promise<CommandResult> {
    const env = { ...environment, ...this.launch?.environment };
    const child = spawnIn(this.place(), command, {
      env,
      extendEnv: this.imagePid === undefined,
      stdin: "ignore",
      buffer: false,
    });
    const output = new CommandOutput();
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", output.add);
    const kill = (): void => void (child.pid && sendSignal(-child.pid, "SIGKILL"));
    let timer = setTimeout(kill, timeout);
    signal.addEventListener("abort", kill);
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        signal.removeEventListener("abort", kill);
        resolve({ exitCode: child.exitCode ?? undefined, output: output.text });
      };
      child.once("exit", () => {
        clearTimeout(timer);
        timer = setTimeout(() => setImmediate(finish), OUTPUT_GRACE);
      });
      void child.then(finish);
    });
  }

  async close(): Promise<void> {
    await this.mounting?.catch(() => undefined);
    this.mounts?.close();
  }

  private place(workingDirectory = process.cwd()): SpawnPlace {
    const { namespace, mounts } = this;
    return {
      path: namespace.path,
      mounts: mounts && { path: mounts.path, workingDirectory, imageDirectory: mounts.imageDirectory },
    };
  }
}

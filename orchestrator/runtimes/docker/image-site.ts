// A container of the user's image. The image needs nothing of the lab's: the engine copies in the host's `sleep`, to be
// its first process, and the daemon's files.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { buffer } from "node:stream/consumers";
import type Docker from "dockerode";
import { pack } from "tar-stream";
import { InputError, MachineError, messageOf } from "../../../daemon/input/errors.js";
import { requireProgram } from "../../machine/programs.js";
import type { CommandResult } from "../../model/result.js";
import { type Launch, modeOfFile } from "../../routers/driver.js";
import type { Entrance } from "../common/testbed.js";
import {
  type CommandRequest,
  type Daemon,
  hasProgram,
  type NodeEnvironment,
  type Site,
} from "../linux/node-runtime.js";
import type { RunningContainer } from "./container.js";
import type { Queue } from "./engine.js";
import { runCommand, startDaemon } from "./exec.js";
import { librariesOf } from "../linux/image-files.js";

const SLEEPER_HOME = "/.manetlab";

interface ArchivedFile {
  path: string;
  content: string | Buffer;
  mode: number;
}

export interface Sleeper {
  command: string[];
  files: ArchivedFile[];
}

/** With its own loader and libraries, so that it neither needs the image's nor disturbs them. */
export async function portableSleeper(): Promise<Sleeper> {
  const sleep = requireProgram("sleep");
  const libraries = await librariesOf([sleep]);
  const copyOf = (path: string): string => join(SLEEPER_HOME, basename(path));
  const loader = libraries.find((path) => /^ld[-.\d]/.test(basename(path)));
  return {
    command: [...(loader ? [copyOf(loader), "--library-path", SLEEPER_HOME] : []), copyOf(sleep)],
    files: [sleep, ...libraries].map((path) => ({ path: copyOf(path), content: readFileSync(path), mode: 0o755 })),
  };
}

export function filesOf({ files, placedFiles }: Launch, directory: string): ArchivedFile[] {
  const own = Object.entries(files).map(([name, content]) => [join(directory, name), content] as const);
  // An image of a few programs has no /run, and most daemons need one.
  return [["/run/.manetlab", ""] as const, ...own, ...Object.entries(placedFiles ?? {})].map(([path, content]) => {
    return { path, content, mode: modeOfFile(content) };
  });
}

/** The engine resolves the paths within the container, whatever links the image has on the way. */
export async function copyInto(container: Docker.Container, files: readonly ArchivedFile[]): Promise<void> {
  const archive = pack();
  for (const { path, content, mode } of files) archive.entry({ name: path.slice(1), mode }, content);
  archive.finalize();
  await container
    .putArchive(await buffer(archive), { path: "/", noOverwriteDirNonDir: true })
    .catch((error: unknown) => {
      const directory = /cannot overwrite directory "(.*?)"/.exec(messageOf(error))?.[1];
      throw directory ? new InputError(`${directory} is a directory in the image, so "files" cannot name it`) : error;
    });
}

export class ImageSite implements Site {
  /** The files of `launch` are in the container already. */
  constructor(
    private readonly running: RunningContainer,
    private readonly image: Docker.ImageInspectInfo["Config"],
    private readonly directory: string,
    private launch: Launch,
    private readonly host: Site,
    private readonly queue: Queue,
  ) {}

  async install(launch: Launch): Promise<void> {
    const [before, after] = [filesOf(this.launch, this.directory), filesOf(launch, this.directory)];
    this.launch = launch;
    if (JSON.stringify(before) === JSON.stringify(after)) return;
    try {
      await this.queue(() => copyInto(this.running.container, after));
    } catch (error) {
      throw new MachineError(`Docker could not take a daemon's files: ${messageOf(error)}`);
    }
  }

  start(environment: NodeEnvironment, logPath: string): Promise<Daemon> {
    const { workingDirectory } = this.launch;
    const program = { command: this.command(), environment: this.inside(environment), workingDirectory };
    return this.queue(() => startDaemon(this.running, program, logPath));
  }

  entranceFor(program: string, environment: NodeEnvironment): Entrance {
    const outside = this.host.entranceFor(program, this.outside(environment));
    if (!this.has(program)) return outside;
    return { ...outside, environment: this.inside(environment), container: this.running.container.id };
  }

  run(request: CommandRequest, environment: NodeEnvironment): Promise<CommandResult> {
    return this.has(request.command[0]!)
      ? runCommand(this.running, request, this.inside(environment))
      : this.host.run(request, this.outside(environment));
  }

  private command(): string[] {
    const { command, prefersEntrypoint } = this.launch;
    const entrypoint = [this.image.Entrypoint ?? []].flat();
    if (prefersEntrypoint && entrypoint.length > 0) return [...entrypoint, ...command.slice(1)];
    const whole = command.length > 0 ? command : [...entrypoint, ...[this.image.Cmd ?? []].flat()];
    if (whole.length === 0) throw new MachineError('the image has no command of its own; give the router a "command"');
    return whole;
  }

  /** The host's PATH means nothing in an image. */
  private inside({ PATH, ...environment }: NodeEnvironment): Record<string, string> {
    return { ...environment, ...this.launch.environment };
  }

  /** Nor does the image's on the host. */
  private outside(environment: NodeEnvironment): Record<string, string> {
    return { ...environment, ...this.launch.environment, PATH: environment.PATH! };
  }

  private has(program: string): boolean {
    const { pid, searchPath } = this.running;
    return hasProgram(pid, this.launch.environment?.PATH?.split(":") ?? searchPath, program);
  }
}

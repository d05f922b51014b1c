// Programs in a running container: a node's daemon, and commands beside it.
import { appendFileSync } from "node:fs";
import { PassThrough, Writable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import type Docker from "dockerode";
import { MachineError } from "../../../daemon/input/errors.js";
import { sendSignal, startTimeOf } from "../../machine/processes.js";
import type { CommandResult } from "../../model/result.js";
import { CommandOutput, type CommandRequest, type Daemon } from "../linux/node-runtime.js";
import type { RunningContainer } from "./container.js";
import { EngineError } from "./engine.js";

const POLL_PAUSE = 20;

export interface Program {
  command: readonly string[];
  environment: Record<string, string>;
  workingDirectory?: string;
}

export function execOptions({ command, environment, workingDirectory }: Program): Docker.ExecCreateOptions {
  return {
    Cmd: [...command],
    Env: Object.entries(environment).map(([key, value]) => `${key}=${value}`),
    WorkingDir: workingDirectory,
    AttachStdout: true,
    AttachStderr: true,
  };
}

export async function awaitExec(
  exec: Docker.Exec,
  ready: (state: Docker.ExecInspectInfo) => boolean,
): Promise<Docker.ExecInspectInfo> {
  for (; ; await setTimeout(POLL_PAUSE)) {
    const state = await exec.inspect();
    if (ready(state)) return state;
  }
}

export const hasBegun = ({ Pid, ExitCode }: Docker.ExecInspectInfo): boolean => Pid > 0 || ExitCode !== null;
export const hasEnded = ({ Running }: Docker.ExecInspectInfo): boolean => !Running;

export function endOf(stream: NodeJS.ReadableStream): Promise<unknown> {
  return new Promise((resolve) => stream.on("close", resolve).on("end", resolve).on("error", resolve));
}

interface Execution {
  /** 0 if the program could not be started. */
  pid: number;
  exitCode: () => Promise<number | null>;
}

async function execute(
  { docker, container }: RunningContainer,
  program: Program,
  output: Writable,
): Promise<Execution> {
  const exec = await container.exec(execOptions(program));
  const stream = await exec.start({});
  docker.modem.demuxStream(stream, output, output);
  const closed = endOf(stream);
  const { Pid: pid } = await awaitExec(exec, hasBegun);
  return { pid, exitCode: async () => (await closed.then(() => awaitExec(exec, hasEnded))).ExitCode };
}

export async function startDaemon(running: RunningContainer, program: Program, logPath: string): Promise<Daemon> {
  const log = new Writable({
    write(piece: Buffer, _, done) {
      try {
        appendFileSync(logPath, piece);
      } catch {
        // Output can still come when the lab's directory has gone.
      }
      done();
    },
  });
  const { pid, exitCode } = await execute(running, program, log);
  if (pid === 0) {
    const { command, workingDirectory } = program;
    const [place, needed] = workingDirectory ? [` in ${workingDirectory}`, "that directory, and "] : ["", ""];
    throw new MachineError(
      `the image cannot run "${command[0]}"${place} (exit code ${await exitCode()}); it must have ${needed}that program, with its libraries or its interpreter`,
    );
  }
  return { pid, reaper: running.pid, ended: exitCode().then((code) => `exited with ${code}`, whenLost(pid)) };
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

export async function runCommand(
  running: RunningContainer,
  { command, timeout, signal }: CommandRequest,
  environment: Record<string, string>,
): Promise<CommandResult> {
  const output = new CommandOutput();
  const text = new PassThrough({ encoding: "utf8" }).on("data", output.add);
  const { pid, exitCode } = await execute(running, { command, environment }, text);
  let killed = false;
  const kill = (): void => {
    killed = true;
    // The engine gives each a session of its own.
    if (pid > 0) sendSignal(-pid, "SIGKILL");
  };
  const timer = globalThis.setTimeout(kill, signal.aborted ? 0 : timeout);
  signal.addEventListener("abort", kill);
  try {
    const code = await exitCode();
    return { exitCode: killed ? undefined : (code ?? undefined), output: output.text };
  } catch (error) {
    // Its container has been removed with the lab.
    if (killed) return { exitCode: undefined, output: output.text };
    throw error;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", kill);
  }
}

// A daemon in Docker: inside the node's container, or from an image of its own in that container's network.
import { appendFileSync } from "node:fs";
import { Writable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import type Docker from "dockerode";
import { MachineError } from "../../../daemon/input/errors.js";
import { sendSignal, startTimeOf } from "../../machine/processes.js";
import type { Daemon, DaemonStart } from "../linux/node-runtime.js";
import { EngineError } from "./watchdog.js";

/** The host's PATH means nothing in an image. */
export function containerEnvironment({ environment: { PATH, ...rest } }: DaemonStart): string[] {
  return Object.entries(rest).map(([key, value]) => `${key}=${value}`);
}

export async function executeIn(docker: Docker, container: Docker.Container, daemon: DaemonStart): Promise<Daemon> {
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
export async function runContainer(
  docker: Docker,
  container: Docker.Container,
  { logPath }: DaemonStart,
): Promise<Daemon> {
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

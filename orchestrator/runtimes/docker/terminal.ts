// Runs a program in a container with this process's own streams, as `docker exec -it` does.
import type Docker from "dockerode";
import { sendSignal } from "../../machine/processes.js";
import { awaitExec, endOf, execOptions, hasBegun, hasEnded, type Program } from "./exec.js";

/** Gives its exit code. The signals that are `passedOn` go to it, and do not end this process. */
export async function execAttached(
  docker: Docker,
  containerId: string,
  program: Program,
  passedOn: Iterable<NodeJS.Signals>,
): Promise<number> {
  const { stdin, stdout, stderr } = process;
  const Tty = Boolean(stdin.isTTY && stdout.isTTY);
  const exec = await docker.getContainer(containerId).exec({ ...execOptions(program), AttachStdin: true, Tty });
  const stream = await exec.start({ hijack: true, stdin: true, Tty });
  const closed = endOf(stream);
  const resize = (): void => void exec.resize({ h: stdout.rows, w: stdout.columns }).catch(() => undefined);
  if (Tty) stream.pipe(stdout, { end: false });
  else docker.modem.demuxStream(stream, stdout, stderr);
  try {
    if (Tty) stdin.setRawMode(true);
    stdin.pipe(stream);
    const { Pid: pid } = await awaitExec(exec, hasBegun);
    for (const signal of passedOn) process.on(signal, () => pid > 0 && sendSignal(pid, signal));
    if (Tty) stdout.on("resize", resize).emit("resize");
    await closed;
    return (await awaitExec(exec, hasEnded)).ExitCode ?? 1;
  } finally {
    if (Tty) stdin.setRawMode(false);
    stdin.destroy();
    stream.destroy();
  }
}

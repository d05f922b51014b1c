import { execa } from "execa";
import { requireProgram } from "#orchestrator/machine/programs.js";

/** Gives what it printed, its time, its CPU time with all of its threads and children, and its most resident memory. */
export async function measured(...command) {
  const { stdout, stderr } = await execa(requireProgram("time", "time"), ["--format", "%e %U %S %M", ...command]);
  const [seconds, user, system, kilobytes] = stderr.split("\n").at(-1).split(" ").map(Number);
  return { stdout, seconds, cpuSeconds: user + system, megabytes: (1024 * kilobytes) / 1e6 };
}

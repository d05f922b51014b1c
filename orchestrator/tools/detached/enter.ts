// Runs the host's program in a node's network, as if the user had started it.
import { closeSync, openSync, readlinkSync } from "node:fs";
import { MachineError } from "../../../daemon/input/errors.js";
import { runInOurPlace } from "../../machine/user-namespace.js";
import { ENDING_SIGNALS } from "../../machine/interruption.js";
import { OWNER_VARIABLE } from "../../machine/lab-directory.js";
import { inForeground, readProc } from "../../machine/processes.js";
import { requireProgram } from "../../machine/programs.js";
import { askLab, type Entrance } from "./protocol.js";
import type { RecordedLab } from "./inventory.js";

const KEYBOARD_SIGNALS: readonly NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];

/** Gives the command's exit code. */
export async function execInNode(lab: RecordedLab, node: string, command: readonly string[]): Promise<number> {
  const { pid, network, environment } = await askLab(lab, { command: "enter", node });
  const descriptor = openNetwork(network);
  const sameUsers = readProc(pid, "ns/user") === readProc(process.pid, "ns/user");
  const entering = [
    requireProgram("nsenter"),
    ...(sameUsers ? [] : [`--user=/proc/${pid}/ns/user`, "--preserve-credentials"]),
    `--net=/proc/${process.pid}/fd/${descriptor}`,
  ];
  const PATH = [environment.PATH!.split(":")[0], process.env.PATH, environment.PATH].filter(Boolean).join(":");
  return runInOurPlace([...entering, "--", ...command], {
    env: { ...environment, PATH, [OWNER_VARIABLE]: lab.record.owner },
    ifWeDie: "KILL",
    caught: new Set([...ENDING_SIGNALS, ...KEYBOARD_SIGNALS]),
    hasItAlready: (signal) => KEYBOARD_SIGNALS.includes(signal) && inForeground(process.pid),
  }).finally(() => closeSync(descriptor));
}

/** If the lab is going away, the path may by now lead to something else, where the command must not run. */
function openNetwork({ path, identity }: Entrance["network"]): number {
  try {
    const descriptor = openSync(path, "r");
    if (readlinkSync(`/proc/self/fd/${descriptor}`) === identity) return descriptor;
    closeSync(descriptor);
  } catch {
    // Told below.
  }
  throw new MachineError("cannot enter the node's network: the lab is being removed, or is in another container");
}

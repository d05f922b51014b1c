// A lab holds descriptors for each of its nodes. One that ran out of them half way could not even remove itself.
import { readdirSync } from "node:fs";
import { MachineError } from "../../daemon/input/errors.js";
import { readProc } from "./processes.js";

/** A node's namespace and two netlink sockets, one for probes, and two more for a daemon in a container. */
export const FILES_PER_NODE = { netns: 4, docker: 6 } as const;

/** The hub's, and the pipes of the programs that it starts. */
const FILES_PER_HUB = 24;

export const OPEN_FILES_REMEDY = 'raise the hard limit: "ulimit -Hn", or nofile in /etc/security/limits.conf';

/** Node has raised it to the hard limit. */
export function openFilesLimit(): number {
  return Number(/^Max open files\s+(\d+)/m.exec(readProc(process.pid, "limits") ?? "")?.[1]);
}

/** Counts only what a node has in every runtime, so as to refuse too few labs rather than too many. */
export function requireOpenFiles(nodes: number): void {
  const needed = readdirSync("/proc/self/fd").length + FILES_PER_HUB + nodes * FILES_PER_NODE.netns;
  const limit = openFilesLimit();
  if (needed > limit)
    throw new MachineError(
      `${nodes} nodes need at least ${needed} open files, and the limit is ${limit}; ${OPEN_FILES_REMEDY}; or use --runtime sim`,
    );
}

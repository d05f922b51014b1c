// The kernel's limits that a large lab meets.
import { readdirSync, readFileSync } from "node:fs";
import { MachineError } from "../../daemon/input/errors.js";
import { FAMILIES } from "../../daemon/wire/address.js";
import { readProc } from "./processes.js";

// The kernel has one ARP table and one for IPv6 neighbours, shared by all namespaces. When one is full, packets to a
// new neighbour are dropped, which looks just like a fault of the routing protocol.

/** Room for 512 nodes that all hear each other. */
const AMPLE_ENTRIES = 262_144;

/** The command that raises the limit from what it is. */
export function neighborRemedy(present = 0): string {
  const limit = Math.max(AMPLE_ENTRIES, 2 * present);
  const settings = FAMILIES.map(
    (family) => `net.${family}.neigh.default.gc_thresh2=${limit / 2} net.${family}.neigh.default.gc_thresh3=${limit}`,
  );
  return `sudo sysctl -w ${settings.join(" ")}`;
}

function readIfThere(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}

/** The most entries that the smaller table holds. Nothing in a container, which cannot see the setting. */
export function neighborLimit(): number | undefined {
  const limits = FAMILIES.flatMap((family) => readIfThere(`/proc/sys/net/${family}/neigh/default/gc_thresh3`) ?? []);
  return limits.length > 0 ? Math.min(...limits.map(Number)) : undefined;
}

/** The largest n for which n nodes, each with an entry for every other, fit. */
export function nodesThatFit(entries: number): number {
  return Math.floor((1 + Math.sqrt(1 + 4 * entries)) / 2);
}

export interface NeighborTable {
  /** Such as "IPv4 neighbour table". */
  name: string;
  timesFull: number;
  limit: number;
  /** On a cluster. */
  machine?: string;
}

/** Gives a function that has a warning for each table which has overflowed since this call. */
export function watchNeighborTables(read: () => NeighborTable[]): () => string[] {
  const before = read();
  return () =>
    read()
      .filter(({ timesFull }, index) => timesFull > (before[index]?.timesFull ?? Infinity))
      .map(
        ({ name, limit, machine = "the host" }) =>
          `${machine}'s ${name} overflowed, so packets may have been lost that no link dropped; run: ${neighborRemedy(limit)}`,
      );
}

// A lab holds descriptors for each of its nodes. One that ran out of them half way could not even remove itself.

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

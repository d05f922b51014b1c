// The kernel's limits that a large lab meets.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { MachineError } from "../../daemon/input/errors.js";
import { readProc } from "./processes.js";

// The kernel has one ARP table and one for IPv6 neighbours, shared by all namespaces. When one is full, packets to a
// new neighbour are dropped, which looks just like a fault of the routing protocol.

const TABLES = { ipv4: "arp_cache", ipv6: "ndisc_cache" } as const;

/** Only the host's own network shows the counters. A lab in a user namespace sees it through init or its parent. */
const countersDirectories = (): string[] => ["self", 1, process.ppid].map((pid) => `/proc/${pid}/net/stat`);

/** Room for 512 nodes that all hear each other. */
const AMPLE_ENTRIES = 262_144;

/** The command that raises the limit from what it is. */
export function neighborRemedy(present = 0): string {
  const limit = Math.max(AMPLE_ENTRIES, 2 * present);
  const settings = Object.keys(TABLES).map(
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
  const limits = Object.keys(TABLES).flatMap(
    (family) => readIfThere(`/proc/sys/net/${family}/neigh/default/gc_thresh3`) ?? [],
  );
  return limits.length > 0 ? Math.min(...limits.map(Number)) : undefined;
}

/** The largest n for which n nodes, each with an entry for every other, fit. */
export function nodesThatFit(entries: number): number {
  return Math.floor((1 + Math.sqrt(1 + 4 * entries)) / 2);
}

/** The file has a line of headings, and then a line of hexadecimal numbers for each processor. */
function timesFull(path: string): number | undefined {
  const [headings = [], ...processors] = (readIfThere(path) ?? "")
    .trim()
    .split("\n")
    .map((line) => line.trim().split(/\s+/));
  const column = headings.indexOf("table_fulls");
  return column < 0 ? undefined : processors.reduce((sum, row) => sum + parseInt(row[column]!, 16), 0);
}

/** Gives a function that has a warning for each table which has overflowed since this call. */
export function watchNeighborTables(directories: readonly string[] = countersDirectories()): () => string[] {
  const watched = Object.entries(TABLES).flatMap(([family, file]) => {
    const path = directories.map((directory) => join(directory, file)).find((one) => timesFull(one) !== undefined);
    if (path === undefined) return [];
    const table = `the host's ${family.replace("ip", "IP")} neighbour table`;
    const warning = `${table} overflowed, so packets may have been lost that no link dropped; run: ${neighborRemedy(neighborLimit())}`;
    return [{ path, before: timesFull(path) ?? Infinity, warning }];
  });
  return () => watched.filter(({ path, before }) => (timesFull(path) ?? 0) > before).map(({ warning }) => warning);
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

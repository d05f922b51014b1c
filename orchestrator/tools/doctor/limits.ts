// How large a lab this machine has room for.
import { readFileSync } from "node:fs";
import { freemem } from "node:os";
import { neighborLimit, neighborRemedy, nodesThatFit } from "../../machine/neighbor-tables.js";
import { FILES_PER_NODE, OPEN_FILES_REMEDY, openFilesLimit } from "../../machine/open-files.js";
import type { Finding } from "./finding.js";

/** A limit that allows fewer nodes is worth raising. */
const AMPLE_NODES = 100;

/** With room for flows and commands. */
const FILES_PER_LAB = 64;

/** The hub's, and the lab's own in a user namespace. */
const NAMESPACES_PER_LAB = 2;

const MEBIBYTE = 1 << 20;

function room(name: string, detail: string, fitting: number, remedy: string, kind = ""): Finding {
  const nodes = Math.max(0, Math.floor(fitting));
  const ample = nodes >= AMPLE_NODES;
  return {
    name,
    status: ample ? "ok" : "limited",
    detail: `${detail}: room for ${nodes} nodes${kind}`,
    nodes,
    ...(!ample && { remedy }),
  };
}

export function openFiles(): Finding {
  const limit = openFilesLimit();
  return room("open files", `limit ${limit}`, (limit - FILES_PER_LAB) / FILES_PER_NODE.docker, OPEN_FILES_REMEDY);
}

export function namespaceLimit(): Finding {
  const name = "namespace limit";
  try {
    const limit = Number(readFileSync("/proc/sys/user/max_net_namespaces", "utf8"));
    const remedy = "sudo sysctl -w user.max_net_namespaces=65536";
    return room(name, `${limit} network namespaces`, limit - NAMESPACES_PER_LAB, remedy);
  } catch {
    return { name, status: "unknown", detail: "user.max_net_namespaces cannot be read" };
  }
}

export function memory(daemonBytes: number | undefined): Finding {
  const free = Math.min(freemem(), process.availableMemory());
  const available = `${Math.round(free / MEBIBYTE)} MiB available`;
  if (!daemonBytes) return { name: "memory", status: "unknown", detail: `${available}; no daemon could be measured` };
  const detail = `${available}, and an idle manetd takes ${Math.round(daemonBytes / MEBIBYTE)} MiB`;
  return room("memory", detail, free / daemonBytes, "larger labs fit in --runtime sim", " at most");
}

/** The command is given whatever the limit, since no lab can raise it for itself. */
export function neighborTables(limit: number | undefined = neighborLimit()): Finding {
  const name = "neighbour tables";
  const remedy = `for more, on the host: ${neighborRemedy(limit)}`;
  if (limit === undefined)
    return { name, status: "unknown", detail: "the host's limits cannot be seen from this network namespace", remedy };
  const detail = `gc_thresh3 is ${limit}, for all labs and the host together`;
  return { ...room(name, detail, nodesThatFit(limit), remedy, " that all hear each other"), remedy };
}

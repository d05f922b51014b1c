// The format of `ls --json`. Keys are only ever added within a version.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { askLab, LAB_SOCKET, type LabStatus } from "./protocol.js";
import { type RecordedLab, takeInventory } from "./inventory.js";

export const LISTING_VERSION = 1;

export type LabState = "up" | "degraded" | "busy" | "silent" | "running" | "dead" | "unknown" | "unreadable";

export interface ListedLab extends LabStatus {
  id: string;
  state: LabState;
  directory: string;
  /** These are absent if the record cannot be read. */
  name?: string;
  runtime?: string;
  nodes?: number;
  startedAt?: string;
  /** Of the process that holds the lab, while it lives. */
  pid?: number;
}

const NOTHING_KNOWN: LabStatus = { deadRouters: [], troubles: [], warnings: [] };

export async function listLabs(): Promise<ListedLab[]> {
  const { labs, unreadable } = takeInventory();
  const recorded = labs.map(async (lab): Promise<ListedLab> => {
    const { id, path: directory, owner } = lab;
    const { name, runtime, nodes, startedAt } = lab.record;
    const pid = owner.state === "alive" ? owner.pid : undefined;
    return { name, id, runtime, nodes, startedAt, pid, directory, ...NOTHING_KNOWN, ...(await conditionOf(lab)) };
  });
  return [
    ...(await Promise.all(recorded)),
    ...unreadable.map(({ id, path: directory, problem }): ListedLab => {
      return { id, state: "unreadable", directory, ...NOTHING_KNOWN, troubles: [problem] };
    }),
  ];
}

async function conditionOf(lab: RecordedLab): Promise<Partial<LabStatus> & { state: LabState }> {
  if (lab.owner.state !== "alive") return { state: lab.owner.state };
  if (!lab.detached) return { state: "running" };
  try {
    const status = await askLab(lab, { command: "status" });
    return { state: status.deadRouters.length > 0 ? "degraded" : "up", ...status };
  } catch {
    return { state: existsSync(join(lab.path, LAB_SOCKET)) ? "silent" : "busy" };
  }
}

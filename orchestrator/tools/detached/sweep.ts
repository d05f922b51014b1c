// Removes what dead labs left. A thing goes only if it has the mark of a lab of this home whose owner is dead.
import { setTimeout } from "node:timers/promises";
import pLimit from "p-limit";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import {
  endStrays,
  isOfThisHome,
  type LabRecord,
  ownerState,
  removeLabDirectory,
} from "../../machine/lab-directory.js";
import { sendSignal } from "../../machine/processes.js";
import { outerUserId } from "../../machine/user-namespace.js";
import { removeContainer } from "../../runtimes/docker/container.js";
import { connectEngine, dockerHost, isGone, LABELS } from "../../runtimes/docker/engine.js";
import { type RecordedLab, takeInventory } from "./inventory.js";
import { removeAbandonedNames } from "./name-claims.js";

const REMOVALS_AT_ONCE = 6;

/** Docker's answer while another removal of the same container is under way. */
const CONFLICT = 409;
const CONFLICT_PAUSE = 200;
const ROUNDS = 300;

export interface Sweeping {
  labs: string[];
  containers: number;
  /** On clusters. */
  jobs: number;
  processes: number;
  /** What is still there and needs the user, and why. */
  left: string[];
  warnings: string[];
}

type IsDead = (mark: string) => boolean;

export async function sweepHome(force = false): Promise<Sweeping> {
  const { labs, unreadable } = takeInventory();
  const dead = labs.filter(({ owner }) => owner.state === "dead");
  const orphaned: IsDead = (mark) => isOfThisHome(mark) && ownerState(mark).state === "dead";
  const sweeping = await sweep(dead, orphaned, outerUserId() === 0 ? [dockerHost()] : [], () => force);
  for (const { path, problem, empty } of unreadable) {
    if (empty) removeLabDirectory(path);
    else sweeping.left.push(`${path}: its record cannot be read (${problem}); if it is of no use, remove it yourself`);
  }
  for (const { path } of labs.filter(({ owner }) => owner.state === "unknown"))
    sweeping.left.push(`${path}: its owner cannot be seen from here; run "manetlab clean" where the lab was started`);
  return sweeping;
}

/** Their owners must have ended. The user has named them, so they go even if their engine is gone. */
function sweepLabs(dead: readonly RecordedLab[], force = false): Promise<Sweeping> {
  return sweep(
    dead,
    () => false,
    [],
    (problem) => force || isGone(problem),
  );
}

/** `doWithout` says whether the labs of an engine that cannot be reached go all the same. */
async function sweep(
  dead: readonly RecordedLab[],
  orphaned: IsDead,
  moreEngines: string[],
  doWithout: (problem: string) => boolean,
): Promise<Sweeping> {
  const isDead: IsDead = (mark) => dead.some(({ record }) => record.owner === mark) || orphaned(mark);
  const sweeping: Sweeping = { labs: [], containers: 0, jobs: 0, processes: 0, left: [], warnings: [] };
  const unswept = new Set<string | undefined>();
  const recorded = new Set(dead.flatMap(({ record }) => record.dockerHost ?? []));
  for (const host of new Set([...recorded, ...moreEngines])) {
    try {
      const removed = await removeContainers(host, isDead);
      if (typeof removed === "number") sweeping.containers += removed;
      else if (recorded.has(host)) throw new Error(removed);
    } catch (error) {
      const [problem = ""] = messageOf(error).split(";");
      if (doWithout(problem)) {
        sweeping.warnings.push(`${problem}; if it comes back, "manetlab clean" removes its stopped containers`);
        continue;
      }
      unswept.add(host);
      sweeping.left.push(
        `containers may remain, so their labs' records are kept: ${problem}; try again when it is back, or add --force`,
      );
    }
  }
  const { ended, spared } = await endStrays(isDead);
  sweeping.processes = ended;
  for (const pid of spared)
    sweeping.left.push(`process ${pid} is in a dead lab's network, but has a terminal; end it yourself`);
  for (const { path, record } of dead.filter((lab) => !unswept.has(lab.record.dockerHost))) {
    try {
      if (await removeJob(record)) sweeping.jobs++;
    } catch (error) {
      const [problem = ""] = messageOf(error).split(";");
      if (!doWithout(problem)) {
        sweeping.left.push(
          `the Job ${record.job} may remain, so its record is kept: ${problem}; try again, or add --force`,
        );
        continue;
      }
      sweeping.warnings.push(`${problem}; the Job ${record.job} goes by itself once its pods have ended`);
    }
    removeLabDirectory(path);
    sweeping.labs.push(record.name);
  }
  removeAbandonedNames();
  return sweeping;
}

/** Gives whether there was one. */
async function removeJob({ cluster, job }: LabRecord): Promise<boolean> {
  if (!cluster) return false;
  const { AgentJob } = await import("../../runtimes/kubernetes/agent-job.js");
  const { Cluster } = await import("../../runtimes/kubernetes/cluster.js");
  return new AgentJob(new Cluster(cluster), job).remove();
}

/** Gives how many, or why there is no engine. */
async function removeContainers(host: string, isDead: IsDead): Promise<number | string> {
  const docker = await connectEngine(host);
  if (typeof docker === "string") return docker;
  const removed = new Set<string>();
  // The engine may still be working on the dead lab's last requests, so look until there is nothing.
  for (let round = 0; round < ROUNDS; round++) {
    const marked = await docker.listContainers({ all: true, filters: { label: [LABELS.lab, LABELS.owner] } });
    const found = marked.filter(({ Labels }) => isDead(Labels[LABELS.owner]!));
    if (found.length === 0) return removed.size;
    await pLimit(REMOVALS_AT_ONCE).map(found, async ({ Id }) => {
      removed.add(Id);
      await removeContainer(docker.getContainer(Id)).catch((error: { statusCode?: number }) => {
        if (error.statusCode !== CONFLICT) throw error as Error;
        return setTimeout(CONFLICT_PAUSE);
      });
    });
  }
  throw new Error(`the Docker engine at ${host} does not finish removing them`);
}

const STOP_TIMEOUT: Millis = 60_000;
const STOP_TIMEOUT_PER_NODE: Millis = 1000;
const POLL_INTERVAL: Millis = 20;

/** Each owner is asked to remove its lab. Whatever it leaves is then removed as a dead lab's would be. */
export async function takeDown(labs: readonly RecordedLab[], force = false): Promise<Sweeping> {
  for (const { id, record } of labs) {
    await end(record.owner, ["SIGTERM", "SIGCONT"], STOP_TIMEOUT + STOP_TIMEOUT_PER_NODE * record.nodes);
    await end(record.owner, ["SIGKILL"], STOP_TIMEOUT);
    if (ownerState(record.owner).state !== "dead")
      throw new MachineError(`the owner of ${id} cannot be ended from here; run this where the lab was started`);
  }
  return sweepLabs(labs, force);
}

async function end(mark: string, signals: NodeJS.Signals[], timing: Millis): Promise<void> {
  const owner = ownerState(mark);
  if (owner.state !== "alive") return;
  for (const signal of signals) sendSignal(owner.pid, signal);
  const deadline = performance.now() + timing;
  while (ownerState(mark).state === "alive" && performance.now() < deadline) await setTimeout(POLL_INTERVAL);
}

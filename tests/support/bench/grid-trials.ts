// The trials of the grid benchmark. Each takes a running lab and gives figures, whichever daemon the lab runs.
import { randomStream } from "#orchestrator/model/random.js";
import { ownCpuSeconds } from "../processor-time.js";
import { reachableShare, routeChangesSince } from "../route-changes.js";
import { mean } from "../statistics.js";
import { ratesBetween, readRouters } from "./measures.js";

/** Of the daemons' starts. Those that start together stay in phase, and share packets unusually well. */
export const SPREAD = "11s";

/** From the launch to the window in which a network counts as settled. */
export const SETTLE_SECONDS = 75;

const PATIENCE = "60s";

/** As long as the longest HELLO interval, so that cuts fall anywhere between two HELLOs. */
const LONGEST_PAUSE = 4000;

/** The moment of the route change that left no fault, or Infinity if none did in time. */
async function convergedAt(lab) {
  const { passed, message } = await lab.expect("converged", { within: PATIENCE });
  lab.labState.signal.throwIfAborted();
  if (!passed) console.error(`${lab.plan.name}: ${message}`);
  return passed ? lab.labState.lastChangeAt : Infinity;
}

const sleep = ({ labState }, duration) => labState.testbed.drive(labState.sleep(duration));

/** `seconds` count from the launch. */
export const sleepUntil = (lab, seconds) => sleep(lab, 1000 * seconds - lab.labState.elapsed());

/** `cpuBefore` is what this process had used when the first daemon was about to be started. */
export async function launchTrial(lab, cpuBefore) {
  const launch = ((await convergedAt(lab)) - lab.labState.journal.startedAt) / 1000;
  const labCpu = ownCpuSeconds() - cpuBefore;
  return { launch, labCpu, launchCpu: (await readRouters(lab)).cpuSeconds * lab.plan.routers.size };
}

/** Watches the network from `settle` seconds after its launch, for `window` seconds. */
export async function windowTrial(lab, { settle, window }) {
  await sleepUntil(lab, settle);
  const before = await readRouters(lab);
  const shares = [];
  for (let second = 1; second <= window; second++) {
    await sleep(lab, before.at + 1000 * second - lab.labState.now());
    shares.push(reachableShare(lab));
  }
  const after = await readRouters(lab);
  const { changes, linkLosses } = routeChangesSince(lab, before.at);
  const routerMinutes = (lab.plan.routers.size * (after.at - before.at)) / 60_000;
  return {
    ...ratesBetween(before, after),
    churn: changes / routerMinutes,
    linkLosses: linkLosses / routerMinutes,
    reachable: 100 * mean(shares),
  };
}

/** Links within a row, the most central first, and one to a row: so the grid stays whole as they are cut in turn. */
export function linksToCut(side) {
  const middle = Math.floor((side - 1) / 2);
  const rows = Array.from({ length: side }, (_, row) => row).sort(
    (a, b) => Math.abs(a - middle) - Math.abs(b - middle),
  );
  return rows.map((row) => {
    const left = row * side + middle + (row % 2 === middle % 2 ? 0 : 1);
    return `n${left} -- n${left + 1}`;
  });
}

export async function repairTrial(lab, links) {
  const random = randomStream(lab.plan.seed, "cuts");
  const repairs = [];
  for (const link of links) {
    await sleep(lab, LONGEST_PAUSE * random());
    await lab.cut(link);
    const cutAt = lab.labState.now();
    repairs.push(((await convergedAt(lab)) - cutAt) / 1000);
    if (repairs.at(-1) === Infinity) break;
  }
  return repairs;
}

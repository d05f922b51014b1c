// The process that holds a detached lab. It leaves `up` behind, and removes the lab when it gets SIGTERM.
import { once } from "node:events";
import { join } from "node:path";
import { Lab, type Progress } from "../../engine/lab.js";
import { planOfPortable, type RunPlan } from "../../engine/load-plan.js";
import { interruption } from "../../machine/interruption.js";
import { refusalOf } from "../../machine/refusal.js";
import { TerminalReport } from "../../report/terminal.js";
import { attemptPlan, type RunOptions } from "../run.js";
import { answerOf } from "../work-answer.js";
import { DetachedLab } from "./detached-lab.js";
import { labNameFrom } from "./lab-names.js";
import { serveLab } from "./lab-server.js";
import { claimName } from "./name-claims.js";
import { LAB_SOCKET, STAY, type UpRequest, type UpReport } from "./protocol.js";

function tell(report: UpReport): Promise<void> {
  return new Promise((resolve) => process.send!(report, () => resolve()));
}

/** Until `up` has said that the lab is to stay, its going away ends the lab as a signal does. */
function ending(): AbortSignal {
  const signal = interruption({ outlivesParent: true });
  const abandon = (): void => void process.emit("SIGHUP", "SIGHUP");
  if (!process.connected) abandon();
  process.on("disconnect", abandon).on("message", (message) => {
    if (message === STAY) process.off("disconnect", abandon).disconnect();
  });
  return signal;
}

async function supervise({ scenario, options }: UpRequest, signal: AbortSignal): Promise<void> {
  const plan = planOfPortable(scenario, options);
  const name = options.name ?? labNameFrom(plan.name);
  const report = new TerminalReport({
    write(progress) {
      void tell({ progress: String(progress) });
      return true;
    },
    isTTY: false,
    columns: 0,
  });
  let detached: DetachedLab | undefined;
  const onProgress = (progress: Progress): void => {
    if (progress.kind === "built") detached = new DetachedLab(progress.lab);
    if (progress.kind !== "step" && progress.kind !== "verdict") report.onProgress(progress);
  };
  const releaseName = claimName(name);
  try {
    if (options.keep) detached = await keepIfFailed(plan, { ...options, name, signal, onProgress: report.onProgress });
    else await Lab.start({ ...plan, steps: [] }, { ...options, name, signal, onProgress });
    if (detached) await hold(detached, name);
  } finally {
    releaseName();
  }
}

async function keepIfFailed(plan: RunPlan, options: RunOptions): Promise<DetachedLab | undefined> {
  const { kept, ...ending } = await attemptPlan(plan, options);
  await tell({ ending: answerOf(ending) });
  if (!kept) return undefined;
  await kept.labState.reopen();
  if (options.signal?.aborted) kept.labState.abort(options.signal.reason);
  const detached = new DetachedLab(kept);
  detached.noteDeaths();
  return detached;
}

async function hold(detached: DetachedLab, name: string): Promise<void> {
  const { lab, testbed } = detached;
  const { signal } = lab.labState;
  try {
    await detached.daemonsListening();
    const stopServing = await serveLab(join(testbed.directory.path, LAB_SOCKET), (request) => detached.answer(request));
    if (!signal.aborted) await Promise.all([once(signal, "abort"), tell({ ready: { name, ...detached.status() } })]);
    stopServing();
  } finally {
    await lab.close();
  }
}

// The pipe is there for a failure to start, and closes when `up` returns.
process.stderr.on("error", () => undefined);
const [request] = (await once(process, "message")) as [UpRequest];
try {
  await supervise(request, ending());
} catch (error) {
  await tell({ error: refusalOf(error) });
}
process.exit();

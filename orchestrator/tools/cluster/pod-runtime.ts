// What a pod of `--cluster` can run. None of it depends on this machine's privileges or network tools.
import { InputError, MachineError } from "../../../daemon/input/errors.js";
import { checkedRuntime, checkSteps } from "../../engine/lab.js";
import type { RunPlan } from "../../engine/load-plan.js";
import type { RuntimeName } from "../../model/result.js";
import { checkRouter, type Machine } from "../../routers/driver.js";
import { everyRouter } from "../../scenario/plan.js";
import type { RunOptions } from "../run.js";

export interface PodRuntime {
  name: "sim" | "netns";
  /** Those that its nodes will run, by name or path. */
  programs: string[];
}

const IN_PODS = "--cluster runs each lab within one pod, in netns or sim";

export function checkClusterFlags({ runtime, keep, machines }: RunOptions): void {
  if (runtime === "docker") throw new InputError(`${IN_PODS}, and a pod has no Docker engine; use --runtime netns`);
  if (runtime === "kubernetes" || machines !== undefined)
    throw new InputError(`${IN_PODS}; to spread one lab over machines, use --runtime kubernetes without --cluster`);
  if (keep) throw new InputError("--keep cannot be used with --cluster, whose pods end with the command");
}

/** A result runs where it ran before, unless the user chooses. */
export function podRuntimeOf({ recipe }: RunPlan, { runtime }: RunOptions): RuntimeName {
  const wanted = runtime ?? recipe.options.runtime ?? "auto";
  return wanted === "auto" ? "netns" : wanted;
}

/** Throws if no pod could run the plan. */
export async function checkedPodRuntime(plan: RunPlan, options: RunOptions): Promise<PodRuntime> {
  const name = podRuntimeOf(plan, options);
  if (name === "sim") {
    await checkedRuntime(plan, { runtime: name });
    return { name, programs: [] };
  }
  if (name !== "netns") throw new MachineError(`${IN_PODS}, and this result is from ${name}; add --runtime netns`);
  const imaged = everyRouter(plan).find(({ image }) => image !== undefined);
  if (imaged)
    throw new MachineError(
      `${imaged.kind} runs from the image "${imaged.image}", which a pod of --cluster cannot start; put its program into the agent's image with "manetlab image --with", or use --runtime kubernetes without --cluster`,
    );
  const programs = new Set<string>();
  const machine: Machine = { name, requireOnNodes: (program) => void programs.add(program) };
  for (const [node, router] of plan.routers) checkRouter(node, router, machine);
  checkSteps(plan, machine);
  return { name, programs: [...programs] };
}

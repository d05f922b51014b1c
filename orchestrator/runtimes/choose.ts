// Checks the machine, and settles where a scenario will run. Only the runtime that is chosen is loaded.
import { InputError, MachineError } from "../../daemon/input/errors.js";
import { MAX_PORTS } from "../medium/ports.js";
import { interfacesOf } from "../model/topology.js";
import type { Machine } from "../routers/driver.js";
import type { Plan } from "../scenario/plan.js";
import type { Runtime, RuntimeOptions } from "./common/testbed.js";

/** Where captures go, if they are wanted. */
export function captureDirectory({ pcap, out }: RuntimeOptions): string | undefined {
  if (pcap && out === undefined) throw new InputError("--pcap needs a directory for the captures; add --out DIR");
  return pcap ? out : undefined;
}

export async function chooseRuntime(plan: Plan, options: RuntimeOptions): Promise<Runtime> {
  const captureTo = captureDirectory(options);
  if (options.machines !== undefined && options.runtime !== "kubernetes")
    throw new InputError("--machines is for --runtime kubernetes");
  if (options.runtime !== "sim") return chooseReal(plan, options, captureTo);
  const { checkSimulable, openSimTestbed } = await import("./sim/sim-testbed.js");
  const machine: Machine = { name: "sim", requireOnNodes: () => undefined };
  checkSimulable(plan, machine);
  return {
    ...machine,
    reason: "",
    open: async (events, _, made) => made(await openSimTestbed(plan, events, captureTo)),
  };
}

async function chooseReal(plan: Plan, options: RuntimeOptions, captureTo: string | undefined): Promise<Runtime> {
  if (interfacesOf(plan).length > MAX_PORTS)
    throw new MachineError(`real kernels take at most ${MAX_PORTS} interfaces; use --runtime sim`);
  if (options.runtime === "kubernetes")
    return (await import("./kubernetes/choose-cluster.js")).chooseCluster(plan, options, captureTo);
  const { chooseKernelRuntime } = await import("./choose-kernel.js");
  const { connectEngine } = await import("./docker/engine.js");
  const runtime = await chooseKernelRuntime(plan, options, captureTo);
  const problem = async (): Promise<string | undefined> => {
    const engine = await connectEngine();
    return typeof engine === "string" ? engine.split(";")[0] : undefined;
  };
  return runtime.name === "docker" ? { ...runtime, problem } : runtime;
}

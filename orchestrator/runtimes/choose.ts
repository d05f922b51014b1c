// Checks the machine, and settles where a scenario will run. Only the runtime that is chosen is loaded.
import { InputError } from "../../daemon/input/errors.js";
import { unlessAborted } from "../machine/interruption.js";
import type { Plan } from "../scenario/plan.js";
import type { RuntimeName, Testbed, TestbedEvents } from "./testbed.js";

export interface RuntimeOptions {
  /** "auto" takes Docker where an engine is usable, and namespaces otherwise. It never takes the simulator. */
  runtime?: RuntimeName | "auto";
  /** A node image built from docker/Dockerfile, in place of the one that the lab builds. */
  image?: string;
  /** What `manetlab ls` calls the lab. */
  name?: string;
  /** Writes a capture of each interface into the `nodes` folder of `out`. */
  pcap?: boolean;
  out?: string;
  signal?: AbortSignal;
}

/** Where captures go, if they are wanted. */
export function captureDirectory({ pcap, out }: RuntimeOptions): string | undefined {
  if (pcap && out === undefined) throw new InputError("--pcap needs a directory for the captures; add --out DIR");
  return pcap ? out : undefined;
}

export interface Runtime {
  name: RuntimeName;
  /** Why this one, if the user left it to the lab. */
  reason: string;
  /** `made` gets the testbed before it is complete, so that a half-built one can be removed. */
  open(events: TestbedEvents, signal: AbortSignal, made: (testbed: Testbed) => void): Promise<void>;
  /** Says what has become of a service that the lab depends on, if it no longer answers. */
  problem?(): Promise<string | undefined>;
}

export async function chooseRuntime(plan: Plan, options: RuntimeOptions): Promise<Runtime> {
  const captureTo = captureDirectory(options);
  if (options.runtime !== "sim") return chooseReal(plan, options, captureTo);
  const { checkSimulable, openSimTestbed } = await import("./sim/sim-testbed.js");
  checkSimulable(plan);
  return {
    name: "sim",
    reason: "",
    open: async (events, _, made) => made(await openSimTestbed(plan, events, captureTo)),
  };
}

async function chooseReal(plan: Plan, options: RuntimeOptions, captureTo: string | undefined): Promise<Runtime> {
  const { chooseKernelRuntime } = await import("./linux/choose-kernel.js");
  const { connectEngine } = await import("./docker/engine.js");
  const runtime = await unlessAborted(chooseKernelRuntime(plan, options, captureTo), options.signal);
  const problem = async (): Promise<string | undefined> => {
    const engine = await connectEngine();
    return typeof engine === "string" ? engine.split(";")[0] : undefined;
  };
  return runtime.name === "docker" ? { ...runtime, problem } : runtime;
}

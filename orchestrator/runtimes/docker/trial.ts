// Whether an engine that answers can also run a lab's nodes.
import { randomUUID } from "node:crypto";
import type Docker from "dockerode";
import { MachineError } from "../../../daemon/input/errors.js";
import type { Plan } from "../../scenario/plan.js";
import { DockerRuntime } from "./docker-runtime.js";

/** Makes one of the plan's nodes, and removes it. Gives the reason, if it could not be made. */
export async function tryEngine(docker: Docker, plan: Plan, signal: AbortSignal): Promise<string | undefined> {
  const nodes = [...plan.nodes.values()];
  const node = nodes.find(({ name }) => plan.routers.get(name)?.simulated) ?? nodes[0];
  const runtime = new DockerRuntime(docker, `trial-${randomUUID()}`, plan, undefined);
  try {
    await runtime.build(node ? [node] : [], () => "/run/trial", signal);
    return undefined;
  } catch (error) {
    if (error instanceof MachineError) return error.message;
    throw error;
  } finally {
    for (const namespace of runtime.namespaces) namespace.close();
    await runtime.destroy();
  }
}

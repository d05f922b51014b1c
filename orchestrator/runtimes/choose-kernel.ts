import type Docker from "dockerode";
import { MachineError } from "../../daemon/input/errors.js";
import { unlessAborted } from "../machine/interruption.js";
import { LabDirectory } from "../machine/lab-directory.js";
import { canMakeNamespaces } from "../machine/namespace.js";
import { requireOpenFiles } from "../machine/kernel-limits.js";
import { requireOnNodes, requireProgram } from "../machine/programs.js";
import { tunProblem } from "../machine/tun.js";
import { canMakeUserNamespace, PRIVILEGE_REMEDY } from "../machine/user-namespace.js";
import { checkRouter } from "../routers/driver.js";
import { everyRouter, type Plan } from "../scenario/plan.js";
import type { Runtime, RuntimeOptions } from "./common/testbed.js";
import { dockerHost, findEngine } from "./docker/engine.js";
import { KernelTestbed } from "./linux/kernel-testbed.js";
import type { NodeRuntime } from "./linux/node-runtime.js";
import { NamespaceRuntime } from "./netns.js";

export async function chooseKernelRuntime(plan: Plan, options: RuntimeOptions, captureTo?: string): Promise<Runtime> {
  const { runtime: asked = "auto" } = options;
  const engine = asked === "netns" ? "" : await engineFor(plan, options);
  if (typeof engine === "string" && asked === "docker") throw new MachineError(`${engine}; or use --runtime netns`);
  if (!canMakeNamespaces()) {
    const remedy = (await canMakeUserNamespace())
      ? 'run this program as root, or under "unshare -Urn"'
      : PRIVILEGE_REMEDY;
    throw new MachineError(`the lab may not make network namespaces: ${remedy}`);
  }
  const name = typeof engine === "string" ? "netns" : "docker";
  if (options.image !== undefined && name === "netns") throw new MachineError("--image needs the Docker runtime");
  for (const tool of ["nft", "nsenter", "setpriv"]) requireProgram(tool);
  for (const [node, router] of plan.routers) checkRouter(node, router, { name, requireOnNodes });
  const lack = needsTun(plan) && tunProblem();
  if (lack) throw new MachineError(`${lack.detail}: ${lack.remedy}, or use --runtime sim`);
  requireOpenFiles(plan.nodes.size);

  return {
    name,
    requireOnNodes,
    reason:
      asked !== "auto"
        ? ""
        : typeof engine === "string"
          ? engine.split(";")[0]!
          : `an engine answers at ${dockerHost()}`,
    async pullImages(tell) {
      if (typeof engine === "string") return;
      const { pullIfMissing } = await import("./docker/pull.js");
      for (const image of new Set(everyRouter(plan).flatMap((router) => router.image ?? [])))
        await pullIfMissing(engine, image, (status) => tell(image, status));
    },
    async open(events, signal, made) {
      const docker =
        typeof engine === "string" ? undefined : { engine, ...(await import("./docker/docker-runtime.js")) };
      const directory = new LabDirectory({
        name: options.name ?? plan.name,
        runtime: name,
        nodes: plan.nodes.size,
        ...(docker && { dockerHost: dockerHost() }),
      });
      const nodeRuntime: NodeRuntime = docker
        ? new docker.DockerRuntime(docker.engine, directory.id, plan, options.image)
        : new NamespaceRuntime();
      const testbed = new KernelTestbed(name, plan, nodeRuntime, directory, events);
      made(testbed);
      await testbed.build(signal, captureTo === undefined ? undefined : { out: captureTo, shift: 0 });
    },
  };
}

/** Or why there is none. Where namespaces would do as well, "auto" takes an engine only after trying it. */
async function engineFor(plan: Plan, options: RuntimeOptions): Promise<Docker | string> {
  const { signal = new AbortController().signal } = options;
  const engine = await unlessAborted(findEngine(), signal);
  const hasImages = options.image !== undefined || everyRouter(plan).some(({ image }) => image !== undefined);
  if (typeof engine === "string" || options.runtime === "docker" || hasImages) return engine;
  const { tryEngine } = await import("./docker/trial.js");
  return (await tryEngine(engine, plan, signal)) ?? engine;
}

export function needsTun(plan: Plan): boolean {
  return everyRouter(plan).some(
    ({ simulated: config }) => config?.aodvv2 ?? config?.smf ?? config?.odmrp ?? config?.multipath,
  );
}

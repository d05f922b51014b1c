// Tells whether a run that is on disk would still be the same run: a daemon may have been rebuilt in between.
import { createHash } from "node:crypto";
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { findProgram } from "../../machine/programs.js";
import { labProgram } from "../../package.js";
import { agentImage } from "../../runtimes/kubernetes/agent-image.js";
import { everyRouter, type Plan } from "../../scenario/plan.js";

/** A word of a command may name a program or a script. */
function fileNamed(word: string, directory = ""): unknown {
  try {
    const status = statSync(findProgram(word) ?? resolve(directory, word));
    return status.isFile() && [status.size, status.mtimeMs];
  } catch {
    return false;
  }
}

async function imageIds(images: readonly string[]): Promise<unknown[]> {
  if (images.length === 0) return [];
  const docker = await (await import("../../runtimes/docker/engine.js")).connectEngine();
  if (typeof docker === "string") return [];
  const idOf = async (image: string): Promise<string> => (await docker.getImage(image).inspect()).Id;
  return Promise.all(images.map((image) => idOf(image).catch(() => undefined)));
}

interface How {
  runtime: string;
  image?: string;
  machines?: number;
  pcap?: boolean;
}

/** A simulated run is the same in a pod as here. One on real kernels is not, and has the programs of the agent's image. */
export function podFingerprintOf(plan: Plan, { runtime, image, machines, pcap }: How): Promise<string> {
  return fingerprintOf(plan, { runtime, machines, pcap, ...(runtime !== "sim" && { agentImage: agentImage(image) }) });
}

export async function fingerprintOf(plan: Plan, how: How & { agentImage?: string }): Promise<string> {
  const routers = how.runtime === "sim" ? [] : everyRouter(plan);
  const launches = routers.map((router) => router.launch("/"));
  const words = new Map(
    launches.flatMap(({ command, workingDirectory }) => command.map((word) => [word, workingDirectory] as const)),
  );
  const images = new Set([how.image, ...routers.map(({ image }) => image)].flatMap((image) => image ?? []));
  const programs = [...words, [labProgram("worker")] as const].map(([word, directory]) => fileNamed(word, directory));
  const { scenario, options } = plan.recipe;
  const all = [scenario, options, how, launches, programs, await imageIds(how.agentImage ? [] : [...images])];
  return createHash("sha256").update(JSON.stringify(all)).digest("hex").slice(0, 32);
}

// What the controller and the agent's image agree on.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CONTAINER_PACKAGE_ROOT, PACKAGE_ROOT, VERSION } from "../../package.js";

export const IMAGE_VARIABLE = "MANETLAB_AGENT_IMAGE";

export const IMAGE_REMEDY = `build it with "manetlab image", put it where the cluster finds it, and name it with --image or ${IMAGE_VARIABLE}`;

/** Its first argument is one of the roles in cli/agent.ts. */
export const AGENT_COMMAND = ["node", join(CONTAINER_PACKAGE_ROOT, "dist/lab/agent.js")];

/** A volume of the pod, so that it goes when the pod ends. */
export const AGENT_HOME = "/var/lib/manetlab";

/** Of UDP, between the pods of one lab. It is not VXLAN's own, which the cluster's network may be using. */
export const TUNNEL_PORT = 14_789;

/** The version alone would not tell two checkouts apart. */
export function buildId(): string {
  const hash = createHash("sha256");
  for (const folder of ["dist/lab", "dist/bin"].map((name) => join(PACKAGE_ROOT, name)))
    for (const name of readdirSync(folder).sort())
      if (/\.c?js$/.test(name)) hash.update(readFileSync(join(folder, name)));
  return `${VERSION}-${hash.digest("hex").slice(0, 12)}`;
}

/** Under "localhost", so that a cluster which lacks it does not ask a public registry for a privileged pod's image. */
export function defaultAgentImage(): string {
  return `localhost/manetlab-agent:${buildId()}`;
}

export function agentImage(given: string | undefined): string {
  return given ?? (process.env[IMAGE_VARIABLE] || defaultAgentImage());
}

// Users' images on a cluster. Each has one container in every agent's pod, which does nothing but hold its files.
// It needs no program of its own for that: it runs the agent's `cat` on a pipe that closes when the pod is to end.
import { join } from "node:path";
import type { V1Container } from "@kubernetes/client-node";
import { AGENT_HOME } from "./agent-image.js";

export const WAITER_HOME = join(AGENT_HOME, "waiter");

export const WAITER = { loader: join(WAITER_HOME, "loader"), pipe: join(WAITER_HOME, "pipe") } as const;

/** Has the container's number. */
export const COMPANION_VARIABLE = "MANETLAB_COMPANION";

export function companionOf(image: string, index: number): V1Container {
  return {
    name: `image-${index + 1}`,
    image,
    command: [WAITER.loader, "--library-path", WAITER_HOME, join(WAITER_HOME, "cat"), WAITER.pipe],
    env: [{ name: COMPANION_VARIABLE, value: String(index) }],
    // Its daemons get its /dev, /proc and /sys, which would otherwise be masked.
    securityContext: { privileged: true, runAsUser: 0 },
  };
}

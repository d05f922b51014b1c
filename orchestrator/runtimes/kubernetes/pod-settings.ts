// What a cluster's administrator wants of every agent's pod, such as the pool of machines that may run privileged ones.
import * as z from "zod";
import { loadSource } from "../../../daemon/input/source.js";

const quantities = z.record(z.string(), z.union([z.string(), z.number()]).transform(String));

const settingsSchema = z
  .strictObject({
    nodeSelector: z.record(z.string(), z.string()),
    tolerations: z.array(
      z
        .strictObject({
          key: z.string(),
          operator: z.enum(["Exists", "Equal"]),
          value: z.string(),
          effect: z.enum(["NoSchedule", "PreferNoSchedule", "NoExecute"]),
          tolerationSeconds: z.int(),
        })
        .partial(),
    ),
    imagePullSecrets: z.array(z.strictObject({ name: z.string() })),
    priorityClassName: z.string(),
    resources: z.strictObject({ requests: quantities, limits: quantities }).partial(),
  })
  .partial();

/** `resources` are for each container. */
export type PodSettings = z.infer<typeof settingsSchema>;

export function podSettings(path: string | undefined = process.env.MANETLAB_POD_SPEC): PodSettings {
  return path ? loadSource(path).parse(settingsSchema) : {};
}

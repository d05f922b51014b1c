// The Job that holds a command's agents. Nothing of a scenario but its images is in it, so no key can be.
import type { V1Container, V1Job } from "@kubernetes/client-node";
import { AGENT_COMMAND, AGENT_HOME } from "./agent-image.js";
import type { PodSettings } from "./pod-settings.js";

export const AGENT_CONTAINER = "agent";

/** On the Job and its pods, with the Job's name as its value. */
export const JOB_LABEL = "manetlab.job";

/** How long an ended Job stays, if its controller was killed and nobody runs `clean`. */
const SECONDS_KEPT = 300;

/** The cluster replaces so many lost pods. */
const REPLACEMENTS = 100;

const HOME_MOUNT = { name: "home", mountPath: AGENT_HOME };

export interface JobPlan {
  image: string;
  pods: number;
  /** No two pods may share a machine. Otherwise they only prefer not to. */
  apart: boolean;
  privileged: boolean;
  /** What each pod asks the scheduler for. It may use more. */
  cores: number;
  memoryBytes: number;
  /** Further containers, which see the agent's home too, and a role of the agent that runs before they start. */
  companions?: { containers: V1Container[]; preparedBy: string };
}

export function jobManifest(name: string, plan: JobPlan, { resources, ...settings }: PodSettings): V1Job {
  const { image, pods, apart, privileged, cores, memoryBytes, companions } = plan;
  const labels = { "app.kubernetes.io/managed-by": "manetlab", [JOB_LABEL]: name };
  const sameMachine = { labelSelector: { matchLabels: { [JOB_LABEL]: name } }, topologyKey: "kubernetes.io/hostname" };
  const common = {
    imagePullPolicy: "IfNotPresent",
    volumeMounts: [HOME_MOUNT],
    // A quota refuses a pod with any container that asks for nothing.
    resources: { requests: { cpu: "1m", memory: "1Mi" }, ...resources },
  };
  const inRole = (role: string): V1Container => {
    const env = [{ name: "MANETLAB_HOME", value: `${AGENT_HOME}/labs` }];
    return { ...common, name: role, image, command: [...AGENT_COMMAND, role], env };
  };
  const agent: V1Container = {
    ...inRole("hold"),
    name: AGENT_CONTAINER,
    resources: {
      requests: { cpu: `${Math.ceil(1000 * cores)}m`, memory: `${Math.ceil(memoryBytes / 2 ** 20)}Mi` },
      ...resources,
    },
    securityContext: privileged ? { privileged, runAsUser: 0 } : {},
  };
  return {
    metadata: { name, labels },
    spec: {
      parallelism: pods,
      backoffLimit: REPLACEMENTS,
      ttlSecondsAfterFinished: SECONDS_KEPT,
      template: {
        // A mesh's sidecar would keep the pod from ending, and an autoscaler would move it.
        metadata: {
          labels: { ...labels, "sidecar.istio.io/inject": "false" },
          annotations: { "cluster-autoscaler.kubernetes.io/safe-to-evict": "false" },
        },
        spec: {
          ...settings,
          restartPolicy: "Never",
          automountServiceAccountToken: false,
          enableServiceLinks: false,
          // So that the pod's first process reaps orphans, and the agent sees its companions.
          shareProcessNamespace: true,
          terminationGracePeriodSeconds: 2,
          nodeSelector: { "kubernetes.io/os": "linux", ...settings.nodeSelector },
          affinity: {
            podAntiAffinity: apart
              ? { requiredDuringSchedulingIgnoredDuringExecution: [sameMachine] }
              : { preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 100, podAffinityTerm: sameMachine }] },
          },
          volumes: [{ name: HOME_MOUNT.name, emptyDir: {} }],
          initContainers: companions && [inRole(companions.preparedBy)],
          containers: [agent, ...(companions?.containers ?? []).map((own) => ({ ...common, ...own }))],
        },
      },
    },
  };
}

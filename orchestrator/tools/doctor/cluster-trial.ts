// A small real lab over a cluster's machines. How far it gets tells what the cluster lacks.
import { MachineError } from "../../../daemon/input/errors.js";
import { type Lab, startLab } from "../../engine/lab.js";
import type { ClusterMetrics } from "../../model/result.js";
import { plural } from "../../model/wording.js";
import { agentImage, buildId } from "../../runtimes/kubernetes/agent-image.js";
import { type Finding, missing, untried } from "./finding.js";

export interface ClusterTrial {
  machines: number;
  image?: string;
  signal: AbortSignal;
}

const [PRIVILEGE, IMAGE, LAB] = ["privileged pods", "image", "trial lab"];

export const UNTRIED = [PRIVILEGE, IMAGE, LAB].map(untried);

const ADMITTED: Finding = { name: PRIVILEGE, status: "ok", detail: "are admitted" };

const NODES_PER_MACHINE = 2;

/** So that the trial takes seconds. */
const QUICK = { nhdp: { helloInterval: "400ms", helloHoldTime: "5s" }, olsrv2: { tcInterval: "1s", tcHoldTime: "6s" } };

export async function tryCluster({ machines, image, signal }: ClusterTrial): Promise<Finding[]> {
  const nodes = NODES_PER_MACHINE * machines;
  const scenario = { version: 1, name: "doctor", defaults: { config: QUICK }, generate: { chain: nodes } };
  let lab: Lab;
  try {
    lab = await startLab(scenario, { runtime: "kubernetes", machines, image, signal });
  } catch (error) {
    return whyNotStarted(machineFault(error));
  }
  const started: Finding[] = [
    ADMITTED,
    { name: IMAGE, status: "ok", detail: `${agentImage(image)} has this build, ${buildId()}` },
  ];
  try {
    const { passed, message } = await lab.step({ expect: "converged", within: "60s" });
    signal.throwIfAborted();
    const where = machines === 1 ? "on one machine, with no tunnel" : `across ${machines} machines`;
    const verdict: Finding = passed
      ? { name: LAB, status: "ok", detail: `${nodes} daemons converged ${where}` }
      : {
          name: LAB,
          status: "missing",
          detail: `${nodes} daemons did not converge ${where}: ${message?.split("\n")[0]}`,
          remedy: '"manetlab run demo --runtime kubernetes --out DIR" keeps the logs',
        };
    return [...started, verdict, ...facts(lab.labState.testbed.cluster!())];
  } catch (error) {
    return [...started, missing(LAB, machineFault(error))];
  } finally {
    await lab.close();
  }
}

function machineFault(error: unknown): string {
  if (error instanceof MachineError) return error.message;
  throw error;
}

/** A pod is admitted before its image is looked for. Any other fault leaves both open. */
function whyNotStarted(message: string): Finding[] {
  if (message.includes('"manetlab image')) return [ADMITTED, missing(IMAGE, message), untried(LAB)];
  if (message.includes("allow privileged pods")) return [missing(PRIVILEGE, message), untried(IMAGE), untried(LAB)];
  return [untried(PRIVILEGE), untried(IMAGE), missing(LAB, message)];
}

function facts({ machines, clockUncertaintySeconds, tunnelDelaySeconds }: ClusterMetrics): Finding[] {
  const ok = (name: string, detail: string): Finding => ({ name, status: "ok", detail });
  const millis = (seconds: number): string => `${(1000 * seconds).toFixed(2)} ms`;
  return [
    ...machines.map(({ name, cores, kernel }) => ok(`machine ${name}`, `${plural(cores, "core")}, Linux ${kernel}`)),
    ok("clocks", `known to within ${millis(clockUncertaintySeconds)}`),
    ...(machines.length > 1 ? [ok("tunnels", `carry full frames, and add ${millis(tunnelDelaySeconds)} or more`)] : []),
  ];
}

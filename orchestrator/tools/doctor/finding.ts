import type { RuntimeName } from "../../model/result.js";

export interface Diagnosis {
  version: 1;
  /** Those that were tried. */
  runtimes: Partial<Record<RuntimeName, boolean>>;
  findings: Finding[];
}

export interface Finding {
  name: string;
  /** "limited" rules out some scenarios or one runtime. "missing" rules out every lab on real kernels, or on the cluster. */
  status: "ok" | "limited" | "missing" | "unknown";
  detail: string;
  remedy?: string;
  /** For a limit: how many nodes it has room for. */
  nodes?: number;
}

/** What the trial found. Each is a reason for failure, or null. */
export interface TrialReport {
  veth: string | null;
  dup: string | null;
  htb: string | null;
  netem: string | null;
  lab: string | null;
  /** Of an idle manetd. */
  /** A lab in containers, if an engine answers. */
  docker?: string | null;
  privateBytes?: number;
}

/** From the message of a MachineError, whose first line ends in its remedy. */
export function missing(name: string, message: string): Finding {
  const [, detail = message, remedy] = /^(.*); (.*)/.exec(message) ?? [];
  return { name, status: "missing", detail, ...(remedy && { remedy }) };
}

export function untried(name: string): Finding {
  return { name, status: "unknown", detail: "cannot be tried until what is missing is there" };
}

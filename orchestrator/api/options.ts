import type { StepResult } from "../engine/result.js";
import type { Lab } from "./lab.js";

export type RuntimeName = "docker" | "netns" | "sim";

/** What changes a run from outside its scenario, as a result records it. */
export interface RecordedOptions {
  runtime?: RuntimeName;
  /** What carries the links' settings on real kernels. */
  backend?: "auto" | "netem" | "nftables";
  /** In place of the scenario's daemons: of all of them, or of those that `mix` picks. */
  router?: "manetd" | "olsrd2" | "babeld";
  /** Every other node, or a share from 0 to 1 that the seed picks. */
  mix?: "alternate" | number;
  /** A binary or a Docker image. */
  olsrd2?: string;
  /** A node image built from docker/Dockerfile, in place of the one that the lab builds. */
  image?: string;
}

/** Later releases may add kinds. A verdict is `beside` the steps if it is of the timeline or an invariant. */
export type Progress =
  | { kind: "building"; runtime: RuntimeName; reason: string }
  | { kind: "built"; lab: Lab }
  | { kind: "step"; title: string }
  | { kind: "verdict"; result: StepResult; beside: boolean };

export interface LabOptions extends Omit<RecordedOptions, "runtime"> {
  /** "auto" takes Docker where an engine is usable, and namespaces otherwise. It never takes the simulator. */
  runtime?: RuntimeName | "auto";
  /** In place of the scenario's. */
  seed?: number;
  /** Ends whatever the lab is waiting for, with the signal's reason as the error. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

export interface RunOptions extends LabOptions {
  /** A directory for result.json, junit.xml, report.html, and each node's log and final routes. */
  out?: string;
  /** Writes a capture of each interface into the `nodes` folder of `out`. */
  pcap?: boolean;
}

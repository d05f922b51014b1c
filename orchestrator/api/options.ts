import type { RecordedOptions, RuntimeName } from "../model/result.js";
import type { ShrinkOptions as SearchOptions } from "../tools/shrink/shrunk.js";
import type { Progress } from "./lab.js";

export interface LabOptions extends Omit<RecordedOptions, "runtime"> {
  /** "auto" takes Docker where an engine is usable, and namespaces otherwise. It never takes the simulator or a cluster. */
  runtime?: RuntimeName | "auto";
  /** In place of the scenario's. */
  seed?: number;
  /** Ends whatever the lab is waiting for, with the signal's reason as the error. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** A directory for result.json, junit.xml, report.html, and each node's log and final routes. */
  out?: string;
  /** Writes a capture of each interface into the `nodes` folder of `out`. */
  pcap?: boolean;
}

export type RunOptions = LabOptions;

export interface ShrinkOptions extends SearchOptions, Omit<LabOptions, "onProgress" | "out" | "pcap"> {}

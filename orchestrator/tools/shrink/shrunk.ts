// What a search for a smaller failure gives.
import type { RunResult } from "../../model/result.js";

export interface Shrunk {
  /** As a file would hold it. */
  scenario: Record<string, unknown>;
  /** Of the run in which that scenario failed. */
  result: RunResult;
  size: { nodes: number; links: number; steps: number };
  runs: number;
}

export interface ShrinkOptions {
  /** How often a scenario that does not show the fault is run again: by default once, and never in the simulator. */
  retries?: number;
  /** In milliseconds of real time; by default, 15 minutes. */
  budget?: number;
  /** Is told of the scenario itself once it has failed, and then of each smaller one. */
  onSmaller?: (shrunk: Shrunk) => void;
}

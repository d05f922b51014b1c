// A runtime that has been chosen, and what may be asked of one.
import type { RuntimeName } from "../../model/result.js";
import type { Testbed, TestbedEvents } from "./testbed.js";

export interface RuntimeOptions {
  /** "auto" takes Docker where an engine is usable, and namespaces otherwise. It never takes the simulator. */
  runtime?: RuntimeName | "auto";
  /** A node image built from docker/Dockerfile, in place of the one that the lab builds. */
  image?: string;
  /** What `manetlab ls` calls the lab. */
  name?: string;
  /** Writes a capture of each interface into the `nodes` folder of `out`. */
  pcap?: boolean;
  out?: string;
  signal?: AbortSignal;
}

export interface Runtime {
  name: RuntimeName;
  /** Why this one, if the user left it to the lab. */
  reason: string;
  /** `made` gets the testbed before it is complete, so that a half-built one can be removed. */
  open(events: TestbedEvents, signal: AbortSignal, made: (testbed: Testbed) => void): Promise<void>;
  /** Says what has become of a service that the lab depends on, if it no longer answers. */
  problem?(): Promise<string | undefined>;
}

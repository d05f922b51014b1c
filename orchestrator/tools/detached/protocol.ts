// What a detached lab's supervisor is told and tells: by `up` as it starts, and then on its socket, where a client
// sends one line of JSON and gets one back.
import { InputError, MachineError, messageOf } from "../../../daemon/input/errors.js";
import type { LabOptions } from "../../engine/lab.js";
import type { PortableScenario } from "../../engine/portable.js";
import type { StepResult } from "../../model/result.js";

export const LAB_SOCKET = "lab.sock";

export const PROTOCOL_VERSION = 1;

export interface LabStatus {
  /** Nodes whose daemon ended unasked, and has not been started again. */
  deadRouters: string[];
  /** The latest things that would have failed a run. */
  troubles: string[];
  warnings: string[];
}

/** How to get into a node. */
export interface Entrance {
  /** The supervisor. */
  pid: number;
  network: { path: string; identity: string };
  environment: Record<string, string>;
}

export interface Replies {
  status: LabStatus;
  enter: Entrance;
  step: StepResult;
}

export type Request = { command: "status" } | { command: "enter"; node: string } | { command: "step"; step: unknown };

export interface Refusal {
  kind: string;
  message: string;
}

export type Reply = { result: unknown } | { error: Refusal };

export interface UpOrder {
  scenario: PortableScenario;
  options: Omit<LabOptions, "signal" | "onProgress">;
}

/** `up` answers "ready" with STAY. If it goes away without that, the lab is removed. */
export type UpReport = { progress: string } | { ready: LabStatus & { name: string } } | { error: Refusal };

export const STAY = "stay";

/** An error crosses between processes with its kind, and so keeps its exit code. */
export function refusalOf(error: unknown): Refusal {
  return { kind: error instanceof Error ? error.name : "Error", message: messageOf(error) };
}

export function errorOf({ kind, message }: Refusal): Error {
  return new (kind === "InputError" ? InputError : kind === "MachineError" ? MachineError : Error)(message);
}

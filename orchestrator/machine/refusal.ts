// An error as plain data, which another process can make into one of the same kind.
import { InputError, isStorageFailure, MachineError, messageOf } from "../../daemon/input/errors.js";

export interface Refusal {
  kind: string;
  message: string;
}

export function refusalOf(error: unknown): Refusal {
  if (isStorageFailure(error)) return refusalOf(new MachineError(messageOf(error)));
  return { kind: error instanceof Error ? error.name : "Error", message: messageOf(error) };
}

export function errorOf({ kind, message }: Refusal): Error {
  return new (kind === "InputError" ? InputError : kind === "MachineError" ? MachineError : Error)(message);
}

/** The exit codes that all three commands share. */
export const ExitCode = { OK: 0, FAILED: 1, BAD_INPUT: 2, UNSUITABLE_MACHINE: 3 } as const;

/** A file or an argument is wrong. The message says where, what, and what to do. */
export class InputError extends Error {
  override name = "InputError";
  readonly exitCode = ExitCode.BAD_INPUT;
}

/** A privilege, tool or kernel feature is missing. The message gives the remedy. */
export class MachineError extends Error {
  override name = "MachineError";
  readonly exitCode = ExitCode.UNSUITABLE_MACHINE;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The errno name of a failed system call, such as "EPERM". */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** A failed system call's message, without the call and the paths that Node adds. */
export function reasonOf(error: unknown): string {
  return /^E[A-Z]+: ([^,]+),/.exec(messageOf(error))?.[1] ?? messageOf(error);
}

/** The disk is full or broken, which is no fault of the input or of ours. */
export function isStorageFailure(error: unknown): boolean {
  return ["ENOSPC", "EDQUOT", "EFBIG", "EIO"].includes(codeOf(error) ?? "");
}

export function writeFailure(path: string, error: unknown): MachineError {
  return new MachineError(`cannot write ${path}: ${reasonOf(error)}`);
}

/** Prints an error that ends a command, and gives its exit code. Only a fault of our own shows a stack. */
export function reportFatal(error: unknown): number {
  if (isStorageFailure(error)) return reportFatal(new MachineError(messageOf(error)));
  const expected = error instanceof InputError || error instanceof MachineError;
  process.stderr.write(`${!expected && error instanceof Error ? error.stack : messageOf(error)}\n`);
  return expected ? error.exitCode : ExitCode.FAILED;
}

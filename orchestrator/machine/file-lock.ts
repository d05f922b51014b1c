// flock(2), which the kernel undoes however the holder ends. A directory can be locked as a file can.
import { closeSync, fstatSync, statSync } from "node:fs";
import { checked, systemCall, SystemError } from "../../daemon/linux/libc.js";

const LOCK = { SHARED: 1, EXCLUSIVE: 2, AT_ONCE: 4 } as const;

const flock = systemCall("int flock(int, int)");

/** Gives what `open` opened, or nothing if another holds a lock on it. Closing the descriptor unlocks it. */
export function lockExclusively(path: string, open: () => number): number | undefined {
  for (;;) {
    const descriptor = open();
    if (flock(descriptor, LOCK.EXCLUSIVE | LOCK.AT_ONCE) < 0) {
      const error = new SystemError(`lock ${path}`);
      closeSync(descriptor);
      if (error.code === "EAGAIN") return undefined;
      throw error;
    }
    // The last holder may have removed the file between our opening and our locking it.
    if (statSync(path, { throwIfNoEntry: false })?.ino === fstatSync(descriptor).ino) return descriptor;
    closeSync(descriptor);
  }
}

/** Takes a shared lock, or turns an exclusive one into that. */
export function lockShared(descriptor: number): void {
  checked(flock(descriptor, LOCK.SHARED), "lock a file");
}

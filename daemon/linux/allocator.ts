// glibc's malloc gives each thread an arena, and by default keeps megabytes of freed memory in each. V8 compiles on
// four threads, so an idle daemon would hold about 3 MB that it has no more use for.
import { systemCall } from "./libc.js";

const mallopt = systemCall("int mallopt(int, int)");

const M = { TRIM_THRESHOLD: -1, TOP_PAD: -2, MMAP_THRESHOLD: -3 } as const;

/** Has malloc return freed memory to the kernel. Setting the thresholds also stops glibc raising them (mallopt(3)). */
export function tuneAllocator(): void {
  try {
    mallopt(M.TRIM_THRESHOLD, 32 << 10);
    mallopt(M.TOP_PAD, 0);
    mallopt(M.MMAP_THRESHOLD, 128 << 10);
  } catch {
    // musl has no such call, and no arenas.
  }
}

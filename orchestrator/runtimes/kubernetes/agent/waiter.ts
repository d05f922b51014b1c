// Before the companion containers start: puts what they run where they can see it.
import { copyFileSync, mkdirSync } from "node:fs";
import { basename, join } from "node:path";
import { execa } from "execa";
import { checked, systemCall } from "../../../../daemon/linux/libc.js";
import { requireProgram } from "../../../machine/programs.js";
import { WAITER, WAITER_HOME } from "../companions.js";

const mkfifo = systemCall("int mkfifo(const void *, unsigned int)");

export async function installWaiter(): Promise<void> {
  const cat = requireProgram("cat");
  mkdirSync(WAITER_HOME, { recursive: true });
  copyFileSync(cat, join(WAITER_HOME, "cat"));
  // This is what ldd does, which the image need not have.
  const { stdout } = await execa(cat, { env: { LD_TRACE_LOADED_OBJECTS: "1" } });
  for (const [, library = ""] of stdout.matchAll(/(\/\S*) \(0x/g))
    copyFileSync(library, /^ld[-.\d]/.test(basename(library)) ? WAITER.loader : join(WAITER_HOME, basename(library)));
  checked(mkfifo(Buffer.from(`${WAITER.pipe}\0`), 0o600), "make a pipe");
}

// How an ordinary user's command gets the privileges that a lab needs.
import type { RuntimeName } from "../model/result.js";
import { runInOurPlace } from "./foreground.js";
import { ENDING_SIGNALS } from "./interruption.js";
import { requireProgram } from "./programs.js";
import { canMakeUserNamespace, UNSHARE_FLAGS } from "./user-namespace.js";

/** Set for the second run, so that there is never a third. */
const GUARD = "MANETLAB_UNSHARED";

/** The words to put before a command that builds a lab: none, unless it takes a user namespace and can have one. */
export async function privilegePrefix(runtime: RuntimeName | "auto" | undefined): Promise<string[]> {
  if (runtime === "sim" || runtime === "docker" || process.env[GUARD]) return [];
  const { canMakeNamespaces } = await import("./namespace.js");
  if (canMakeNamespaces()) return [];
  const unshare = requireProgram("unshare");
  return (await canMakeUserNamespace()) ? [unshare, ...UNSHARE_FLAGS, requireProgram("env"), `${GUARD}=1`] : [];
}

/** Runs this very command again in a user namespace, if it needs one. Then its work is done, and its exit code set. */
export async function ranInUserNamespace(runtime: RuntimeName | "auto" | undefined): Promise<boolean> {
  const prefix = await privilegePrefix(runtime);
  if (prefix.length === 0) return false;
  const command = [...prefix, process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  process.exitCode = await runInOurPlace(command, { ifWeDie: "TERM", caught: ENDING_SIGNALS });
  return true;
}

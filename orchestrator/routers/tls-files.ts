// The certificates and keys that a scenario names for DLEP.
import { InputError } from "../../daemon/input/errors.js";
import { TLS_FILES } from "../../daemon/input/key-paths.js";
import { readTextFile } from "../../daemon/input/text-file.js";
import { loadTlsFiles } from "../../daemon/linux/on-link/tls.js";
import type { TlsFiles } from "../../daemon/protocols/host/on-link.js";
import type { Settings } from "./driver.js";
import { mergeSettings } from "./settings.js";

/** So that a bad file is a fault of the scenario, and not a session that never comes. */
export function checkTlsFiles(files: TlsFiles | undefined, blame: (message: string) => Error): void {
  try {
    if (files) loadTlsFiles(files);
  } catch (error) {
    throw error instanceof InputError ? blame(error.message) : error;
  }
}

/** A container sees only its node's directory, so the files go there, and the settings name the copies. */
export function copyTlsFiles(
  settings: Settings,
  tls: TlsFiles | undefined,
): { settings: Settings; files: Record<string, string> } {
  if (!tls) return { settings, files: {} };
  const copies = TLS_FILES.filter((name) => tls[name] !== undefined).map((name) => [name, `dlep-${name}.pem`] as const);
  return {
    settings: mergeSettings(settings, { dlep: { tls: Object.fromEntries(copies) } }),
    files: Object.fromEntries(copies.map(([name, copy]) => [copy, readTextFile(tls[name]!)])),
  };
}

// Each way to read a config is tried only if the cheaper ones cannot take it: plain, then JSON, then YAML.
import { InputError } from "../input/errors.js";
import { resolveKeyPaths } from "../input/key-paths.js";
import { readTextFile } from "../input/text-file.js";
import { plainSettings, type UsualConfig } from "../management/plain-settings.js";
import type { Settings } from "../management/written-settings.js";

/** Given by the build, as JSON. */
declare const USUAL_CONFIG: string;

export async function loadSettings(path: string | undefined, interfaces: readonly string[]): Promise<Settings> {
  if (path === undefined && interfaces.length === 0)
    throw new InputError("manetd: name an interface, or a file with --config (see manetd --help)");
  const text = path === undefined ? "{}" : readTextFile(path);
  const generated = parseGenerated(text);
  if (path !== undefined) resolveKeyPaths(path, generated);
  const plain = plainSettings(JSON.parse(USUAL_CONFIG) as UsualConfig, generated, interfaces);
  if (plain) return plain;
  const { checkSettings } = await import("./config-check.js");
  return checkSettings(path ?? "manetd", text, generated, interfaces);
}

/** JSON as a program writes it, which therefore gives no key twice. */
function parseGenerated(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return JSON.stringify(value, null, 2) === text.trim() ? value : undefined;
  } catch {
    return undefined;
  }
}

import { loadSource, Source } from "../input/source.js";
import { interfaceName } from "../input/values.js";
import { resolveSettings } from "../management/resolve-settings.js";
import type { Settings } from "../management/written-settings.js";

/** `generated` is the text as JSON, if a program wrote it, with its keys' paths resolved. */
export async function checkSettings(
  path: string,
  text: string,
  generated: unknown,
  interfaces: readonly string[],
): Promise<Settings> {
  for (const name of interfaces) new Source(`manetd: "${name}"`, name).parse(interfaceName);
  try {
    if (generated !== undefined) return resolveSettings(new Source(path, generated), interfaces);
  } catch {
    // The YAML parser can say where the fault is.
  }
  return resolveSettings(await loadSource(path, text), interfaces);
}

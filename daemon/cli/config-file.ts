import { InputError } from "../input/errors.js";
import { loadSource, Source } from "../input/source.js";
import { interfaceName } from "../input/values.js";
import { resolveSettings } from "../management/resolve-settings.js";
import type { Settings } from "../management/written-settings.js";

/** `interfaces` are those of the command line. No file is the same as an empty one. */
export function loadSettings(path: string | undefined, interfaces: readonly string[]): Settings {
  if (path === undefined && interfaces.length === 0)
    throw new InputError("manetd: name an interface, or a file with --config (see manetd --help)");
  for (const name of interfaces) new Source(`manetd: "${name}"`, name).parse(interfaceName);
  return resolveSettings(path === undefined ? loadSource("manetd", "") : loadSource(path), interfaces);
}

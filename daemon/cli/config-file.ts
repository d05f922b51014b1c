import { olsrd2FormatOf } from "../convert/recognize.js";
import { InputError } from "../input/errors.js";
import { loadSource, Source } from "../input/source.js";
import { readTextFile } from "../input/text-file.js";
import { interfacePattern } from "../input/values.js";
import { resolveSettings } from "../management/resolve-settings.js";
import type { Settings } from "../management/written-settings.js";

/** `interfaces` are those of the command line. No file is the same as an empty one. */
export function loadSettings(path: string | undefined, interfaces: readonly string[]): Settings {
  if (path === undefined && interfaces.length === 0)
    throw new InputError("manetd: name an interface, or a file with --config (see manetd --help)");
  for (const name of interfaces) new Source(`manetd: "${name}"`, name).parse(interfacePattern);
  return resolveSettings(path === undefined ? loadSource("manetd", "") : loadConfig(path), interfaces);
}

function loadConfig(path: string): Source {
  const text = readTextFile(path);
  const format = olsrd2FormatOf(text);
  if (format === undefined) return loadSource(path, text);
  const what = format === "uci" ? "a UCI file, as olsrd2 has on OpenWrt" : "a config of olsrd2's";
  throw new InputError(`${path}: this is ${what}; "manetd --convert ${path}" prints it as one of manetd's`);
}

import { parse } from "yaml";
import { convertOlsrd2 } from "#daemon/convert/convert.js";
import { loadSource } from "#daemon/input/source.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { scenarioFile } from "./labs.js";

/** Converts a file of these lines, and has manetd read the text that comes out. Notes lose their directory. */
export function convert(t, lines, ...words) {
  const path = scenarioFile(t, [lines].flat().join("\n"), "olsrd2.conf");
  const { yaml, notes } = convertOlsrd2(path, words);
  return {
    yaml,
    written: parse(yaml),
    config: resolveConfig(loadSource("manetd.yaml", yaml)),
    notes: notes.map((note) => note.slice(path.length)).join("\n"),
  };
}

// From a path and the command's other words to olsrd2's sections.
import { Source } from "../input/source.js";
import { readTextFile } from "../input/text-file.js";
import { interfaceName } from "../input/values.js";
import { readCompact } from "./compact.js";
import { firstLines, olsrd2FormatOf } from "./recognize.js";
import { Olsrd2File } from "./sections.js";
import { readUci } from "./uci.js";

const MAXIMUM_KIB = 512;

/** What else an operator may have at hand. */
const OTHER_FILES: [RegExp, string][] = [
  [/^[ \t]*(?:Interface|LoadPlugin|DebugLevel|IpVersion)\b/m, "it is for olsrd, which speaks OLSR version 1"],
  [/^olsrd2\.\S+=/m, 'it is from "uci show"; give /etc/config/olsrd2, or what "uci export olsrd2" prints'],
  [/^```/m, "it has a Markdown fence; remove that"],
];

const UNNAMED_TYPES = ["global", "log", "mesh", "nhdp", "olsrv2"];

/** Each of `words` is an interface of olsrd2's command line, or NETWORK=DEVICE for a network of OpenWrt's. */
export function readOlsrd2File(path: string, words: readonly string[]): Olsrd2File {
  const file: Olsrd2File = new Olsrd2File(path);
  const text = readTextFile(path);
  if (text.length > MAXIMUM_KIB * 1024) file.fail(0, `larger than the limit of ${MAXIMUM_KIB} KiB`);
  const devices = new Map<string, string>();
  const interfaces: string[] = [];
  for (const word of words) {
    const [, network, device = word] = /^([^=]+)=(.*)$/s.exec(word) ?? [];
    if (network === undefined || device !== "") new Source(`manetd: "${word}"`, device).parse(interfaceName);
    if (network === undefined) interfaces.push(device);
    else if (devices.has(network)) file.fail(0, `the network "${network}" is given twice`);
    else devices.set(network, device);
  }

  const format = olsrd2FormatOf(text);
  const isEmpty = firstLines(text, 1).length === 0;
  if (isEmpty && interfaces.length === 0) file.fail(0, "the file has no settings");
  if (format === undefined && !isEmpty) {
    const cause = OTHER_FILES.find(([pattern]) => pattern.test(text))?.[1];
    file.fail(0, `not a config of olsrd2's: ${cause ?? 'one begins with a [section], or in UCI with "config"'}`);
  }
  if (format === "uci") readUci(file, text, devices);
  else if (devices.size > 0) file.fail(0, "NETWORK=DEVICE is for a UCI file, and this is not one");
  else readCompact(file, text);
  for (const name of interfaces) file.open("interface", name, 0);

  for (const section of file.sections) {
    if (section.name === "") continue;
    if (UNNAMED_TYPES.includes(section.type)) file.refuse(section, "this type of section takes no name");
    if (section.type !== "interface") continue;
    const problem = interfaceName.safeParse(section.name).error?.issues[0]?.message;
    if (/[*?]/.test(section.name)) file.refuse(section, "olsrd2 has no patterns, and manetd would take this for one");
    if (problem) file.refuse(section, problem);
  }
  return file;
}

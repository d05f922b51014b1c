// From UCI's sections to olsrd2's, as its UCI loader and its init script on OpenWrt make them.
import type { Olsrd2File } from "./sections.js";
import { parseUci, type UciSection, type UciValue } from "./uci-syntax.js";

/** `devices` gives the device of each logical network, or "" for one that the router does not have. */
export function readUci(file: Olsrd2File, text: string, devices: ReadonlyMap<string, string>): void {
  const sections = parseUci(file, text).filter((section) => !isIgnored(file, section));
  const old = sections.find(({ type }) => ["olsrd", "LoadPlugin", "Interface", "Hna4", "Hna6"].includes(type));
  if (old) file.fail(old.line, "this is the config of olsrd, which speaks OLSR version 1, and not of olsrd2");
  const known = new Map([["loopback", "lo"], ...devices]);
  checkNetworks(file, sections, known, [...devices.keys()]);
  const deviceOf = (name: string): string => known.get(name) ?? name;

  for (const section of sections) {
    const { type, line, options } = section;
    const written = [...(options.get("name") ?? []), ...networksOf(section)].map(({ value }) => value);
    const names = type === "interface" || type === "dlep_router" ? written.map(deviceOf) : written;
    for (const name of written.length === 0 ? [""] : new Set(names.filter((one) => one !== ""))) {
      const opened = file.open(type, name, line);
      for (const [key, values] of options) {
        if (["name", "ifname", "ignore"].includes(key)) continue;
        for (const { value, line } of values) opened.add(key, key === "interface" ? deviceOf(value) || value : value, line);
      }
    }
  }
}

function networksOf({ options }: UciSection): UciValue[] {
  return (options.get("ifname") ?? []).flatMap(({ value, line }) =>
    (value.match(/\S+/g) ?? []).map((network) => ({ value: network, line })),
  );
}

function isIgnored(file: Olsrd2File, { type, options }: UciSection): boolean {
  const ignore = options.get("ignore")?.at(-1);
  if (!ignore || !/^(?:1|on|true|enabled|yes)$/.test(ignore.value)) return false;
  file.note({ line: ignore.line, label: `[${type}] ignore` }, "the section is left out, as this asks");
  return true;
}

/** Only the running router knows which device a network has, and a guess would route on the wrong one. */
function checkNetworks(file: Olsrd2File, sections: UciSection[], known: Map<string, string>, given: string[]): void {
  const missing = sections.flatMap(networksOf).filter(({ value }) => !known.has(value));
  const words = [...new Set(missing.map(({ value }) => `${value}=DEVICE`))];
  if (missing[0])
    file.fail(
      missing[0].line,
      `ifname names OpenWrt's networks, and manetd needs their devices: add ${words.join(" ")} to the command. ` +
        `"ifstatus ${missing[0].value}" on the router shows the device as l3_device. ` +
        `For a network that the router does not have, write "${missing[0].value}=" alone`,
    );
  const values = sections.flatMap((section) => [networksOf(section), ...section.options.values()].flat());
  const mentioned = new Set(values.map(({ value }) => value));
  const stray = given.find((network) => !mentioned.has(network));
  if (stray !== undefined) file.fail(0, `no section that is in use names the network "${stray}"`);
}

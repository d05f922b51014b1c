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

  // Outside ifname, olsrd2 takes a name for a network if there is one, and otherwise for a device.
  const deviceOf = ({ value, line }: UciValue): string => {
    if (!known.has(value))
      file.note({ line, label: value }, `taken for a device; if it is a network, add ${value}=DEVICE to the command`);
    return known.get(value) ?? value;
  };

  for (const section of sections) {
    const { type, line, options } = section;
    const isOfDevice = type === "interface" || type === "dlep_router";
    const written = [...(options.get("name") ?? []), ...networksOf(section)];
    const names = written.map((name) => (isOfDevice ? deviceOf(name) : name.value)).filter((name) => name !== "");
    for (const name of written.length === 0 ? [""] : new Set(names)) {
      const opened = file.open(type, name, line);
      for (const [key, values] of options) {
        if (["name", "ifname", "ignore"].includes(key)) continue;
        for (const one of values) opened.add(key, (key === "interface" && deviceOf(one)) || one.value, one.line);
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

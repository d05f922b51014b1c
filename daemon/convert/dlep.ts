// The [dlep_router] sections.
import type { Olsrd2File, Section } from "./sections.js";
import { integer, optionalPrefix, text } from "./values.js";

export function convertDlep(file: Olsrd2File, links: Section[]): object | undefined {
  const modems = file.named("dlep_router").flatMap((section): [string, object][] => {
    if (!links.some(({ name }) => name === section.name)) {
      section.leaveOut("manetd speaks DLEP only for an interface that it routes on");
      return [];
    }
    const address = section.get("connect_to", optionalPrefix);
    const port = section.get("connect_to_port", integer(1, 65_535));
    const discovery = section.get("udp_mode", text)?.toLowerCase() !== "none";
    const peers = address === undefined ? undefined : [{ address, port }];
    return [[section.name, { via: section.get("datapath_if", text), peers, discovery }]];
  });
  return { interfaces: Object.fromEntries(modems) };
}

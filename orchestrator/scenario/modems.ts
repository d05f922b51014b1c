// Which interfaces have a radio, and the cable between each radio and its node.
import type { Source } from "../../daemon/input/source.js";
import { FAMILY_NAME } from "../../daemon/wire/address.js";
import { formatMac } from "../../daemon/wire/mac.js";
import { linkLocalOf } from "../model/addressing.js";
import type { CableEnd, PlannedNode } from "../model/topology.js";
import { mergeSettings } from "../routers/merge-settings.js";
import { checkTlsFiles } from "../routers/tls-files.js";
import { DEFAULT_MODEM } from "./modem-schema.js";
import type { WrittenNode, WrittenScenario } from "./schema.js";

/** Each cable has a /30 from 169.254.1.0 on. */
const MOST_CABLES = 254 * 64;

/** A node whose config has `dlep` gets a modem without asking for one. */
export function planModems(source: Source, scenario: WrittenScenario, node: PlannedNode, written: WrittenNode): void {
  const { defaults } = scenario;
  const { dlep = false } = mergeSettings(defaults.config, written.config);
  const runsManetd = (written.router ?? defaults.router) === "manetd";
  const settings = written.modem ?? defaults.modem ?? (dlep !== false && runsManetd && DEFAULT_MODEM);
  if (!settings) return;
  const path = written.modem ? ["nodes", node.name, "modem"] : ["defaults", "modem"];
  const families = [...new Set(settings.families ?? node.families)];
  const lacking = families.find((family) => !node.families.includes(family));
  if (lacking) source.fail([...path, "families"], `"${node.name}" has no ${FAMILY_NAME[lacking]}`);
  checkTlsFiles(settings.tls, (message) => source.error([{ path: [...path, "tls"], message }]));
  for (const [position, own] of node.interfaces.entries()) {
    if (!own.manet) continue;
    const via = `dlep${position}`;
    if (node.interfaces.some(({ name }) => name === via))
      source.fail(["nodes", node.name], `"${via}" is the name of the cable to the modem of ${own.name}`);
    if (own.port >= MOST_CABLES) source.fail(path, `only the first ${MOST_CABLES - 1} interfaces can have a modem`);
    const end = (side: number): CableEnd => {
      const mac = formatMac(Uint8Array.of(6, 0, 0, side, own.port >> 8, own.port & 0xff));
      const ipv4 = `169.254.${1 + (own.port >> 6)}.${4 * (own.port & 63) + side}`;
      const addresses = families.map((family) => (family === "ipv4" ? ipv4 : linkLocalOf(mac)));
      return { mac, addresses, assigned: families.includes("ipv4") ? [`${ipv4}/30`] : [] };
    };
    own.modem = { settings, via, router: end(2), modem: end(1) };
  }
}

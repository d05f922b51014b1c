import { join } from "node:path";
import { stringify } from "yaml";
import { InputError } from "../../daemon/input/errors.js";
import { isRecord } from "../../daemon/input/records.js";
import { readTextFile } from "../../daemon/input/text-file.js";
import { loadKey } from "../../daemon/linux/key-files.js";
import { resolveSettings } from "../../daemon/management/resolve-settings.js";
import { ByInterface, isPattern } from "../../daemon/protocols/common/by-interface.js";
import { CONFIG_VERSION } from "../../daemon/router/config-schema.js";
import { signingProblem } from "../../daemon/router/security/key-rules.js";
import type { KeySettings } from "../../daemon/router/security/settings.js";
import { type Address, addressOf, type Family, FAMILY_NAME, familyOf } from "../../daemon/wire/address.js";
import { linkLocalOf } from "../model/addressing.js";
import type { Link, PlannedInterface, PlannedNode } from "../model/topology.js";
import { unroutedFamilies } from "../oracle/tunnels.js";
import { CONTAINER_PACKAGE_ROOT, PACKAGE_ROOT } from "../package.js";
import { type Driver, type PreparedRouter, type RouterSetup, type Settings, willRelay } from "./driver.js";
import { mergeSettings, plainPrefixes, withNetworks } from "./settings.js";
import { SettingsSource } from "./foreign-config.js";
import { checkTlsFiles, copyTlsFiles } from "./tls-files.js";

export const CONTROL_SOCKET = "manetd.sock";

const CONFIG_FILE = "manetd.yaml";
const PROGRAM = "dist/bin/manetd.cjs";

export const manetd: Driver = { name: "manetd", prepare };

function prepare(setup: RouterSetup): PreparedRouter {
  const settings = settingsFor(setup);
  const { config, written } = resolveSettings(new SettingsSource(settings, setup));
  const unknown = [...config.interfaces.keys()].find(
    (name) => !isPattern(name) && !setup.node.interfaces.some((own) => own.name === name),
  );
  if (unknown)
    throw setup.error([
      { path: ["interfaces", unknown], atKey: true, message: `"${setup.node.name}" has no interface "${unknown}"` },
    ]);
  const keys = config.security?.keys ?? [];
  if (config.security) checkKeys(keys, setup);
  const tls = config.dlep?.tls;
  checkTlsFiles(tls, (message) => setup.error([{ path: ["dlep", "tls"], message }]));
  return {
    kind: "manetd",
    configFiles: [CONFIG_FILE],
    networks: plainPrefixes(config.networks),
    relays: willRelay(config),
    setsSysctls: config.kernel.sysctls,
    sourceRoutes: config.multipath !== undefined,
    notes: unroutedFamilies(config).map(
      (family) =>
        `aodvv2.prefixes has no ${FAMILY_NAME[family]} prefix, so no ${FAMILY_NAME[family]} route is expected`,
    ),
    simulated: config,
    written,
    launch(directory) {
      // Hundreds of daemons on a few cores would bury one another in TCs. Simulated ones are never late.
      const copied = copyTlsFiles(setup.largeLab ? { throttle: true, ...settings } : settings, tls);
      const flags = [
        "--config",
        join(directory, CONFIG_FILE),
        "--state-dir",
        directory,
        "--socket",
        join(directory, CONTROL_SOCKET),
      ];
      return {
        files: { ...copied.files, ...filesFor(copied.settings, keys) },
        command: [process.execPath, join(PACKAGE_ROOT, PROGRAM), ...flags],
        containerCommand: ["node", join(CONTAINER_PACKAGE_ROOT, PROGRAM), ...flags],
      };
    },
  };
}

/** So that a bad key is a fault of the scenario, and not a daemon that dies. */
function checkKeys(keys: readonly KeySettings[], setup: RouterSetup): void {
  const signing = keys.filter((key, index) => {
    try {
      return loadKey(key).sign !== undefined;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw setup.error([{ path: ["security", "keys", index, "file"], message: error.message }]);
    }
  });
  const message = signingProblem(signing.length);
  if (message !== undefined) throw setup.error([{ path: ["security", "keys"], message }]);
}

/** Keys are copied beside the config, since a container sees only its node's directory. */
function filesFor(settings: Settings, keys: readonly KeySettings[]): Record<string, string> {
  const copies = keys.map((key, index) => ({ ...key, file: `key-${index + 1}` }));
  const written = keys.length > 0 ? mergeSettings(settings, { security: { keys: copies } }) : settings;
  return {
    ...Object.fromEntries(copies.map(({ file }, index) => [file, readTextFile(keys[index]!.file)])),
    [CONFIG_FILE]: stringify(written, { aliasDuplicateObjects: false }),
  };
}

function settingsFor({ node, config: written, networks, costedLinks }: RouterSetup): Settings {
  const config = withPatternsAsKeys(written);
  const given = new ByInterface(Object.entries(isRecord(config.interfaces) ? config.interfaces : {}));
  const interfaces = node.interfaces.flatMap((own): [string, Settings][] => {
    const costs = config.metric === undefined ? costedLinks?.filter(({ to }) => to === own) : undefined;
    const peers = own.manet && own.peers && node.families.flatMap((family) => peerAddresses(own, family));
    const planned = { ...(costs && { metric: fixedMetric(costs) }), ...(peers && { peers }) };
    const pattern = given.isWritten(own.name) ? undefined : given.patternFor(own.name);
    // A name would take the interface from the pattern, so it is given only where the lab has more to say.
    if (pattern && own.manet && !costs && !peers) return [];
    const shared = pattern && given.get(pattern);
    return [[own.name, mergeSettings({ manet: own.manet, ...planned }, isRecord(shared) ? shared : {})]];
  });
  const ours = { version: CONFIG_VERSION, interfaces: Object.fromEntries(interfaces), families: node.families };
  return withNetworks(withModems(node, mergeSettings(ours, config)), networks);
}

/** A list takes the place of the lab's interfaces. One of patterns names none, and would only lose their settings. */
function withPatternsAsKeys(config: Settings): Settings {
  const { interfaces } = config;
  if (!Array.isArray(interfaces) || !interfaces.some((name) => typeof name === "string" && isPattern(name)))
    return config;
  return { ...config, interfaces: Object.fromEntries(interfaces.map((name) => [String(name), {}])) };
}

function peerAddresses({ peers = [] }: PlannedInterface, family: Family): Address[] {
  return peers.flatMap(({ mac, addresses }) => {
    const own = addresses.map(addressOf).find((address) => familyOf(address) === family);
    return own && family === "ipv6" ? linkLocalOf(mac) : (own ?? []);
  });
}

function fixedMetric(heard: Link[]): Settings {
  const neighbors = heard.flatMap(({ from, settings: { cost } }) =>
    cost === undefined
      ? []
      : [...from.addresses.map(addressOf), linkLocalOf(from.mac)].map((address) => [address, cost]),
  );
  return { type: "fixed", neighbors: Object.fromEntries(neighbors) as Settings };
}

/** Switches DLEP on in a manetd config and points it at the node's cables, unless the config says otherwise. */
export function withModems({ interfaces }: PlannedNode, config: Settings): Settings {
  const cables = interfaces.flatMap(({ name, modem }) => (modem ? [[name, { via: modem.via }] as const] : []));
  const { dlep = true } = config;
  if (cables.length === 0 || (dlep !== true && dlep !== null && !isRecord(dlep))) return config;
  return { ...config, dlep: mergeSettings({ interfaces: Object.fromEntries(cables) }, isRecord(dlep) ? dlep : {}) };
}

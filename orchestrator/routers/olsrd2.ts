// The olsrd2 of the OLSR.org Network Framework. The user supplies it, as a binary or a Docker image.
import { basename, join } from "node:path";
import { MachineError } from "../../daemon/input/errors.js";
import { addressOf, isLinkLocal, withLength } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { findProgram } from "../machine/programs.js";
import { type Driver, type PreparedRouter, type RouterSetup, runsImages, willRelay } from "./driver.js";
import { type ForeignConfig, readForeignConfig } from "./foreign-config.js";
import { plainPrefixes, sourcedNetworks } from "./settings.js";

const FILE = "olsrd2.conf";
const REMEDY = "give its binary or Docker image with --olsrd2 or MANETLAB_OLSRD2 (see https://github.com/OLSR/OONF)";

const seconds = (time: Millis): string => (time / 1000).toFixed(3);

export const olsrd2: Driver = { name: "olsrd2", hasSection: true, prepare };

/** Nothing, if what is given names an image. */
export function olsrd2Binary(given: string): string | undefined {
  return findProgram(given) ?? findProgram(`./${given}`);
}

function prepare(setup: RouterSetup): PreparedRouter {
  const foreign = readForeignConfig("olsrd2", setup);
  const ours = configLines(setup, foreign);
  refuseFatalSettings(setup, foreign);
  const text = (directory: string): string =>
    `${[...ours, ...foreign.lines, ...withoutSharedPaths(foreign.fileLines(directory))].join("\n")}\n`;
  const given = setup.options.olsrd2 ?? process.env.MANETLAB_OLSRD2 ?? "";
  const binary = (): string | undefined => olsrd2Binary(given);
  return {
    kind: "olsrd2",
    image: given !== "" && binary() === undefined ? given : undefined,
    configFiles: [FILE],
    networks: plainPrefixes(foreign.config.networks),
    sourced: sourcedNetworks(foreign.config.networks),
    relays: willRelay(foreign.config),
    setsSysctls: false,
    notes: foreign.notes(),
    checkMachine(machine) {
      if (given === "")
        throw new MachineError(`"${setup.node.name}" runs olsrd2, which is not part of manetlab; ${REMEDY}`);
      const path = binary();
      if (path !== undefined) return machine.requireOnNodes(machine.name === "kubernetes" ? basename(path) : path);
      if (/^[./]/.test(given)) throw new MachineError(`${given} is not a program that can be run; ${REMEDY}`);
      if (!runsImages(machine)) throw new MachineError(`"${given}" is no program, and an image needs --runtime docker`);
    },
    programs: () => [binary() ?? []].flat(),
    launch(directory) {
      const flags = ["--load", join(directory, FILE)];
      const path = binary();
      const files = { [FILE]: text(directory) };
      if (path === undefined) return { files, command: ["olsrd2_static", ...flags], prefersEntrypoint: true };
      return { files, command: [path, ...flags], containerCommand: [basename(path), ...flags] };
    },
  };
}

/** By section: what a real router's file has, that all nodes would share or that has the daemon leave the foreground. */
const LEFT_OUT: Record<string, string[] | undefined> = {
  global: ["fork", "pidfile", "lockfile"],
  log: ["file", "syslog", "stderr"],
};

function withoutSharedPaths(lines: readonly string[]): string[] {
  let section = "";
  return lines.filter((line) => {
    const text = line.trim().toLowerCase();
    section = /^\[\s*([^\]=\s]+)/.exec(text)?.[1] ?? section;
    return !LEFT_OUT[section]?.includes(text.split(/\s/)[0]!);
  });
}

const SHORTEST_TIME: Millis = 100;

/** In its own file, times are in seconds. */
const LEAST = new Map([
  ...["hello_interval", "hello_validity", "tc_interval", "tc_validity"].map(
    (key) => [key, SHORTEST_TIME / 1000] as const,
  ),
  ["distance", 1],
]);

/** Those that manetd takes, and that olsrd2 would exit over. */
function refuseFatalSettings({ error }: RouterSetup, { config, has, lines, fileLines }: ForeignConfig): void {
  const hellos = [...config.interfaces.values()].map(({ nhdp }) => nhdp);
  const times = {
    "nhdp.helloInterval": hellos.map(({ timing }) => timing.interval),
    "nhdp.helloHoldTime": hellos.map(({ helloHoldTime }) => helloHoldTime),
    "olsrv2.tcInterval": config.olsrv2 ? [config.olsrv2.timing.interval] : [],
    "olsrv2.tcHoldTime": config.olsrv2 ? [config.olsrv2.tcHoldTime] : [],
  };
  for (const [path, values] of Object.entries(times))
    if (values.some((time) => time < SHORTEST_TIME) && has(path))
      throw error([{ path: path.split("."), message: `olsrd2 needs ${SHORTEST_TIME}ms or more` }]);
  if (config.networks.some(({ distance }) => distance < 1))
    throw error([{ path: ["networks"], message: 'olsrd2 needs a "distance" of 1 or more' }]);
  const ofFile = fileLines("/");
  for (const line of [...lines, ...ofFile]) {
    const [key = "", value] = line.trim().toLowerCase().split(/\s+/);
    const least = LEAST.get(key);
    if (least !== undefined && !(Number(value) >= least))
      throw error([{ path: ["olsrd2"], message: `in "${line.trim()}", olsrd2 needs a number of ${least} or more` }]);
  }
  const first = ofFile.find((line) => /^\s*[^\s#]/.test(line));
  if (first?.trim().startsWith("[") === false)
    throw error([{ path: ["olsrd2"], message: "this is not olsrd2's own format, which begins with a [section]" }]);
}

function configLines({ node, multihomed }: RouterSetup, { config, has }: ForeignConfig): string[] {
  const section = (heading: string, ...entries: (string | false)[]): string[] => [
    `[${heading}]`,
    ...entries.flatMap((entry) => (entry ? [`\t${entry}`] : [])),
  ];
  const { olsrv2, families } = config;
  has("families");
  const willing = olsrv2 && has("olsrv2.willingness") ? olsrv2.willingness : undefined;
  // olsrd2 speaks on every interface that it knows, so the others' addresses go out as attached networks.
  const silent = node.interfaces.flatMap(({ manet, addresses }) =>
    manet ? [] : addresses.map(addressOf).filter((address) => !isLinkLocal(address)),
  );
  const networks = [
    ...config.networks,
    ...silent.map((prefix) => ({ prefix, from: undefined, metric: 1, distance: 1 })),
  ];
  const shut = families.length === 1 && `bindto ${families[0] === "ipv4" ? "-::/0" : "-0.0.0.0/0"}`;
  return [
    ...section("global", "lockfile -", "failfast true"),
    ...section("log", "stderr true"),
    // Without IPv6 it cannot bind ::1, and says so without end.
    ...["telnet", "http"].flatMap((service) => section(service, "bindto 127.0.0.1", "bindto default_reject")),
    ...section("nhdp", willing !== undefined && `willingness ${willing.flooding}`),
    ...section("domain=0", willing !== undefined && `willingness ${willing.routing}`),
    ...section(
      "olsrv2",
      olsrv2 !== undefined && has("olsrv2.tcInterval") && `tc_interval ${seconds(olsrv2.timing.interval)}`,
      olsrv2 !== undefined && has("olsrv2.tcHoldTime") && `tc_validity ${seconds(olsrv2.tcHoldTime)}`,
      // By default its TCs list only one address of each neighbour.
      multihomed && "nhdp_routable true",
    ),
    ...networks.flatMap(({ prefix, from, metric, distance }, index) =>
      section(
        `olsrv2_lan=lan${index}`,
        `prefix ${withLength(prefix)}`,
        from !== undefined && `source_prefix ${withLength(from)}`,
        `metric ${metric}`,
        `distance ${distance}`,
      ),
    ),
    ...node.interfaces.flatMap(({ name, manet }) => {
      if (!manet) return [];
      const { timing, helloHoldTime } = config.interfaces.get(name)!.nhdp;
      return section(
        `interface=${name}`,
        has("nhdp.helloInterval") && `hello_interval ${seconds(timing.interval)}`,
        has("nhdp.helloHoldTime") && `hello_validity ${seconds(helloHoldTime)}`,
        has("transport") && config.transport === "ip" && "rawip true",
        !families.includes("ipv4") && "auto_ll4 false",
        shut,
        shut && "bindto default_accept",
      );
    }),
  ];
}

// babeld speaks another protocol altogether, which shows that the oracle can judge any daemon.
import { randomUUID } from "node:crypto";
import { basename, join } from "node:path";
import { withLength } from "../../daemon/wire/address.js";
import { requireProgram } from "../machine/programs.js";
import { BOOT_PROTOCOL } from "../oracle/route-table.js";
import type { Driver, PreparedRouter, RouterSetup } from "./driver.js";
import { readForeignConfig } from "./foreign-config.js";
import { plainPrefixes } from "./settings.js";

const FILE = "babeld.conf";

const program = (): string => requireProgram("babeld", "babeld");

export const babeld: Driver = { name: "babeld", hasSection: true, prepare };

/** A real router's file names paths that all nodes would share, and has the daemon leave the foreground. */
function keptApart(line: string, directory: string): string[] {
  if (/^\s*(pid-file|state-file|log-file|daemonise)\s/.test(line)) return [];
  const [, key, path] = /^\s*(local-path(?:-readwrite)?)\s+"?([^"#]*[^"#\s])/.exec(line) ?? [];
  return [path === undefined ? line : `${key} ${JSON.stringify(join(directory, basename(path)))}`];
}

function prepare(setup: RouterSetup): PreparedRouter {
  const { node } = setup;
  const { config, lines, fileLines, has, notes } = readForeignConfig("babeld", setup);
  if (!node.families.includes("ipv6"))
    throw setup.error([{ path: [], message: `babeld speaks over IPv6, which "${node.name}" does not have` }]);
  const networks = plainPrefixes(config.networks);
  const interfaces = node.interfaces.flatMap(({ name, manet }) => {
    const { nhdp, metric } = config.interfaces.get(name)!;
    const hello = has("nhdp.helloInterval") ? ` hello-interval ${(nhdp.timing.interval / 1000).toFixed(2)}` : "";
    const quality = metric.type === "hop-count" && has("metric") ? " link-quality false" : "";
    return manet ? [`interface ${name} type wireless${hello}${quality}`] : [];
  });
  // The user's lines come first, because the first filter that matches decides.
  const text = (directory: string): string[] => [
    ...lines,
    ...interfaces,
    ...fileLines(directory).flatMap((line) => keptApart(line, directory)),
    "skip-kernel-setup true",
    ...networks.map(
      (prefix) =>
        `redistribute ip ${withLength(prefix)} eq ${withLength(prefix).split("/")[1]} proto ${BOOT_PROTOCOL} allow`,
    ),
    "redistribute local if lo deny",
  ];
  return {
    kind: "babeld",
    configFiles: [FILE],
    networks,
    relays: true,
    setsSysctls: false,
    exitsOnReload: true,
    announcesKernelRoutes: true,
    notes: [
      ...notes(),
      ...(networks.length < config.networks.length ? ["babeld is not told of source-specific networks"] : []),
    ],
    checkMachine: (machine) => machine.requireOnNodes("babeld", "babeld"),
    programs: () => [program()],
    launch(directory) {
      // It deletes the state and pid files that it is given, and its defaults are those of the host's own babeld. It
      // will not start over a pid file that a killed one has left.
      const flags = [
        "-c",
        join(directory, FILE),
        "-S",
        join(directory, "babeld.state"),
        "-I",
        join(directory, `babeld-${randomUUID()}.pid`),
      ];
      return {
        files: { [FILE]: `${text(directory).join("\n")}\n` },
        command: ["babeld", ...flags],
        containerCommand: ["babeld", ...flags],
      };
    },
  };
}

import { InputError, reportFatal } from "../input/errors.js";
import { loadKeys } from "../linux/key-files.js";
import { DEFAULT_SOCKET, defaultSocket } from "../management/control-protocol.js";
import { serveControl } from "../management/control-server.js";
import { ManagedRouter } from "../management/managed-router.js";
import { Services } from "../management/services.js";
import type { Settings } from "../management/written-settings.js";
import { type Config, configWarnings } from "../router/config.js";
import { type LoadedProtocol, loadProtocols } from "../router/registry.js";
import { parseArguments } from "./arguments.js";
import { loadSettings } from "./config-file.js";
import { stderrLog } from "./log.js";
import { VERSION } from "./version.js";

const DEFAULT_STATE_DIRECTORY = "/var/lib/manetd";

const USAGE = `Usage: manetd [--config FILE] [--state-dir DIR] [--socket PATH] [--check] [INTERFACE...]
       manetd --convert FILE [INTERFACE...] [NETWORK=DEVICE...]

Routes a mobile ad hoc network. With no file it runs NHDP and OLSRv2 on the
interfaces given, in each family in which they have an address. A section in the
file switches another protocol on. It stays in the foreground, logs to standard
error, and needs root, or CAP_NET_ADMIN and CAP_NET_BIND_SERVICE.

Options:
  --config FILE    settings, in YAML or JSON
  --state-dir DIR  where sequence numbers outlive a restart
                   (default: $MANETD_STATE_DIR, or ${DEFAULT_STATE_DIRECTORY})
  --socket PATH    where manetctl finds the daemon
                   (default: $MANETD_SOCKET, or ${DEFAULT_SOCKET})
  --check          check the settings and exit; needs no privilege
  --convert FILE   print an olsrd2.conf, or OpenWrt's UCI form of it, as a config
                   for manetd, and list what has no equivalent; NETWORK=DEVICE
                   gives the device of a network that a UCI file names
  -h, --help       show this
  -V, --version    print the version

Examples:
  manetd wlan0
  manetd --config /etc/manetd/manetd.yaml --check
  manetd --convert /etc/olsrd2/olsrd2.conf > manetd.yaml

SIGHUP reads the file and the keys again. SIGTERM removes the routes and stops.

Exit codes: 0 stopped by a signal, 1 an internal fault, 2 bad arguments or
settings, 3 a missing privilege, or a socket or port that cannot be used.
`;

async function checkNamedFiles(config: Config): Promise<void> {
  if (config.security) loadKeys(config.security.keys);
  if (config.dlep?.tls) (await import("../linux/on-link/tls.js")).loadTlsFiles(config.dlep.tls);
}

/** A daemon that runs prints nothing, and so never loads Node's streams for it. */
async function print(text: string): Promise<void> {
  (await import("../input/standard-output.js")).guardStandardOutput();
  process.stdout.write(text);
}

async function convert(path: string, words: readonly string[]): Promise<void> {
  const { yaml, notes } = (await import("../convert/convert.js")).convertOlsrd2(path, words);
  await print(yaml);
  process.stderr.write(notes.map((note) => `${note}\n`).join(""));
}

async function main(): Promise<void> {
  // Node would open its debugger on a TCP port, through which any local user could run code with our privileges.
  process.on("SIGUSR1", () => undefined);
  const { values, positionals } = parseArguments("manetd", {
    config: { type: "string" },
    "state-dir": { type: "string", default: process.env.MANETD_STATE_DIR || DEFAULT_STATE_DIRECTORY },
    socket: { type: "string", default: defaultSocket("daemon") },
    check: { type: "boolean" },
    convert: { type: "string" },
    help: { type: "boolean", short: "h" },
    version: { type: "boolean", short: "V" },
  });
  if (values.help) return print(USAGE);
  if (values.version) return print(`${VERSION}\n`);
  if (values.convert !== undefined) {
    if (values.config !== undefined || values.check)
      throw new InputError("manetd: --convert takes neither --config nor --check (see manetd --help)");
    return convert(values.convert, positionals);
  }
  const readFile = (): Settings => loadSettings(values.config, positionals);
  const settings = readFile();
  const { config } = settings;
  let running = (): ManagedRouter | undefined => undefined;
  const log = stderrLog(
    () => (running()?.config ?? config).log,
    () => running()?.router.count("log.suppressed"),
  );
  for (const warning of configWarnings(config)) log("warn", warning);
  // Before anything is changed, and for --check.
  await checkNamedFiles(config);
  if (values.check) return print(`${values.config ?? "the configuration"} is valid\n`);

  const { LinuxHost, loadFacilities, requirePrivileges } = await import("../linux/linux-host.js");
  (await import("../linux/allocator.js")).tuneAllocator();
  (await import("../linux/suspend.js")).watchForSuspend();
  const load = async (next: Config): Promise<LoadedProtocol[]> => {
    requirePrivileges(next);
    await loadFacilities(next);
    return loadProtocols(next);
  };
  const protocols = await load(config);
  // The socket comes first: it is what tells us that another daemon is running, before anything is changed.
  const control = await serveControl(values.socket, async (client, line) => {
    const { respond } = await import("../management/control-session.js");
    await respond(client, line, managed);
  });
  const services = new Services();
  const host = new LinuxHost(config, values["state-dir"], log);
  const close = (): void => {
    services.close();
    host.close();
    control.close();
  };
  for (const signal of ["SIGTERM", "SIGINT"]) {
    process.on(signal, () => {
      log("info", `stopping on ${signal}`);
      managed.router.stop();
      close();
      process.exit();
    });
  }
  // A refusal has been logged.
  process.on("SIGHUP", () => void managed.reload().catch(() => undefined));
  const prepare = async (next: Config): Promise<LoadedProtocol[]> => {
    await started;
    await checkNamedFiles(next);
    const nextProtocols = await load(next);
    await services.follow(managed, next);
    return nextProtocols;
  };
  let managed: ManagedRouter;
  let started: Promise<void>;
  try {
    managed = new ManagedRouter(host, settings, protocols, prepare, readFile);
    running = () => managed;
    started = services.follow(managed, config);
    await started;
  } catch (error) {
    running()?.router.abandon();
    close();
    throw error;
  }
}

main().catch((error: unknown) => process.exit(reportFatal(error)));

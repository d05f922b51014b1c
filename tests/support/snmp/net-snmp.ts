// Net-SNMP's programs in a lab node's namespace, with config and state directories of their own.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { requireProgram } from "#orchestrator/machine/programs.js";
import { spawnIn } from "#orchestrator/machine/spawn.js";
import { until } from "../waiting.js";
import { MIB_DIRECTORY, writeStandIns } from "./modules.js";

const AGENT = "udp:127.0.0.1:1161";
const TRAP_SINK = "udp:127.0.0.1:1162";

/** The parts of snmpd that are needed. The rest would read this machine's disks and processes. */
const PARTS = "vacm_conf,vacm_vars,system_mib,agentx_config,override,pass";

export class NetSnmp {
  #servers = new Map();

  constructor(directory, namespace) {
    this.directory = directory;
    this.namespace = namespace;
    const standIns = join(directory, "mibs");
    mkdirSync(standIns);
    writeStandIns(standIns);
    this.env = {
      SNMPCONFPATH: directory,
      SNMP_PERSISTENT_DIR: join(directory, "state"),
      MIBDIRS: MIB_DIRECTORY ? `${standIns}:${MIB_DIRECTORY}` : standIns,
      MIBS: MIB_DIRECTORY ? "NHDP-MIB:OLSRv2-MIB" : "",
    };
    mkdirSync(join(directory, "state/cert_indexes"), { recursive: true });
  }

  /** The community "public" reads the default context, "private" writes it, and "six" reads the context "ipv6". */
  async startAgent(master, ...more) {
    await this.#start(
      "snmpd",
      ["-I", PARTS],
      [
        `agentaddress ${AGENT}`,
        "master agentx",
        "agentXTimeout 20",
        `agentXSocket ${master}`,
        "rocommunity public 127.0.0.1",
        "rwcommunity private 127.0.0.1",
        "view all included .1",
        "com2sec -Cn ipv6 six 127.0.0.1 six",
        "group six v2c six",
        "access six ipv6 any noauth exact all all none",
        `trap2sink ${TRAP_SINK} public`,
        ...more,
      ],
    );
  }

  async startTrapReceiver() {
    await this.#start("snmptrapd", ["-n", "-X", "-On"], [`snmpTrapdAddr ${TRAP_SINK}`, "disableAuthorization yes"]);
  }

  logOf(program) {
    const path = join(this.directory, `${program}.log`);
    return existsSync(path) ? readFileSync(path, "utf8") : "";
  }

  async stop(program) {
    const server = this.#servers.get(program);
    this.#servers.delete(program);
    server.kill("SIGKILL");
    await server;
  }

  async close() {
    await Promise.all([...this.#servers.keys()].map((program) => this.stop(program)));
  }

  /** Gives `{ exitCode, stdout, stderr }`. Names are printed as numbers. */
  run(program, words, { community = "private", flags = [] } = {}) {
    const options = ["-v2c", "-c", community, "-t", "20", "-r", "0", "-On", ...flags];
    return spawnIn(this.namespace, [requireProgram(program), ...options, AGENT, ...words], { env: this.env });
  }

  async #start(program, flags, settings) {
    const [config, log] = ["own", "log"].map((suffix) => join(this.directory, `${program}.${suffix}`));
    writeFileSync(config, `${settings.join("\n")}\n`);
    writeFileSync(log, "");
    const command = [requireProgram(program), "-f", "-C", "-c", config, "-Lf", log, ...flags];
    this.#servers.set(program, spawnIn(this.namespace, command, { env: this.env }));
    await until(`${program} to start`, () => this.logOf(program).includes("NET-SNMP version"));
  }
}

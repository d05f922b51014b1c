// What the varbinds of one set ask for, gathered so that it can be checked and applied as one.
import { Source } from "../../input/source.js";
import type { Config } from "../../router/config.js";
import type { Millis } from "../../wire/time-value.js";
import type { ManagedRouter } from "../managed-router.js";
import { editSettings, resolveSettings } from "../resolve-settings.js";
import type { Edit, Settings, Written } from "../written-settings.js";
import { SnmpError } from "./agentx/pdu.js";

type Path = Edit["path"];

function inconsistent(message: string): SnmpError {
  return new SnmpError("inconsistentValue", message);
}

export class Change {
  /** Whether OLSRv2 is to run. */
  olsrv2: boolean;
  readonly effects: { apply: () => void; revert: () => void }[] = [];
  private olsrv2Given: boolean | undefined;
  private readonly settings: Edit[] = [];
  private readonly gathered = new Map<string, object>();
  private readonly rows = new Map<string, "create" | "destroy">();
  private readonly manet = new Map<string, boolean>();
  private readonly olsrv2On = new Map<string, boolean>();

  constructor(private readonly config: Config) {
    this.olsrv2 = config.olsrv2 !== undefined;
  }

  set(path: Path, value: unknown): void {
    this.settings.push({ path, value });
  }

  setTime(path: Path, time: Millis): void {
    this.set(path, `${time}ms`);
  }

  /** For a setting that several objects share. Gives all the parts that this set has named so far. */
  gather<Whole>(path: Path, part: Partial<Whole>): Partial<Whole> {
    const parts = { ...this.gathered.get(path.join("/")), ...part };
    this.gathered.set(path.join("/"), parts);
    return parts;
  }

  /** Something that is no setting. */
  also(apply: () => void, revert: () => void): void {
    this.effects.push({ apply, revert });
  }

  setOlsrv2(enabled: boolean): void {
    this.olsrv2 = this.olsrv2Given = enabled;
  }

  setManet(name: string, manet: boolean): void {
    this.manet.set(name, manet);
  }

  setOlsrv2On(name: string, enabled: boolean): void {
    this.olsrv2On.set(name, enabled);
  }

  createInterface(name: string): void {
    if (this.config.interfaces.has(name)) throw inconsistent(`${name} is configured already`);
    this.rows.set(name, "create");
  }

  destroyInterface(name: string): void {
    this.rows.set(name, "destroy");
  }

  requireInterface(name: string): void {
    if (!this.config.interfaces.has(name)) throw inconsistent(`${name} is not configured`);
  }

  /** The same in whatever order the varbinds came. Throws if they contradict each other. */
  edits(): Edit[] {
    const rowsTo = (action: string): string[] => [...this.rows.keys()].filter((name) => this.rows.get(name) === action);
    const manet = [...this.manetInterfaces()].map(([name, value]) => ({ path: ["interfaces", name, "manet"], value }));
    const columns = [...this.settings, ...manet];
    const named = [
      ...columns.flatMap(({ path }) => (path[0] === "interfaces" ? [path[1]!] : [])),
      ...this.olsrv2On.keys(),
    ];
    const matched = named.find((name) => this.config.interfaces.has(name) && !this.config.interfaces.isWritten(name));
    if (matched) throw inconsistent(`${matched} has the settings of a pattern, which it shares with others`);
    const missing = named.find((name) => !this.config.interfaces.has(name) && !this.rows.has(name));
    if (missing) throw new SnmpError("inconsistentName", `${missing} needs nhdpIfRowStatus createAndGo`);
    return [
      // As the default of nhdpIfStatus has it.
      ...rowsTo("create").map((name) => ({ path: ["interfaces", name], value: { manet: false } })),
      ...columns,
      ...rowsTo("destroy").map((name) => ({ path: ["interfaces", name] })),
    ];
  }

  /** Whether the set switches OLSRv2 on, which needs an interface that runs NHDP. */
  get enablesOlsrv2(): boolean {
    return this.olsrv2Given === true;
  }

  /** Where OLSRv2 runs, it does so on every MANET interface. So the two statuses of an interface are one. */
  private manetInterfaces(): Map<string, boolean> {
    const manet = new Map(this.manet);
    for (const [name, enabled] of this.olsrv2On) {
      if (!this.olsrv2 && enabled) throw inconsistent("OLSRv2 is disabled");
      if (!this.olsrv2) continue;
      if (manet.get(name) === !enabled) throw inconsistent(`NHDP and OLSRv2 run on ${name} together or not at all`);
      manet.set(name, enabled);
    }
    return manet;
  }
}

// In OLSRv2-MIB the parameters exist, and can be set, while the protocol is off. In a config they do not, so they
// wait here until it is switched on.

/** The keys that a config may not have without OLSRv2. AODVv2 serves networks too. */
function keysOfOlsrv2({ aodvv2 }: Config): string[] {
  return ["olsrv2", "redistribute", "originators", ...(aodvv2 ? [] : ["networks"])];
}

export interface Plan {
  edits: Edit[];
  waiting: Settings | undefined;
}

export class Olsrv2Switch {
  waiting: Settings | undefined;

  constructor(private readonly managed: ManagedRouter) {}

  /** One that has OLSRv2: the running config, or else the one that waits. */
  get config(): Config {
    return this.settings.config;
  }

  /** From edits that take OLSRv2 to be on, makes those that leave it as wanted. Throws an InputError. */
  plan(edits: Edit[], on: boolean): Plan {
    const { config, written } = this.managed;
    const wasOn = config.olsrv2 !== undefined;
    if (wasOn && on) return { edits, waiting: undefined };
    const keys = keysOfOlsrv2(config);
    const isIts = ({ path }: Edit): boolean => keys.includes(path[0]!);
    const others = edits.filter((edit) => !isIts(edit));
    const waiting = editSettings(this.settings, edits.filter(isIts));
    if (on) {
      const kept: Written = { ...written, ...waiting.written, olsrv2: waiting.written.olsrv2 ?? {} };
      return { edits: [...others, ...keys.map((key) => ({ path: [key], value: kept[key] }))], waiting: undefined };
    }
    const off = wasOn ? keys.map((key) => ({ path: [key], value: key === "olsrv2" ? false : undefined })) : [];
    return { edits: [...others, ...off], waiting };
  }

  private get settings(): Settings {
    const { config, written } = this.managed;
    if (config.olsrv2) return { config, written };
    return (this.waiting ??= resolveSettings(new Source("defaults", {}), ["any"]));
  }
}

// Other daemons are configured in manetd's words, so that one scenario can run on any of them. What a daemon has no
// word for is reported, and a section named for the daemon holds lines for its own file, or names such a file.
import * as z from "zod";
import type { Problem } from "../../daemon/input/problems.js";
import { isRecord, valueAt } from "../../daemon/input/records.js";
import { Source } from "../../daemon/input/source.js";
import type { Config } from "../../daemon/router/config.js";
import { resolveConfig } from "../../daemon/router/resolve-config.js";
import type { RouterSetup, Settings } from "./driver.js";
import { withNetworks } from "./settings.js";
import { loadTemplate, variablesOf } from "./template.js";

const sectionSchema = z.union([
  z.string().transform((text) => text.trimEnd().split("\n")),
  z.array(z.string()),
  z.strictObject({ file: z.string().min(1) }),
]);

/** No line of either daemon's config is a single word, but for olsrd2's headings and comments. */
const BARE_PATH = /^[^\s[#]\S*$/;

/** The path that a daemon's section names, if it names one. */
export function fileOfSection(section: unknown): string | undefined {
  const file = isRecord(section) ? section.file : typeof section === "string" && BARE_PATH.exec(section)?.[0];
  return typeof file === "string" && file !== "" ? file : undefined;
}

export interface ForeignConfig {
  config: Config;
  lines: string[];
  /** Those of the user's own config file, if the section names one. It is a template. */
  fileLines: (directory: string) => string[];
  /** Whether the scenario set this, as in "nhdp.helloInterval". Otherwise the daemon keeps its own default. */
  has: (path: string) => boolean;
  /** Of the settings that `has` was never asked about. */
  notes: () => string[];
}

export function readForeignConfig(daemon: string, setup: RouterSetup): ForeignConfig {
  const { config: shared, section, node, networks, costedLinks } = setup;
  const source = new SettingsSource(withNetworks({ families: node.families, ...shared }, networks), setup);
  const used = new Set(["version", "networks"]);
  const given = source.parse(sectionSchema, section ?? [], [daemon]);
  const file = fileOfSection(section);
  const template =
    file === undefined
      ? undefined
      : loadTemplate(file, (message) => setup.error([{ path: [daemon], message }])).template;
  const fileLines = (directory: string): string[] =>
    template?.(variablesOf(setup, directory)).trimEnd().split("\n") ?? [];
  fileLines("/");
  return {
    config: resolveConfig(
      source,
      node.interfaces.map(({ name }) => name),
    ),
    lines: file === undefined ? (given as string[]) : [],
    fileLines,
    has(path) {
      used.add(path);
      return valueAt(shared, path.split(".")) !== undefined;
    },
    notes() {
      const unused = (settings: Settings, prefix: string): string[] =>
        Object.entries(settings).flatMap(([key, value]) =>
          used.has(prefix + key)
            ? []
            : isRecord(value)
              ? unused(value, `${prefix}${key}.`)
              : value === null
                ? []
                : [prefix + key],
        );
      const lost = [...unused(shared, ""), ...(costedLinks ? ["the links' costs"] : [])];
      return lost.map((what) => `${daemon} has no setting for ${what}, and runs without`);
    },
  };
}

/** Lets a driver check its settings with a schema, and have the faults shown where they stand in the scenario. */
export class SettingsSource extends Source {
  constructor(
    value: unknown,
    private readonly setup: RouterSetup,
  ) {
    super("config", value);
  }

  override error(problems: Problem[]): never {
    throw this.setup.error(problems);
  }
}

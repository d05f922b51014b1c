// Other daemons are configured in manetd's words, so that one scenario can run on any of them. What a daemon has no
// word for is reported, and a section named for the daemon holds lines for its own file.
import * as z from "zod";
import type { Problem } from "../../daemon/input/problems.js";
import { isRecord, valueAt } from "../../daemon/input/records.js";
import { Source } from "../../daemon/input/source.js";
import type { Config } from "../../daemon/router/config.js";
import { resolveConfig } from "../../daemon/router/resolve-config.js";
import type { RouterSetup, Settings } from "./driver.js";
import { withNetworks } from "./settings.js";

const linesSchema = z
  .union([z.string().transform((text) => text.trimEnd().split("\n")), z.array(z.string())])
  .default([]);

export interface ForeignConfig {
  config: Config;
  lines: string[];
  /** Whether the scenario set this, as in "nhdp.helloInterval". Otherwise the daemon keeps its own default. */
  has: (path: string) => boolean;
  /** Of the settings that `has` was never asked about. */
  notes: () => string[];
}

export function readForeignConfig(daemon: string, setup: RouterSetup): ForeignConfig {
  const { config: shared, section, node, networks, costedLinks } = setup;
  const source = new SettingsSource(withNetworks({ families: node.families, ...shared }, networks), setup);
  const used = new Set(["version", "networks"]);
  return {
    config: resolveConfig(
      source,
      node.interfaces.map(({ name }) => name),
    ),
    lines: source.parse(linesSchema, section ?? [], [daemon]),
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

// The daemons that the lab knows by name. Scenarios, flags and the schema all take their names from here.
import { babeld } from "./babeld.js";
import type { Driver, PreparedRouter, RouterSetup } from "./driver.js";
import { manetd } from "./manetd.js";
import { olsrd2 } from "./olsrd2.js";
import { prepareUserDefined, type RouterDefinition } from "./user-defined.js";

const DRIVERS: readonly Driver[] = [manetd, olsrd2, babeld];

export const DAEMONS = DRIVERS.map(({ name }) => name);

/** The keys of `config` that belong to one daemon alone. */
export const DAEMON_SECTIONS = DRIVERS.flatMap(({ name, hasSection }) => (hasSection ? name : []));

/** One of `DAEMONS`, a key of the scenario's `routers`, "none", or any program. */
export type RouterChoice = string | { command: string[] };

export type RouterDefinitions = ReadonlyMap<string, RouterDefinition>;

/** These share one form of config, which is manetd's. Any other's is its own. */
export function isBuiltIn(choice: RouterChoice): boolean {
  return typeof choice === "string" && (choice === "none" || DAEMONS.includes(choice));
}

export function prepareRouter(
  choice: RouterChoice,
  setup: RouterSetup,
  definitions: RouterDefinitions,
): PreparedRouter | undefined {
  if (typeof choice !== "string")
    return prepareUserDefined("command", { command: choice.command.map((word) => () => word) }, setup);
  if (!isBuiltIn(choice)) return prepareUserDefined(choice, definitions.get(choice)!, setup);
  const config = Object.fromEntries(Object.entries(setup.config).filter(([key]) => !DAEMON_SECTIONS.includes(key)));
  return DRIVERS.find(({ name }) => name === choice)?.prepare({ ...setup, config, section: setup.config[choice] });
}

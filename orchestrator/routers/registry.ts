// The daemons that the lab knows by name. Scenarios, flags and the schema all take their names from here.
import { babeld } from "./babeld.js";
import { prepareCommand } from "./command.js";
import type { Driver, PreparedRouter, RouterSetup } from "./driver.js";
import { manetd } from "./manetd.js";
import { olsrd2 } from "./olsrd2.js";

const DRIVERS: readonly Driver[] = [manetd, olsrd2, babeld];

export const DAEMONS = DRIVERS.map(({ name }) => name);

/** The keys of `config` that belong to one daemon alone. */
export const DAEMON_SECTIONS = DRIVERS.flatMap(({ name, hasSection }) => (hasSection ? name : []));

/** One of `DAEMONS`, "none", or any program. */
export type RouterChoice = string | { command: string[] };

export function prepareRouter(choice: RouterChoice, setup: RouterSetup): PreparedRouter | undefined {
  if (typeof choice !== "string") return prepareCommand(choice.command, setup);
  const config = Object.fromEntries(Object.entries(setup.config).filter(([key]) => !DAEMON_SECTIONS.includes(key)));
  return DRIVERS.find(({ name }) => name === choice)?.prepare({ ...setup, config, section: setup.config[choice] });
}

import type { Problem } from "../../daemon/input/problems.js";
import { Source } from "../../daemon/input/source.js";
import type { RouterSetup } from "./driver.js";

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

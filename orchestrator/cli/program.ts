import { join } from "node:path";
import { Command } from "commander";
import { PACKAGE_ROOT, VERSION } from "../package.js";
import { addCheckCommand, addSchemaCommand } from "./check-command.js";
import { addCompareCommand } from "./compare-command.js";
import { addDecodeCommand } from "./decode-command.js";
import { addDoctorCommand, addInitCommand, addScenariosCommand } from "./getting-started.js";
import { addExecCommand, addLsCommand, addRemovalCommands, addUpCommand } from "./lab-commands.js";
import { addExportCommand, addImportCommand } from "./import-command.js";
import { addInspectCommands } from "./inspect-commands.js";
import { examples, VERDICT } from "./help.js";
import { addRunCommand } from "./run-command.js";
import { addShrinkCommand } from "./shrink-command.js";
import { addStepCommands } from "./step-commands.js";

const GROUPS = {
  "Getting started:": [addDoctorCommand, addInitCommand, addScenariosCommand],
  "Running scenarios:": [addCheckCommand, addRunCommand, addCompareCommand, addShrinkCommand],
  "Detached labs:": [
    addUpCommand,
    addExecCommand,
    addStepCommands,
    addInspectCommands,
    addLsCommand,
    addRemovalCommands,
  ],
  "Files:": [addImportCommand, addExportCommand, addDecodeCommand, addSchemaCommand],
};

export function createProgram(): Command {
  const program = new Command("manetlab")
    .description("Builds emulated ad hoc networks, runs real routing daemons on them, and judges the kernels' routes.")
    .version(VERSION)
    .addHelpText(
      "after",
      examples(
        [
          "manetlab run demo --runtime sim # needs no privileges",
          "manetlab init # writes scenario.yaml",
          "manetlab run scenario.yaml --out results",
        ],
        VERDICT,
      ),
    )
    .addHelpText("after", `\nThe manual: ${join(PACKAGE_ROOT, "docs/README.md")}`)
    .exitOverride();
  for (const [heading, adders] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of adders) add(program);
  }
  return program.commandsGroup("Help:").helpCommand("help [command]", "show a command's flags and examples");
}

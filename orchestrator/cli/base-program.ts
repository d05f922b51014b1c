// The command line without the commands that need a scenario. Scripts call those on a detached lab by the hundred, and
// loading the schemas would take several times as long as all else. So what is imported here stays small.
import { join } from "node:path";
import { Command } from "commander";
import { PACKAGE_ROOT, VERSION } from "../package.js";
import { examples, VERDICT } from "./help.js";
import { addInspectCommands } from "./inspect-commands.js";
import { addExecCommand, addLsCommand, addRemovalCommands } from "./lab-commands.js";
import { addStepCommands } from "./step-commands.js";
import { addViewCommand } from "./view-command.js";

type Adder = (program: Command) => void;

export const ON_LABS: Adder[] = [
  addExecCommand,
  addStepCommands,
  addInspectCommands,
  addViewCommand,
  addLsCommand,
  addRemovalCommands,
];

/** `groups` are by their heading in the help. */
export function programOf(groups: Record<string, Adder[]>): Command {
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
  for (const [heading, adders] of Object.entries(groups)) {
    program.commandsGroup(heading);
    for (const add of adders) add(program);
  }
  return program.commandsGroup("Help:").helpCommand("help [command]", "show a command's flags and examples");
}

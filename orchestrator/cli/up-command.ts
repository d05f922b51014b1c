// The command that starts a detached lab.
import { Command } from "commander";
import { InputError } from "../../daemon/input/errors.js";
import { loadScenario, portable } from "../engine/load-plan.js";
import { interruption } from "../machine/interruption.js";
import { privilegePrefix } from "../machine/user-namespace.js";
import type { UpRequest } from "../tools/detached/protocol.js";
import { examples, UNSUITABLE } from "./help.js";
import { announce } from "./lab-commands.js";
import { withLabOptions, withRouterOptions } from "./options.js";
import { onImport, SCENARIO_HELP, scenarioPath } from "./scenario-files.js";

/** Of the flags that `run` has. A detached lab writes no results, so those about results are not offered. */
const HONOURED = ["runtime", "backend", "seed", "machines", "image", "olsrd2"];

export function addUpCommand(program: Command): void {
  const up = program.command("up");
  for (const option of withLabOptions(new Command()).options)
    if (HONOURED.includes(option.name())) up.addOption(option);
  withRouterOptions(up)
    .summary("build a network, and leave it running")
    .description(
      "Build a scenario's network, launch its routers, and leave it running. Its timeline runs, and its steps do not. The simulator cannot hold a detached lab.",
    )
    .addHelpText(
      "after",
      examples(["manetlab up demo", "manetlab up mesh.yaml --name mixed --router babeld --mix 30%"], {
        ...UNSUITABLE,
        0: "the lab is up",
        2: "bad input, or the name is in use",
      }),
    )
    .argument("<file>", SCENARIO_HELP, scenarioPath)
    .option("--name <lab>", "what the other commands call it, in place of the scenario's name")
    .action(async (path: string, options: UpRequest["options"]) => {
      if (options.runtime === "sim")
        throw new InputError(
          'a simulated lab cannot stand, since its time passes only in steps; use --runtime netns or docker, or "manetlab run"',
        );
      const { checkLabName } = await import("../tools/detached/lab-names.js");
      const { launchSupervisor } = await import("../tools/detached/launch.js");
      if (options.name !== undefined) checkLabName(options.name);
      const { scenario } = portable(await loadScenario(path, onImport), options);
      const { ready } = await launchSupervisor(
        { scenario, options },
        {
          prefix: await privilegePrefix(options.runtime),
          signal: interruption(),
          onProgress: (text) => process.stdout.write(text),
        },
      );
      announce(ready!, process.stdout);
    });
}

import { type Command, Option } from "commander";
import { loadPlan } from "../engine/load-plan.js";
import { BAD_INPUT, examples } from "./help.js";
import { forceOption, writeOutput } from "./output-file.js";
import { onImport } from "./scenario-files.js";
import { SCENARIO_HELP, scenarioPath } from "./shipped.js";

export function addExportCommand(program: Command): void {
  program
    .command("export")
    .summary("write a network as NetJSON or DOT")
    .description("Write a scenario's network, as it starts, as NetJSON or DOT. Steps and movement are left out.")
    .addHelpText(
      "after",
      examples(
        ["manetlab export demo -o demo.json", "manetlab export demo --format dot | dot -Tsvg > demo.svg"],
        BAD_INPUT,
      ),
    )
    .argument("<file>", SCENARIO_HELP, scenarioPath)
    .addOption(
      new Option("--format <name>", "by default dot for a .dot or .gv file, and else netjson").choices([
        "netjson",
        "dot",
      ]),
    )
    .option("-o, --output <file>", "where to write it, in place of the standard output")
    .addOption(forceOption())
    .action(async (path: string, { format, output, force }: { format?: string; output?: string; force?: boolean }) => {
      const { toDot, toNetJson } = await import("../import/export.js");
      const plan = await loadPlan(path, { onImport });
      const dot = format ? format === "dot" : /\.(dot|gv)$/i.test(output ?? "");
      writeOutput(output, dot ? toDot(plan) : toNetJson(plan), [path], force);
    });
}

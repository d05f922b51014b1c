import type { Command } from "commander";
import { parse } from "yaml";
import { readTextFile } from "../../daemon/input/text-file.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { formatColumns } from "../../daemon/management/table.js";
import { examples } from "./help.js";
import { shippedScenarios } from "./shipped.js";

function descriptionOf(path: string): string {
  const { description = "" } = parse(readTextFile(path), { merge: true }) as { description?: string };
  return description.replace(/\s+/g, " ").trim();
}

export function addScenariosCommand(program: Command): void {
  program
    .command("scenarios")
    .summary("list the shipped scenarios")
    .description(
      "List the shipped scenarios. Every command that takes a scenario takes one of these names, or its last part if that is unique.",
    )
    .addHelpText("after", examples(["manetlab scenarios", "manetlab run faults/flapping --runtime sim"]))
    .option("--json", "print each one's name, file and whole description as JSON")
    .action(({ json }: { json?: boolean }) => {
      const all = shippedScenarios().map(({ slug, path }) => ({
        name: slug,
        file: path,
        description: descriptionOf(path),
      }));
      const rows = all.map(({ name, description }) => [name, description.replace(/(?<=\.) [A-Z].*/, "")]);
      process.stdout.write(json ? formatJson(all) : formatColumns(rows));
    });
}

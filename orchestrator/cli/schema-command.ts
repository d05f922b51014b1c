import type { Command } from "commander";
import { formatJson } from "../../daemon/management/answer-text.js";
import { examples } from "./help.js";

export function addSchemaCommand(program: Command): void {
  program
    .command("schema")
    .summary("print the JSON Schema of scenarios")
    .description("Print the JSON Schema of scenario files, which gives editors completion.")
    .addHelpText("after", examples(["manetlab schema > scenario.schema.json"]))
    .action(async () => {
      const { scenarioJsonSchema } = await import("../engine/json-schema.js");
      process.stdout.write(formatJson(scenarioJsonSchema()));
    });
}

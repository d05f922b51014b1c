// `check` and `schema`: whether a scenario is valid, and what a valid one may hold.
import type { Command } from "commander";
import { formatJson } from "../../daemon/management/answer-text.js";
import { withLength } from "../../daemon/wire/address.js";
import { loadScenario, planOf, type RunPlan } from "../engine/load-plan.js";
import { type ImportSummary, summaryLines } from "../import/summary.js";
import { interfacesOf } from "../model/topology.js";
import { plural } from "../model/wording.js";
import { type Overrides, variantsOf } from "../scenario/overrides.js";
import { countLinks } from "../scenario/plan.js";
import { examples } from "./help.js";
import { withOverrides } from "./options.js";
import { SCENARIO_HELP, scenarioPath } from "./scenario-files.js";

function summaryOf(plan: RunPlan): object {
  const addresses = [...plan.nodes].map(([name, { interfaces }]) => [
    name,
    interfaces.flatMap((own) => own.addresses.map(withLength)),
  ]);
  return {
    version: 1,
    name: plan.name,
    nodes: plan.nodes.size,
    links: countLinks(plan),
    interfaces: interfacesOf(plan).length,
    steps: plan.steps.length,
    seed: plan.seed,
    addresses: Object.fromEntries(addresses) as object,
  };
}

export function addCheckCommand(program: Command): void {
  withOverrides(program.command("check"))
    .summary("validate a scenario")
    .description(
      "Validate a scenario with its variants, and print its size. Nothing is built, and no privilege is needed.",
    )
    .addHelpText(
      "after",
      examples(["manetlab check scenario.yaml", "manetlab check demo --json"], {
        0: "it is valid",
        2: "it is not; the message gives line and column",
      }),
    )
    .argument("<file>", SCENARIO_HELP, scenarioPath)
    .option("--json", "print its size and the nodes' addresses as JSON")
    .action(async (path: string, { json, ...overrides }: Overrides & { json?: boolean }) => {
      let imported: ImportSummary | undefined;
      const loaded = await loadScenario(path, (summary) => (imported = summary));
      const plan = planOf(loaded, overrides);
      const variants = overrides.variant === undefined ? Object.keys(variantsOf(loaded.source)) : [];
      for (const variant of variants) planOf(loaded, { ...overrides, variant });
      if (imported && !json) process.stdout.write(`${summaryLines(imported, true).join("\n")}\n`);
      const size = [
        plural(plan.nodes.size, "node"),
        plural(countLinks(plan), "link"),
        plural(plan.steps.length, "step"),
        ...(variants.length > 0 ? [plural(variants.length, "variant")] : []),
      ];
      process.stdout.write(
        json ? formatJson({ ...summaryOf(plan), imported }) : `${path} is valid: ${size.join(", ")}\n`,
      );
    });
}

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

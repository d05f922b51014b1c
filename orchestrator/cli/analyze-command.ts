// `analyze`: a network's weak points, with no run.
import { type Command, InvalidArgumentError, Option } from "commander";
import { probability } from "../../daemon/input/values.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { FAMILIES } from "../../daemon/wire/address.js";
import { loadPlan } from "../engine/load-plan.js";
import { printable } from "../model/wording.js";
import type { Overrides } from "../scenario/overrides.js";
import type { AnalyzeOptions } from "../tools/analyze/analyze.js";
import { analysisText } from "../tools/analyze/print.js";
import { BAD_INPUT, examples } from "./help.js";
import { collected, wholeNumber, withOverrides } from "./options.js";
import { onImport, SCENARIO_HELP, scenarioPath } from "./scenario-files.js";

interface Flags extends AnalyzeOptions, Overrides {
  seed?: number;
  top: number;
  json?: boolean;
}

function share(text: string): number {
  const { data } = probability.safeParse(text);
  if (data === undefined) throw new InvalidArgumentError("Give a percentage, such as 50%.");
  return data;
}

export function addAnalyzeCommand(program: Command): void {
  const command = program
    .command("analyze")
    .summary("find a network's weak points, with no run")
    .description(
      "List the nodes and links whose loss would split a network or cut nodes off from every gateway, its lossy and one-way links, and the best path of a pair. Nothing is built, and no privilege is needed.",
    )
    .addHelpText(
      "after",
      examples(
        [
          "manetlab analyze meshviewer.json",
          "manetlab analyze town.yaml --without tower # who is stranded then",
          "manetlab analyze town.yaml --from school # its best path to a gateway",
        ],
        { 0: "it was analysed, whatever was found", ...BAD_INPUT },
      ),
    )
    .argument("<file>", SCENARIO_HELP, scenarioPath)
    .option("--from <node>", "also show the best path from this node")
    .option("--to <node>", "where that path ends; by default at any gateway")
    .option("--gateway <node>", "in place of the nodes that announce a default route; may be repeated", collected)
    .option("--without <node|link>", 'leave out a node, or a link such as "a -- b"; may be repeated', collected)
    .option("--max-loss <share>", "leave out links that lose more in either direction, such as 50%", share)
    .addOption(new Option("--family <name>", "by default the one that most nodes have").choices(FAMILIES))
    .option("--top <n>", "how many of each list to show", wholeNumber(1), 10)
    .option("--json", "print all of it as JSON")
    .option("--seed <n>", "in place of the scenario's seed, for a network that is generated", wholeNumber(0));
  withOverrides(command).action(async (path: string, { variant, set, seed, top, json, ...options }: Flags) => {
    const { analyze } = await import("../tools/analyze/analyze.js");
    const analysis = analyze(await loadPlan(path, { variant, set, seed, onImport }), options);
    process.stdout.write(json ? formatJson(analysis) : printable(analysisText(analysis, top)));
  });
}

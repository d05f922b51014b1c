import { accessSync, constants, statSync } from "node:fs";
import { dirname } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { InputError, messageOf } from "../../daemon/input/errors.js";
import { readBounded } from "../../daemon/input/text-file.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { findSameFile } from "../machine/files.js";
import { interruption } from "../machine/interruption.js";
import { ranInUserNamespace } from "../machine/user-namespace.js";
import { plural, printable } from "../model/wording.js";
import { positiveSpan } from "../scenario/notation.js";
import type { ShrinkOptions } from "../tools/shrink/shrink.js";
import type { Shrunk } from "../tools/shrink/shrunk.js";
import { commandFor, formatShrunk, SHRUNK_BY } from "../tools/shrink/text.js";
import { examples, UNSUITABLE } from "./help.js";
import { givenRuntime, wholeNumber, withLabOptions, withRouterOptions } from "./options.js";
import { forceOption, holdsData, isStandardOutput, notOverwritten, writeOutput } from "./output-file.js";
import { onImport, scenarioPath } from "./scenario-files.js";

const say = (line: string): void => void process.stderr.write(`${printable(line)}\n`);

function parseBudget(text: string): Millis {
  const { data } = positiveSpan.safeParse(text);
  if (data === undefined) throw new InvalidArgumentError("Give a time with its unit, such as 90s or 10m.");
  return data;
}

/** Before the work, so that it is not lost to a mistyped path. */
function checkOutput(output: string, input: string, force = false): void {
  try {
    const target = statSync(output, { throwIfNoEntry: false });
    if (target?.isDirectory()) throw new Error("it is a directory");
    if (findSameFile([output], [input])) throw new Error("it is the input");
    accessSync(target ? output : dirname(output), constants.W_OK);
  } catch (error) {
    throw new InputError(`${output}: cannot write the scenario there: ${messageOf(error)}`);
  }
  // Only what an earlier search wrote can turn out to be the same as what this one finds.
  if (!force && holdsData(output) && !readBounded(output).includes(SHRUNK_BY)) throw notOverwritten(output);
}

function sizeOf({ size: { nodes, links, steps } }: Shrunk): string {
  return [plural(nodes, "node"), plural(links, "link"), plural(steps, "step")].join(", ");
}

function deliver(shrunk: Shrunk, output: string | undefined, force = false): void {
  const text = formatShrunk(shrunk);
  if (isStandardOutput(output)) return void process.stdout.write(text);
  try {
    writeOutput(output, text, [], force);
  } catch (error) {
    process.stdout.write(text);
    (error as Error).message += "; the scenario is on standard output";
    throw error;
  }
  say(`wrote ${output}: ${sizeOf(shrunk)}\n${shrunk.result.failure}`);
  say(`repeat with: ${commandFor(output, shrunk)}`);
}

export function addShrinkCommand(program: Command): void {
  const command = withRouterOptions(withLabOptions(program.command("shrink")))
    .summary("cut a failing scenario down")
    .description(
      "Cut a failing scenario down to the least that still shows the same kind of fault. After Ctrl-C it writes the best so far.",
    )
    .addHelpText(
      "after",
      examples(
        ["manetlab shrink results/result.json -o small.yaml", "manetlab shrink mesh.yaml --runtime sim --budget 2m"],
        { ...UNSUITABLE, 0: "a failing scenario was written", 2: "bad input, or the scenario passes" },
      ),
    )
    .argument(
      "<file>",
      "a scenario (a file, or the name of a shipped one), a result.json, or a file that can be imported",
      scenarioPath,
    )
    .option("-o, --output <scenario>", "write it here, and not to standard output")
    .addOption(forceOption())
    .option(
      "--retries <n>",
      "how often to run a scenario again that does not show the fault (default: 1; 0 in sim)",
      wholeNumber(0),
    )
    .option("--budget <time>", "stop after this long, with the best so far (default: 15m)", parseBudget)
    .action(async (path: string, { output, force, ...flags }: ShrinkOptions & { output?: string; force?: boolean }) => {
      if (await ranInUserNamespace(flags.runtime)) return;
      if (!isStandardOutput(output)) checkOutput(output, path, force);
      const { shrinkScenario } = await import("../tools/shrink/shrink.js");
      let best: Shrunk | undefined;
      const onSmaller = (smaller: Shrunk): void => {
        if (!best) say(`fails with ${sizeOf(smaller)}: ${smaller.result.failure!.split("\n")[0]}`);
        else if (sizeOf(smaller) !== sizeOf(best)) say(`  run ${smaller.runs}: still fails with ${sizeOf(smaller)}`);
        best = smaller;
      };
      say(`running ${path}`);
      try {
        const options = { ...flags, runtime: givenRuntime(command), signal: interruption(), onSmaller, onImport };
        const { complete, runs } = await shrinkScenario(path, options);
        say(`${complete ? "nothing more can go" : "the budget has ended"} after ${plural(runs, "run")}`);
      } finally {
        if (best) deliver(best, output, force);
      }
    });
  // Captures need --out, and the many runs of a search have none.
  command.options.find(({ long }) => long === "--pcap")?.hideHelp();
}

// The flags of `compare`.
import { type Command, InvalidArgumentError, Option } from "commander";
import { suggestion } from "../../daemon/input/suggest.js";
import { percentage } from "../../daemon/input/values.js";
import { figureNamed, RUN_FIGURES } from "../report/experiment/figures.js";
import type { Tolerances } from "../report/experiment/gate.js";
import { span } from "../scenario/notation.js";
import { checkClusterFlags } from "../tools/cluster/pod-runtime.js";
import { contentsOf, resumableRuns } from "../tools/experiments/journal.js";
import { clusterOption, USUAL_PODS } from "./cluster/with-pods.js";
import { compare, type CompareFlags } from "./experiment.js";
import { examples, VERDICT } from "./help.js";
import { collected, givenRuntime, ROUTER_NAMES, setOption, wholeNumber, withLabOptions } from "./options.js";
import { inputsOf, runWithResults } from "./results.js";
import { scenarioPath } from "./scenario-files.js";
import { parseSeeds } from "./seed-hunt.js";

const USUAL_TOLERANCES: Tolerances = { usual: 0.1, byFigure: {} };

function parseNames(text: string, earlier: string[] = []): string[] {
  return [...new Set([...earlier, ...text.split(",").map((name) => name.trim())])];
}

function parseTolerance(text: string, { usual, byFigure }: Tolerances): Tolerances {
  const [, figure, amount] = /^(?:(.*)=)?(.*)$/s.exec(text)!;
  const share = percentage.safeParse(amount).data;
  if (share === undefined) throw new InvalidArgumentError("Give a share such as 20%, or repairSeconds=20%.");
  if (figure === undefined) return { usual: share, byFigure };
  if (figureNamed(figure) ?? figureNamed(`flows.any.${figure}`))
    return { usual, byFigure: { ...byFigure, [figure]: share } };
  throw new InvalidArgumentError(
    `There is no such figure${suggestion(figure, RUN_FIGURES) || `; there are ${RUN_FIGURES.join(", ")}`}.`,
  );
}

function parseWarmup(text: string): number {
  const time = span.safeParse(text).data;
  if (time === undefined) throw new InvalidArgumentError("Give a duration, such as 30s.");
  return time;
}

export function addCompareCommand(program: Command): void {
  withLabOptions(program.command("compare"))
    .summary("compare daemons, settings or builds over seeds")
    .description(
      "Run a scenario for every combination of its variants, routers, values and seeds, and show the means of their figures side by side. An interrupted comparison resumes when it is given again.",
    )
    .addHelpText(
      "after",
      examples(
        [
          "manetlab compare demo --routers manetd,babeld",
          "manetlab compare mesh.yaml --vary defaults.link.loss=0%,10%,20% --seeds 1..10 --out sweep",
          "manetlab compare mesh.yaml --seeds 1..5 --baseline main --out change",
        ],
        { ...VERDICT, 1: "one failed, or a figure is worse than in the baseline" },
      ),
    )
    .argument("<file>", "a scenario (a file, or the name of a shipped one)")
    .option("--routers <a,b>", `the daemons: ${ROUTER_NAMES}; as babeld:30% or babeld:alternate for a mix`, parseNames)
    .option("--variants <a,b>", 'only these of the scenario\'s "variants"', parseNames)
    .option("--vary <path=a,b>", "the values to try at a dotted path of the scenario; may be repeated", collected)
    .addOption(setOption())
    .addOption(new Option("--seeds <first..last>", "run each with these seeds").argParser(parseSeeds).conflicts("seed"))
    .option(
      "--jobs <n>",
      `how many run at once; by default one, in the simulator one for each core, and with --cluster ${USUAL_PODS}`,
      wholeNumber(1),
    )
    .addOption(clusterOption())
    .option("--warmup <time>", "leave this much after the launch out of availability and rates", parseWarmup)
    .option("--baseline <dir|name>", "fail if a figure is worse than in an earlier --out, or in this variant or router")
    .addOption(
      new Option("--tolerance <[figure=]share>", "by how much a figure may be worse; may be repeated")
        .argParser(parseTolerance)
        .default(USUAL_TOLERANCES, "10%"),
    )
    .option("--out <dir>", "write index.html, runs.csv, summary.csv, junit.xml, compare.json, and each run's results")
    .option("--fresh", "start again, even if --out holds a comparison that was interrupted")
    .option("--json", "print the figures as JSON")
    .action((name: string, { fresh, ...given }: CompareFlags & { fresh?: boolean }, command: Command) => {
      const flags = { ...given, runtime: givenRuntime(command) };
      const finished = resumableRuns(flags.out);
      return runWithResults(
        flags,
        inputsOf([name], flags.baseline),
        (output) => {
          if (flags.cluster) checkClusterFlags(flags);
          return compare(scenarioPath(name), output, flags, fresh ? [] : finished);
        },
        contentsOf(finished),
      );
    });
}

import type { Command } from "commander";
import { formatJson } from "../../daemon/management/answer-text.js";
import { formatColumns } from "../../daemon/management/table.js";
import { loadPlan } from "../engine/load-plan.js";
import { interruption } from "../machine/interruption.js";
import { comparisonTable, type Figures, figuresOf } from "../report/comparison.js";
import type { OutputDirectory } from "../report/output-directory.js";
import { filesOfRun, writeNewFile } from "../report/output.js";
import { TerminalReport } from "../report/terminal.js";
import { chooseRuntime } from "../runtimes/choose.js";
import { attemptPlan, type Ending, type RunOptions } from "../tools/run.js";
import { examples, VERDICT } from "./help.js";
import { ROUTER_NAMES, withLabOptions } from "./options.js";
import { exitCodeOf, runWithResults } from "./results.js";
import { scenarioPath } from "./scenario-files.js";

const COMPARISON_VERSION = 1;

/** What an inconclusive run measured would not be fair to compare. */
const NO_FIGURES: Figures = { passed: false, inconclusive: true };

interface CompareFlags extends RunOptions {
  routers: string[];
  json?: boolean;
}

function parseRouters(text: string): string[] {
  return [...new Set(text.split(",").map((name) => name.trim()))];
}

export function addCompareCommand(program: Command): void {
  withLabOptions(program.command("compare"))
    .summary("run one scenario on several daemons")
    .description(
      "Run one scenario on each of several daemons in turn, and show their convergence, repair, traffic, CPU and memory side by side.",
    )
    .addHelpText("after", examples(["manetlab compare demo --routers manetd,babeld"], VERDICT))
    .argument("<file>", "a scenario (a file, or the name of a shipped one)")
    .requiredOption("--routers <a,b>", `the daemons: ${ROUTER_NAMES}`, parseRouters)
    .option("--out <dir>", "write compare.json, and each daemon's results in a directory of its own")
    .option("--json", "print the figures as JSON")
    .action((name: string, flags: CompareFlags) =>
      runWithResults(flags, [name], (output) => compare(scenarioPath(name), output, flags)),
    );
}

async function compare(
  path: string,
  output: OutputDirectory | undefined,
  { routers, json, ...flags }: CompareFlags,
): Promise<number> {
  const runs = [];
  for (const router of routers) {
    const plan = await loadPlan(path, { ...flags, router });
    // A missing daemon is found now, not after the others have run.
    await chooseRuntime(plan, flags);
    const directory = output?.subdirectory(router);
    directory?.reserve(filesOfRun(plan, flags.pcap));
    runs.push({ router, plan: { ...plan, name: `${plan.name} on ${router}` }, out: directory?.path });
  }
  output?.reserve(["compare.json"]);
  const signal = interruption();
  const figures: Record<string, Figures> = {};
  const endings: Ending[] = [];
  for (const { router, plan, out } of runs) {
    const report = new TerminalReport(process.stderr);
    const ending = await attemptPlan(plan, { ...flags, signal, onProgress: report.onProgress, out });
    const { result } = ending;
    endings.push(ending);
    report.rest();
    if (result) report.finish(result, true);
    process.stderr.write("\n");
    figures[router] = result && !result.inconclusive ? figuresOf(result) : NO_FIGURES;
    if ("error" in ending) break;
  }
  const record = formatJson({ version: COMPARISON_VERSION, routers: figures });
  if (output) writeNewFile(output.path, "compare.json", record);
  process.stdout.write(json ? record : formatColumns(comparisonTable(figures)));
  if ("error" in endings.at(-1)!) throw endings.at(-1)!.error;
  return exitCodeOf(endings);
}

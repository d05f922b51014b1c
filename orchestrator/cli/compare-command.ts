import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { ExitCode } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { formatColumns } from "../../daemon/management/table.js";
import { type RunOptions, runPlan } from "../engine/run.js";
import { interruption } from "../machine/interruption.js";
import { ranInUserNamespace } from "../machine/unprivileged.js";
import { comparisonTable, type Figures, figuresOf } from "../report/comparison.js";
import { TerminalReport } from "../report/terminal.js";
import { DAEMONS, type DaemonName } from "../routers/driver.js";
import { chooseRuntime } from "../runtimes/choose.js";
import { loadPlan } from "../scenario/resolve.js";
import { examples, VERDICT } from "./help.js";
import { withLabOptions } from "./options.js";
import { scenarioPath } from "./shipped.js";

const COMPARISON_VERSION = 1;

function parseRouters(text: string): DaemonName[] {
  const names = [...new Set(text.split(",").map((name) => name.trim()))] as DaemonName[];
  if (names.every((name) => DAEMONS.includes(name))) return names;
  throw new InvalidArgumentError(`Give some of ${DAEMONS.join(",")}.`);
}

export function addCompareCommand(program: Command): void {
  withLabOptions(program.command("compare"))
    .summary("run one scenario on several daemons")
    .description(
      "Run one scenario on each of several daemons in turn, and show their convergence, repair, traffic, CPU and memory side by side.",
    )
    .addHelpText("after", examples(["manetlab compare demo --routers manetd,babeld"], VERDICT))
    .argument("<file>", "a scenario (a file, or the name of a shipped one)", scenarioPath)
    .requiredOption("--routers <a,b>", `some of ${DAEMONS.join(",")}`, parseRouters)
    .option("--out <dir>", "write compare.json, and each daemon's results in a directory of its own")
    .option("--json", "print the figures as JSON")
    .action(
      async (
        path: string,
        { routers, json, out, ...flags }: RunOptions & { routers: DaemonName[]; json?: boolean },
      ) => {
        if (await ranInUserNamespace(flags.runtime)) return;
        const runs = await Promise.all(
          routers.map(async (router) => ({ router, plan: await loadPlan(path, { ...flags, router }) })),
        );
        // A missing daemon is found now, not after the others have run.
        for (const { plan } of runs) await chooseRuntime(plan, flags);
        const signal = interruption();
        const figures: Record<string, Figures> = {};
        for (const { router, plan } of runs) {
          const report = new TerminalReport(process.stderr);
          const options = { ...flags, signal, onProgress: report.onProgress, out: out && join(out, router) };
          const result = await runPlan({ ...plan, name: `${plan.name} on ${router}` }, options).finally(() =>
            report.rest(),
          );
          report.finish(result, true);
          process.stderr.write("\n");
          figures[router] = figuresOf(result);
        }
        const record = formatJson({ version: COMPARISON_VERSION, routers: figures });
        if (out) writeFileSync(join(out, "compare.json"), record);
        process.stdout.write(json ? record : formatColumns(comparisonTable(figures)));
        process.exitCode = Object.values(figures).every(({ passed }) => passed) ? ExitCode.OK : ExitCode.FAILED;
      },
    );
}

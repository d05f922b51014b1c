import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError } from "../../daemon/input/errors.js";
import { loadScenario, portable, type RunPlan } from "../engine/load-plan.js";
import { interruption } from "../machine/interruption.js";
import { checkClusterFlags, podRuntimeOf } from "../tools/cluster/pod-runtime.js";
import type { RunOptions } from "../tools/run.js";
import { clusterOption, type PodNeeds, USUAL_PODS, withPods } from "./cluster/with-pods.js";
import { examples, VERDICT } from "./help.js";
import { givenRuntime, wholeNumber, withLabOptions, withRouterOptions } from "./options.js";
import { runWithResults } from "./results.js";
import { findScenarios, isDirectory, onImport, scenarioPath } from "./scenario-files.js";
import { countOf, huntSeeds, parseSeeds, type SeedRange } from "./seed-hunt.js";
import { runSuite, type SuiteEntry, withTitles } from "./suite.js";

interface Shard {
  number: number;
  of: number;
}

interface RunFlags extends RunOptions {
  jobs?: number;
  cluster?: boolean;
  shard?: Shard;
  seeds?: SeedRange;
  tap?: boolean;
}

function parseShard(text: string): Shard {
  const [, number = 0, of = 0] = (/^(\d{1,6})\/(\d{1,6})$/.exec(text) ?? []).map(Number);
  if (number >= 1 && number <= of) return { number, of };
  throw new InvalidArgumentError("Give a part and the number of parts, such as 2/4.");
}

function podsFor(plans: readonly RunPlan[], size: number, flags: RunFlags): PodNeeds | undefined {
  if (!flags.cluster) return undefined;
  const simulated = plans.every((plan) => podRuntimeOf(plan, flags) === "sim");
  return { size, simulated, nodes: Math.max(0, ...plans.map(({ nodes }) => nodes.size)), image: flags.image };
}

export function addRunCommand(program: Command): void {
  withRouterOptions(withLabOptions(program.command("run")))
    .summary("run scenarios, and judge the routes")
    .description(
      "Build each scenario's network, run its steps, judge the kernels' routes, and remove it. All scenarios are validated before any runs.",
    )
    .addHelpText(
      "after",
      examples(
        [
          "manetlab run scenario.yaml --out results",
          "manetlab run faults --runtime sim # a shipped subject",
          "manetlab run scenarios --jobs 2 # a directory",
          "manetlab run mesh.yaml --seeds 1..100 # hunt for a failure",
          "manetlab run scenarios --cluster --jobs 20 # in Kubernetes pods",
          "manetlab run results/result.json # repeat a run",
        ],
        VERDICT,
      ),
    )
    .argument(
      "<file|dir...>",
      "scenarios, names of shipped ones, results or files to import; a directory is a suite of the YAML files under it",
    )
    .option("--out <dir>", "write result.json, junit.xml, report.html, and each node's log and routes")
    .addOption(
      new Option("--seeds <first..last>", "look for the lowest of these seeds that fails")
        .argParser(parseSeeds)
        .conflicts(["seed", "shard", "tap"]),
    )
    .addOption(new Option("--keep", "if the run fails, leave its lab up as a detached one").conflicts("seeds"))
    .option(
      "--jobs <n>",
      `how many scenarios or seeds run at once; by default one, and with --cluster ${USUAL_PODS}`,
      wholeNumber(1),
    )
    .addOption(clusterOption())
    .option("--shard <k/n>", "run only the k-th of every n scenarios", parseShard)
    .option("--tap", "print TAP, and send the terminal report to standard error")
    .action(async (names: string[], { shard = { number: 1, of: 1 }, seeds, ...given }: RunFlags, command: Command) => {
      const { jobs = given.cluster ? USUAL_PODS : 1 } = given;
      const flags = { ...given, jobs, runtime: givenRuntime(command) };
      await runWithResults(flags, names, async (output) => {
        if (flags.cluster) checkClusterFlags(flags);
        const paths = names.map(scenarioPath);
        const single = paths.length === 1 && !isDirectory(paths[0]!);
        if (seeds && !single) throw new InputError("--seeds takes one scenario file");
        if (seeds) {
          const signal = interruption();
          const first = portable(await loadScenario(paths[0]!, onImport), { ...flags, seed: seeds.first });
          return withPods(podsFor([first.plan], Math.min(jobs, countOf(seeds)), flags), signal, (pods) =>
            huntSeeds(first, seeds, output, { ...flags, pods, signal }),
          );
        }
        const entries: Omit<SuiteEntry, "title">[] = [];
        for (const file of findScenarios(paths))
          entries.push({ ...file, ...portable(await loadScenario(file.path, onImport), flags) });
        if (flags.keep && !single) throw new InputError("--keep takes one scenario file");
        if (flags.keep && (flags.runtime ?? entries[0]!.plan.recipe.options.runtime) === "sim")
          throw new InputError(
            "--keep needs --runtime netns or docker, since the simulator cannot hold a detached lab",
          );
        const ours = withTitles(entries).filter((_, index) => index % shard.of === shard.number - 1);
        const [plans, signal] = [ours.map(({ plan }) => plan), interruption()];
        return withPods(podsFor(plans, Math.min(jobs, ours.length), flags), signal, (pods) =>
          runSuite(ours, output, { ...flags, single: single && ours.length > 0, pods, signal }),
        );
      });
    });
}

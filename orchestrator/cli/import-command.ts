// `import` and `export`: other tools' files in, and a scenario's network out.
import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError } from "../../daemon/input/errors.js";
import { loadSource, Source } from "../../daemon/input/source.js";
import { duration } from "../../daemon/input/values.js";
import { FAMILIES } from "../../daemon/wire/address.js";
import { loadPlan, resolvePlan } from "../engine/load-plan.js";
import { factorOf, isMeasure } from "../import/reading/columns.js";
import { COST_UNITS, type ImportOptions } from "../import/reading/options.js";
import { scenarioText } from "../import/scenario-text.js";
import { summaryLines } from "../import/summary.js";
import { BAD_INPUT, examples } from "./help.js";
import { collected, wholeNumber } from "./options.js";
import { forceOption, isStandardOutput, writeOutput } from "./output-file.js";
import { onImport, SCENARIO_HELP, scenarioPath } from "./scenario-files.js";

interface Flags extends ImportOptions {
  output?: string;
  force?: boolean;
  json?: boolean;
}

/** No shorter text reaches a limit of the YAML reader, so only a longer one is read back. */
const SURELY_READABLE = 900_000;

function metres(text: string): number {
  const range = Number(text.replace(/\s*m$/, ""));
  if (range > 0 && range <= 1e8) return range;
  throw new InvalidArgumentError("Give a distance in metres, such as 250.");
}

function interval(text: string): number {
  const { data: time } = duration.safeParse(text);
  if (time !== undefined && time >= 1) return time;
  throw new InvalidArgumentError("Give a time with its unit, such as 30s or 5min.");
}

function addUnit(text: string, units: Record<string, string> = {}): Record<string, string> {
  const [measure = "", unit = ""] = text.split("=");
  if (isMeasure(measure) && factorOf(measure, unit)) return { ...units, [measure]: unit };
  throw new InvalidArgumentError("Give one such as loss=%, loss=fraction, quality=255, delay=ms or rate=Mbit.");
}

async function importCommand(paths: string[], { output, force, json, ...options }: Flags): Promise<void> {
  if (options.hops !== undefined && options.around === undefined) throw new InputError("--hops needs --around NODE");
  if (options.maxNodes !== undefined && options.around === undefined)
    throw new InputError("--max-nodes needs --around NODE, or --around NODE,NODE for a pair");
  if (!options.detours && options.around === undefined) throw new InputError("--no-detours needs --around NODE");
  if (options.every !== undefined && !options.timeline) throw new InputError("--every needs --timeline");
  if (json && isStandardOutput(output)) throw new InputError("--json needs -o, for the scenario to go elsewhere");
  const { importFiles } = await import("../import/import.js");
  const { scenario, summary } = await importFiles(paths, options);
  const text = scenarioText(scenario, summaryLines(summary, false));
  const name = `the scenario from ${paths.join(", ")}`;
  resolvePlan(text.length > SURELY_READABLE ? loadSource(name, text) : new Source(name, scenario));
  const inputs = summary.files.map(({ path }) => path);
  writeOutput(output, text, inputs, force);
  const report = json ? JSON.stringify(summary, null, 2) : summaryLines(summary, true).join("\n");
  if (isStandardOutput(output)) process.stderr.write(`${report}\n`);
  else process.stdout.write(json ? `${report}\n` : `${report} into ${output}\n`);
}

export function addImportCommand(program: Command): void {
  program
    .command("import")
    .summary("make a scenario of another tool's file")
    .description(
      "Make a scenario of a network dump, another tool's topology or a movement trace: NetJSON, olsrd, Meshviewer, ffmap, batadv-vis, AREDN, meshnet-lab, CORE, EMANE, containerlab, GraphML, GML, DOT, CSV, ns-2 or BonnMotion. A summary says what was merged, assumed or dropped.",
    )
    .addHelpText(
      "after",
      examples(
        [
          "manetlab import meshviewer.json --largest-component -o town.yaml",
          "manetlab import meshviewer.json --around school,church --max-nodes 30 -o part.yaml",
          "manetlab import monday/*.json --timeline --every 1min -o monday.yaml",
          "manetlab import links.csv --unit loss=% -o field.yaml",
        ],
        BAD_INPUT,
      ),
    )
    .argument("<file...>", "the format is recognised by content; several files, or those of a directory, are merged")
    .option("-o, --output <scenario>", "where to write it, in place of the standard output")
    .addOption(forceOption())
    .option("--largest-component", "keep only the largest connected part")
    .option("--around <node>", "keep the nodes near this one, or near a pair A,B, and the paths they need", collected)
    .option("--hops <n>", "how near, for --around (default: 2, or any with --max-nodes)", wholeNumber(0))
    .option("--max-nodes <n>", "how many nodes --around may keep", wholeNumber(1))
    .option("--no-detours", "keep no node for the sake of an alternative path or a gateway")
    .option("--timeline", "replay dumps from several times: links change, vanish and come back")
    .option("--every <time>", "the time between dumps, in place of their timestamps", interval)
    .addOption(new Option("--worst", "of dumps from several times, keep each link's worst").conflicts("timeline"))
    .option("--link-type <types>", "keep only links of these types, such as wifi or wifi,other", (text) =>
      text.split(","),
    )
    .option("--keep-offline", "keep the nodes that a map lists as offline")
    .option("--both-ways", "read a directed edge as a link in both directions")
    .option("--anonymize", "replace names and addresses")
    .option("--range <metres>", "the radio range, for movement traces and CORE", metres)
    .option("--link-budget <dB>", "the path loss at which nothing arrives, for EEL (default: 110)", wholeNumber(1))
    .addOption(new Option("--family <name>", "which of olsrd2's graphs gives the links").choices(FAMILIES))
    .addOption(new Option("--cost-unit <unit>", "what the costs in NetJSON are").choices(COST_UNITS))
    .option("--unit <measure=unit>", "the unit of bare numbers, such as loss=% or delay=ms; may be repeated", addUnit)
    .option("--json", "print the summary as JSON")
    .action(importCommand);
}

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

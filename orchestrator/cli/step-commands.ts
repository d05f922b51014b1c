// The commands that change or question a detached lab. Each is one step, as a scenario would write it.
import { type Command, Option } from "commander";
import { ExitCode, InputError } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { TRAFFIC_KINDS } from "../model/link-settings.js";
import { verdictLine } from "../report/verdict-line.js";
import { examples } from "./help.js";
import { ask } from "./lab-commands.js";

const LINK_HELP = 'such as "a -- b" for both directions, or "a -> b" for one';

const EXITS = { 0: "the step passed", 1: "it failed", 2: "bad input, or no such lab", 3: "it could not be judged" };

const HELP = {
  cut: {
    summary: "silently cut a link",
    description: "Cut links of a detached lab. The nodes are not told, and must notice it for themselves.",
    examples: ['manetlab cut demo "n1 -- n2"', 'manetlab cut demo "n1 -> n2" --only ipv6'],
  },
  restore: {
    summary: "restore a link that was cut",
    description: "Restore links of a detached lab that were cut, with the settings that they had.",
    examples: ['manetlab restore demo "n1 -- n2"'],
  },
  set: {
    summary: "change a link's loss, delay or rate",
    description: "Change the settings of a link of a detached lab. Those that are not named stay as they are.",
    examples: ['manetlab set demo "n1 -> n2" loss=20% delay=5ms', 'manetlab set demo "n1 -- n2" rate=unlimited'],
  },
  step: {
    summary: "run any step or expectation",
    description: "Run a step or an expectation in a detached lab, written as in a scenario.",
    examples: ["manetlab step demo '{expect: converged, within: 30s}'", "manetlab step demo 'kill: n5'"],
  },
};

async function performStep(lab: string, step: unknown, json = false): Promise<void> {
  const result = await ask(lab, { command: "step", step });
  if (json) process.stdout.write(formatJson({ version: 1, ...result }));
  else process.stdout.write(verdictLine(process.stdout, result));
  process.exitCode = result.passed ? ExitCode.OK : result.inconclusive ? ExitCode.UNSUITABLE_MACHINE : ExitCode.FAILED;
}

async function valueOf(name: string, yaml: string): Promise<unknown> {
  const { loadSource } = await import("../../daemon/input/source.js");
  return loadSource(name, yaml).value;
}

async function parseSettings(words: readonly string[]): Promise<object> {
  const settings = new Map<string, unknown>();
  for (const word of words) {
    const [, key, value] = /^(?!link=)(\w+)=(.+)$/s.exec(word) ?? [];
    if (key === undefined) throw new InputError(`${JSON.stringify(word)} is not a setting, such as loss=20%`);
    if (settings.has(key)) throw new InputError(`"${key}" is given twice`);
    settings.set(key, await valueOf(key, value!));
  }
  return Object.fromEntries(settings);
}

export function addStepCommands(program: Command): void {
  const onLab = (name: keyof typeof HELP): Command =>
    program
      .command(name)
      .summary(HELP[name].summary)
      .description(HELP[name].description)
      .addHelpText("after", examples(HELP[name].examples, EXITS))
      .argument("<lab>", "a detached lab");

  for (const key of ["cut", "restore"] as const) {
    onLab(key)
      .argument("<link...>", LINK_HELP)
      .addOption(new Option("--only <traffic>", "for this kind of traffic alone").choices(TRAFFIC_KINDS))
      .action((lab: string, links: string[], { only }: { only?: string }) => performStep(lab, { [key]: links, only }));
  }
  onLab("set")
    .argument("<link>", LINK_HELP)
    .argument("<setting...>", "such as loss=20% delay=5ms rate=1Mbit")
    .action(async (lab: string, link: string, words: string[]) =>
      performStep(lab, { set: { ...(await parseSettings(words)), link } }),
    );
  onLab("step")
    .argument("<yaml>", "such as '{expect: converged, within: 30s}'")
    .option("--json", "print the result as JSON")
    .action(async (lab: string, yaml: string, { json }: { json?: boolean }) =>
      performStep(lab, await valueOf("step", yaml), json),
    );
}

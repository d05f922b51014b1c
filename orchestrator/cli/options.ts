// The flags that say how a scenario is to be run, for every command that runs one.
import { type Command, InvalidArgumentError, Option } from "commander";
import { BACKENDS } from "../model/link-settings.js";
import { RUNTIMES } from "../model/result.js";
import type { Mix } from "../routers/driver.js";
import { DAEMONS } from "../routers/registry.js";
import { captureDirectory } from "../runtimes/choose.js";
import type { RuntimeOptions } from "../runtimes/common/testbed.js";
import { mixSchema } from "../scenario/schema.js";

export function wholeNumber(min: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= min) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${min} or more.`);
  };
}

export function withLabOptions(command: Command): Command {
  return command
    .addOption(
      new Option("--runtime <name>", "where the nodes live; auto is Docker if it is usable, and else netns")
        .choices(["auto", ...RUNTIMES])
        .default("auto"),
    )
    .addOption(
      new Option(
        "--backend <name>",
        "what carries the links' settings on real kernels; by default the scenario's, or auto",
      ).choices(BACKENDS),
    )
    .option("--seed <n>", "in place of the scenario's seed, which is 1 unless it gives one", wholeNumber(0))
    .option(
      "--machines <n>",
      "how many machines share a lab on Kubernetes; by default one for every 200 nodes",
      wholeNumber(1),
    )
    .option(
      "--image <name>",
      "a node image built from docker/Dockerfile, in place of the lab's own; on a cluster, the agent's",
    )
    .addOption(new Option("--olsrd2 <path|image>", "the olsrd2 to run").env("MANETLAB_OLSRD2"))
    .option("--pcap", "write a capture of each interface into the directory of --out")
    .hook("preAction", (invoked) => void captureDirectory(invoked.opts()));
}

// The flags that change the scenario itself.

export function collected(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function setOption(): Option {
  const help = "in place of what the scenario has at a dotted path, as in defaults.link.loss=10%; may be repeated";
  return new Option("--set <path=value>", help).argParser(collected);
}

export function withOverrides(command: Command): Command {
  return command.option("--variant <name>", 'lay one of the scenario\'s "variants" over it').addOption(setOption());
}

// The flags that `run` and `shrink` share beyond those of every lab.

function parseMix(text: string): Mix {
  const { data } = mixSchema.safeParse(text);
  if (data === undefined) throw new InvalidArgumentError('Give "alternate", or a share such as 30%.');
  return data;
}

export const ROUTER_NAMES = `${DAEMONS.join(", ")}, or one of its "routers"`;

export function withRouterOptions(command: Command): Command {
  return withOverrides(command)
    .option("--router <name>", `run this daemon in place of the scenario's: ${ROUTER_NAMES}`)
    .option(
      "--mix <share>",
      'run it (olsrd2, unless given) on only some nodes: "alternate", or a share such as 30%',
      parseMix,
    );
}

/** Nothing if the user did not choose, so that a result.json runs where it ran before. */
export function givenRuntime(command: Command): RuntimeOptions["runtime"] {
  return command.getOptionValueSource("runtime") === "default" ? undefined : command.opts<RuntimeOptions>().runtime;
}

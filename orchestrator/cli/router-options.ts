// The flags that `run` and `shrink` share beyond those of every lab.
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Mix } from "../routers/driver.js";
import { DAEMONS } from "../routers/registry.js";
import type { RuntimeOptions } from "../runtimes/common/runtime.js";
import { mixSchema } from "../scenario/schema.js";

function parseMix(text: string): Mix {
  const { data } = mixSchema.safeParse(text);
  if (data === undefined) throw new InvalidArgumentError('Give "alternate", or a share such as 30%.');
  return data;
}

export function withRouterOptions(command: Command): Command {
  return command
    .addOption(new Option("--router <name>", "run this daemon in place of the scenario's").choices(DAEMONS))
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

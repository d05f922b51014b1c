// After a failure, asks each node for what the kernel does not show: the commands of `onFailure`.
import pLimit from "p-limit";
import { messageOf } from "../../daemon/input/errors.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { formatCommand } from "../model/wording.js";
import { formatSeconds } from "../oracle/story.js";
import type { Lab } from "./lab.js";

/** A frozen daemon never answers. */
const TIMEOUT: Millis = 10_000;

const NODES_AT_ONCE = 16;

/** By node: each command, and what it printed. The lab's own signal has ended its steps, so this takes another. */
export async function statesAfterFailure(
  { plan, labState }: Lab,
  signal = new AbortController().signal,
): Promise<Map<string, string>> {
  const { testbed, routers } = labState;
  const transcript = async (node: string, command: string[]): Promise<string> => {
    // One of its own, or Node warns of too many listeners.
    const own = AbortSignal.any([signal]);
    try {
      const { exitCode, output } = await testbed.drive(testbed.node(node).run(command, TIMEOUT, own));
      const ending =
        exitCode === undefined
          ? `(it was killed, or took over ${formatSeconds(TIMEOUT)})`
          : `(exited with ${exitCode})`;
      return [output.trimEnd(), exitCode === 0 ? "" : ending].filter(Boolean).join("\n");
    } catch (error) {
      return `(${messageOf(error)})`;
    }
  };
  const states = new Map<string, string>();
  await pLimit(NODES_AT_ONCE).map(plan.nodes.keys(), async (node) => {
    const parts: string[] = [];
    for (const command of [...(routers.of(node)?.onFailure ?? []), ...plan.onFailure])
      parts.push(`$ ${formatCommand(command)}\n${await transcript(node, command)}\n`);
    if (parts.length > 0) states.set(node, parts.join("\n"));
  });
  return states;
}

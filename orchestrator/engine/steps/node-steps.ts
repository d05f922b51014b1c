// Steps that act on a node's daemon, or run a command in the node.
import * as z from "zod";
import { SEQUENCE_SPACE } from "../../../daemon/protocols/common/sequence.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lastLines } from "../../machine/spawn.js";
import { requireOnNodes } from "../../machine/programs.js";
import type { CommandResult } from "../../model/result.js";
import type { PlannedNode } from "../../model/topology.js";
import { formatSeconds } from "../../oracle/story.js";
import type { PreparedRouter } from "../../routers/driver.js";
import { readPingCommand } from "../../runtimes/sim/sim-ping.js";
import { commandSchema, oneOrMany, positiveSpan, span } from "../../scenario/notation.js";
import { networksSchema, routerConfigSchema } from "../../scenario/schema.js";
import type { Routers } from "../state/routers.js";
import { defineStep, type StepKind, summarize } from "./step.js";

type Action = (routers: Routers, node: PlannedNode, amended: PreparedRouter | undefined) => Promise<void> | void;

/** `amendable` steps may bring a `config` to lay over the scenario's, and `networks` to take the place of its own. */
function routerStep(key: string, action: Action, amendable = false): StepKind {
  const amendments = { config: routerConfigSchema.optional(), networks: networksSchema.optional() };
  return defineStep(
    key,
    ({ node }) => z.strictObject({ [key]: oneOrMany(node), ...(amendable && amendments) }),
    (written, reading) => {
      const nodes = [...new Set((written as Record<string, unknown>)[key] as PlannedNode[])];
      const { config, networks } = written as z.output<z.ZodObject<typeof amendments>>;
      const amended = nodes.map((node) => {
        if (!reading.routers.has(node.name)) reading.fail(`"${node.name}" runs no router`, key);
        const { kind, exitsOnReload } = reading.routers.get(node.name)!;
        if (key === "reload" && exitsOnReload) reading.fail(`${kind} cannot reload; use "restart"`, key);
        const changes = "config" in reading.written || networks;
        return changes
          ? reading.routerOf(node, { config, networks, source: reading.source, path: reading.path })
          : undefined;
      });
      return {
        title: `${key} ${nodes.map(({ name }) => name).join(", ")}`,
        acts: true,
        async perform({ routers }) {
          await Promise.all(nodes.map(async (node, index) => action(routers, node, amended[index])));
        },
      };
    },
  );
}

async function restart(routers: Routers, node: PlannedNode, amended: PreparedRouter | undefined): Promise<void> {
  if (routers.stateOf(node.name) !== "stopped") await routers.stop(node, "stop");
  await routers.start(node, amended);
}

/** Sequence numbers start at random, so a run would otherwise seldom see one wrap. */
const stateStep = defineStep(
  "state",
  ({ node }) =>
    z.strictObject({
      state: z.strictObject({
        node,
        lost: z.literal(true).optional(),
        counters: z.record(z.string(), z.int().min(0).lt(SEQUENCE_SPACE)).optional(),
      }),
    }),
  ({ state: { node, lost, counters } }, reading) => {
    if (!lost && !counters) reading.fail('give "counters", or "lost: true"', "state");
    if (reading.routers.get(node.name)?.kind !== "manetd") reading.fail(`"${node.name}" does not run manetd`, "state");
    const odd = Object.keys(counters ?? {}).find((name) => !/^\w+\.ipv[46]\.[\w-]+$/.test(name));
    if (odd !== undefined)
      reading.fail(`"${odd}" is not a counter's name, such as olsrv2.ipv4.ansn`, "state", "counters", odd);
    return {
      title: `state of ${node.name}: ${summarize({ ...(lost && { lost }), ...counters })}`,
      perform({ routers, testbed }) {
        if (routers.stateOf(node.name) !== "stopped") throw new Error(`the router of ${node.name} is not stopped`);
        if (lost) testbed.node(node.name).loseState();
        if (counters) testbed.node(node.name).saveCounters(counters);
      },
    };
  },
);

export const NODE_STEPS = [
  stateStep,
  routerStep("start", (routers, node, amended) => routers.start(node, amended), true),
  routerStep("stop", (routers, node) => routers.stop(node, "stop")),
  routerStep("kill", (routers, node) => routers.stop(node, "kill")),
  routerStep("restart", restart, true),
  routerStep("reload", (routers, node, amended) => routers.reload(node, amended), true),
  routerStep("freeze", (routers, node) => routers.freeze(node, true)),
  routerStep("thaw", (routers, node) => routers.freeze(node, false)),
];

const RETRY_PAUSE: Millis = 250;

export const runStep = defineStep(
  "run",
  ({ node }) =>
    z.strictObject({
      run: z.strictObject({
        node,
        command: commandSchema,
        timeout: positiveSpan.default(60_000),
        exit: z.union([z.int().min(0).max(255), z.enum(["any", "nonzero"])]).default(0),
        output: z.string().optional(),
      }),
      within: span.default(0),
    }),
  ({ run: { node, command, timeout, exit, output: wanted }, within }) => {
    const mismatch = ({ exitCode, output }: CommandResult): string | undefined => {
      if (exitCode === undefined) return `was killed, or did not end within ${formatSeconds(timeout)}`;
      if (exit === "nonzero" ? exitCode === 0 : exit !== "any" && exitCode !== exit) return `exited with ${exitCode}`;
      return wanted === undefined || output.includes(wanted) ? undefined : `did not print ${JSON.stringify(wanted)}`;
    };
    const shown = command.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : JSON.stringify(word))).join(" ");
    return {
      title: `run ${shown} on ${node.name}`,
      acts: true,
      checkMachine(runtime) {
        if (runtime === "sim") readPingCommand(command);
        else requireOnNodes(command[0]!);
      },
      async perform(labState) {
        for (const deadline = labState.now() + within; ; await labState.sleep(RETRY_PAUSE)) {
          const result = await labState.runCommand(node.name, command, timeout);
          const wrong = mismatch(result);
          const message =
            `${command[0]} ${wrong ?? `exited with ${result.exitCode}`}\n${lastLines(result.output)}`.trimEnd();
          if (!wrong || labState.now() >= deadline) return { passed: !wrong, message };
        }
      },
    };
  },
);

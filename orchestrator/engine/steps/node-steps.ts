// Steps that act on a node's daemon, or run a command in the node.
import * as z from "zod";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { SEQUENCE_SPACE } from "../../../daemon/protocols/common/sequence.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lastLines } from "../../machine/spawn.js";
import type { CommandResult } from "../../model/result.js";
import type { PlannedNode } from "../../model/topology.js";
import { formatCommand } from "../../model/wording.js";
import { formatSeconds } from "../../oracle/story.js";
import { checkRouter, type PreparedRouter } from "../../routers/driver.js";
import { readPingCommand } from "../../runtimes/sim/sim-ping.js";
import { commandSchema, oneOrMany, positiveSpan, span } from "../../scenario/notation.js";
import { routersOn } from "../../scenario/plan.js";
import { routerNamed } from "../../scenario/router-definitions.js";
import { networksSchema, routerConfigSchema, routerName } from "../../scenario/schema.js";
import type { Routers } from "../state/routers.js";
import { intervalTimer } from "../state/waiting.js";
import { defineStep, requireManetd, type StepKind, summarize } from "./step.js";

type Action = (routers: Routers, node: PlannedNode, amended: PreparedRouter | undefined) => Promise<void> | void;

/** A `config` is laid over the scenario's, and `networks` take the place of its own. */
const SETTINGS = { config: routerConfigSchema.optional(), networks: networksSchema.optional() };
const DAEMON_AND_SETTINGS = { router: routerName.optional(), ...SETTINGS };

type Amendments = z.output<z.ZodObject<typeof DAEMON_AND_SETTINGS>>;

function routerStep(key: string, action: Action, amendments: Partial<typeof DAEMON_AND_SETTINGS> = {}): StepKind {
  return defineStep(
    key,
    ({ node }) => z.strictObject({ [key]: oneOrMany(node), ...amendments }),
    (written, reading) => {
      const { source, path, daemons, replacements } = reading;
      const nodes = [...new Set((written as Record<string, unknown>)[key] as PlannedNode[])];
      const { router: named, config, networks } = written as Amendments;
      const other = named === undefined ? undefined : routerNamed(named, daemons, (why) => reading.fail(why, "router"));
      /** What the node is to run, if it runs `present` when the step comes. */
      const amend = (node: PlannedNode, present: PreparedRouter): PreparedRouter | undefined => {
        if (key === "reload" && present.exitsOnReload)
          reading.fail(`${present.kind} cannot reload; use "restart"`, key);
        if (other === undefined && !("config" in reading.written) && !networks) return undefined;
        const router = other ?? (daemons.includes(present.kind) ? present.kind : undefined);
        return reading.routerOf(node, { router, config, networks, source, path });
      };
      const newcomers = nodes.flatMap((node) => {
        if (!reading.routers.has(node.name)) reading.fail(`"${node.name}" runs no router`, key);
        const amended = withAny(routersOn(reading, node.name), (present) => amend(node, present));
        if (other === undefined) return [];
        entryOf(replacements, node.name, () => []).push(amended!);
        return { node, router: amended! };
      });
      return {
        title: `${key} ${nodes.map(({ name }) => name).join(", ")}${other === undefined ? "" : ` as ${other}`}`,
        acts: true,
        checkMachine(machine) {
          for (const { node, router } of newcomers) checkRouter(node.name, router, machine);
        },
        async perform({ routers }) {
          const amended = nodes.map((node) => amend(node, routers.of(node.name)!));
          await Promise.all(nodes.map(async (node, index) => action(routers, node, amended[index])));
        },
      };
    },
  );
}

/** Which of its daemons a node runs at a step is known only when the step comes, so it is enough that one suits. */
function withAny<T>([first, ...others]: PreparedRouter[], work: (router: PreparedRouter) => T): T {
  try {
    return work(first!);
  } catch (error) {
    if (others.length === 0) throw error;
    return withAny(others, work);
  }
}

async function restart(routers: Routers, node: PlannedNode, amended: PreparedRouter | undefined): Promise<void> {
  if (routers.stateOf(node.name) !== "stopped") await routers.stop(node, "stop");
  await routers.start(node, amended);
}

const restartStep = routerStep("restart", restart, DAEMON_AND_SETTINGS);

/** A rolling upgrade. */
const swapStep = defineStep(
  "swap",
  ({ node }) =>
    z.strictObject({
      swap: z.strictObject({ to: routerName, every: positiveSpan, nodes: oneOrMany(node).optional() }),
    }),
  ({ swap: { to, every, nodes } }, reading) => {
    routerNamed(to, reading.daemons, (why) => reading.fail(why, "swap", "to"));
    const restarts = (nodes?.map(({ name }) => name) ?? [...reading.routers.keys()]).map((name) => {
      const written = { restart: name, router: to };
      return restartStep.read(written, { ...reading, written, fail: (message) => reading.fail(message, "swap") });
    });
    return {
      title: `swap ${summarize(reading.written.swap)}`,
      checkMachine: (machine) => restarts.forEach((step) => step.checkMachine?.(machine)),
      async perform(labState) {
        const until = intervalTimer(labState, `the swap to ${to}`);
        for (const [index, step] of restarts.entries()) {
          await until(index * every, (index + 1) * every);
          await labState.act(step.title, async () => void (await step.perform(labState)));
        }
      },
    };
  },
);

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
    requireManetd(reading, node.name, "state");
    const odd = Object.keys(counters ?? {}).find((name) => !/^\w+\.ipv[46]\.[\w-]+$/.test(name));
    if (odd !== undefined)
      reading.fail(`"${odd}" is not a counter's name, such as olsrv2.ipv4.ansn`, "state", "counters", odd);
    return {
      title: `state of ${node.name}: ${summarize({ ...(lost && { lost }), ...counters })}`,
      async perform({ routers, testbed }) {
        if (routers.stateOf(node.name) !== "stopped") throw new Error(`the router of ${node.name} is not stopped`);
        if (lost) await testbed.node(node.name).loseState();
        if (counters) await testbed.node(node.name).saveCounters(counters);
      },
    };
  },
);

export const NODE_STEPS = [
  stateStep,
  routerStep("start", (routers, node, amended) => routers.start(node, amended), DAEMON_AND_SETTINGS),
  routerStep("stop", (routers, node) => routers.stop(node, "stop")),
  routerStep("kill", (routers, node) => routers.stop(node, "kill")),
  restartStep,
  swapStep,
  routerStep("reload", (routers, node, amended) => routers.reload(node, amended), SETTINGS),
  routerStep("freeze", (routers, node) => routers.freeze(node, true)),
  routerStep("thaw", (routers, node) => routers.freeze(node, false)),
];

const RETRY_PAUSE: Millis = 250;

function mayBringPrograms(routers: readonly PreparedRouter[], program: string): boolean {
  return routers.some(({ image, configFiles }) => image !== undefined || configFiles.includes(program));
}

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
  ({ run: { node, command, timeout, exit, output: wanted }, within }, reading) => {
    const mismatch = ({ exitCode, output }: CommandResult): string | undefined => {
      if (exitCode === undefined) return `was killed, or did not end within ${formatSeconds(timeout)}`;
      if (exit === "nonzero" ? exitCode === 0 : exit !== "any" && exitCode !== exit) return `exited with ${exitCode}`;
      return wanted === undefined || output.includes(wanted) ? undefined : `did not print ${JSON.stringify(wanted)}`;
    };
    return {
      title: `run ${formatCommand(command)} on ${node.name}`,
      acts: true,
      checkMachine(machine) {
        if (machine.name === "sim") readPingCommand(command);
        else if (!mayBringPrograms(routersOn(reading, node.name), command[0]!)) machine.requireOnNodes(command[0]!);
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

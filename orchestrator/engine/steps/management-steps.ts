// manetctl in a scenario. It reaches a simulated router too, and the oracle learns of the networks that it changes.
import * as z from "zod";
import { InputError, MachineError } from "../../../daemon/input/errors.js";
import { isRecord } from "../../../daemon/input/records.js";
import { argumentsOf } from "../../../daemon/management/command-words.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { PlannedNode } from "../../model/topology.js";
import { span } from "../../scenario/notation.js";
import type { LabState } from "../state/lab-state.js";
import { DEFAULT_WITHIN } from "../state/waiting.js";
import { defineStep, type Reading, requireManetd, summarize } from "./step.js";

const POLL_PAUSE: Millis = 250;
const LONGEST_EXCERPT = 600;

const CHANGING = ["set", "unset", "add", "remove", "reload"];

/** One line as in a shell, without quoting; or a list, whose entries may be any YAML. */
const commandSchema = z.union([z.string().trim().min(1), z.tuple([z.string()], z.unknown())]);

interface Question {
  title: string;
  name: string;
  ask(labState: LabState): Promise<unknown>;
}

function readQuestion(node: PlannedNode, command: z.output<typeof commandSchema>, reading: Reading): Question {
  requireManetd(reading, node.name);
  const [name, ...rest] = typeof command === "string" ? (command.split(/\s+/) as [string, ...string[]]) : command;
  if (name === "events") reading.fail('"events" never ends; look in "history"');
  const words = typeof command === "string" ? argumentsOf(name, rest as string[]) : rest;
  const shown = [name, ...rest].map((word) => (typeof word === "string" ? word : JSON.stringify(word)));
  return {
    title: `manetctl ${shown.join(" ")} on ${node.name}`,
    name,
    async ask(labState) {
      // A daemon that has just been started has no socket yet.
      for (const deadline = labState.now() + DEFAULT_WITHIN; ; await labState.sleep(POLL_PAUSE)) {
        const state = labState.routers.stateOf(node.name);
        if (state !== "running") throw new Error(`the router of ${node.name} is not running`);
        const { kind } = labState.routers.of(node.name)!;
        if (kind !== "manetd") throw new Error(`${node.name} runs ${kind} now, and not manetd`);
        try {
          return await labState.testbed.node(node.name).ask(name, words);
        } catch (error) {
          if (!(error instanceof MachineError) || CHANGING.includes(name) || labState.now() >= deadline) throw error;
        }
      }
    },
  };
}

export const manetctlStep = defineStep(
  "manetctl",
  ({ node }) =>
    z.strictObject({ manetctl: z.strictObject({ node, command: commandSchema, refused: z.string().optional() }) }),
  ({ manetctl: { node, command, refused } }, reading) => {
    const question = readQuestion(node, command, reading);
    const config = readQuestion(node, "config", reading);
    return {
      title: question.title,
      acts: true,
      async perform(labState) {
        await config.ask(labState);
        try {
          const message = excerpt(await question.ask(labState));
          if (CHANGING.includes(question.name)) await labState.routers.noteSettings(node, await config.ask(labState));
          return refused === undefined ? { passed: true, message } : { passed: false, message: "it was not refused" };
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          return { passed: refused !== undefined && error.message.includes(refused), message: error.message };
        }
      },
    };
  },
);

const showsExpectation = defineStep(
  "manetctl",
  ({ node }) =>
    z.strictObject({
      expect: z.strictObject({
        manetctl: z.strictObject({
          node,
          command: commandSchema,
          shows: z.unknown().optional(),
          lacks: z.unknown().optional(),
        }),
      }),
      within: span.optional(),
    }),
  ({ expect: { manetctl }, within = DEFAULT_WITHIN }, reading) => {
    const { node, command, shows, lacks } = manetctl;
    if (shows === undefined && lacks === undefined) reading.fail('say what it "shows" or "lacks"', "expect");
    const question = readQuestion(node, command, reading);
    if (CHANGING.includes(question.name))
      reading.fail('an expectation changes nothing; use the "manetctl" step', "expect");
    return {
      title: `expect ${question.title}: ${summarize(manetctl, "node", "command")}`,
      async perform(labState) {
        for (const deadline = labState.now() + within; ; await labState.sleep(POLL_PAUSE)) {
          const answer = await question.ask(labState);
          const passed =
            (shows === undefined || holds(answer, shows)) && (lacks === undefined || !holds(answer, lacks));
          if (passed || labState.now() >= deadline)
            return { passed, message: passed ? "held" : `it gives ${excerpt(answer)}` };
        }
      },
    };
  },
);

export const MANAGEMENT_EXPECTATIONS = [showsExpectation];

/** A map needs only the keys that are wanted, and a list only one entry for each. */
function holds(found: unknown, wanted: unknown): boolean {
  if (Array.isArray(found)) return [wanted].flat().every((part) => found.some((entry) => holds(entry, part)));
  if (!isRecord(wanted)) return found === wanted;
  return isRecord(found) && Object.entries(wanted).every(([key, part]) => holds(found[key], part));
}

function excerpt(answer: unknown): string {
  const text = JSON.stringify(answer);
  return text.length > LONGEST_EXCERPT ? `${text.slice(0, LONGEST_EXCERPT)}...` : text;
}

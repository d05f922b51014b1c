import * as z from "zod";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lastLines } from "../../machine/excerpt.js";
import { requireOnNodes } from "../../machine/programs.js";
import type { CommandResult } from "../../model/result.js";
import { formatSeconds } from "../../oracle/story.js";
import { readPingCommand } from "../../runtimes/sim/ping-command.js";
import { commandSchema, positiveSpan, span } from "../../scenario/notation.js";
import { defineStep } from "./step.js";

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
    const complaint = ({ exitCode, output }: CommandResult): string | undefined => {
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
          const wrong = complaint(result);
          const message =
            `${command[0]} ${wrong ?? `exited with ${result.exitCode}`}\n${lastLines(result.output)}`.trimEnd();
          if (!wrong || labState.now() >= deadline) return { passed: !wrong, message };
        }
      },
    };
  },
);

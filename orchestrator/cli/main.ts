#!/usr/bin/env node
import { CommanderError } from "commander";
import { ExitCode, reportFatal } from "../../daemon/input/errors.js";
import { guardStandardOutput } from "../../daemon/input/standard-output.js";
import { caughtSignal, Interrupted } from "../machine/interruption.js";
import { createProgram } from "./program.js";
import { clearRefusedOutput } from "./results.js";

guardStandardOutput();

async function exitCodeAfter(error: unknown): Promise<number> {
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return ExitCode.OK;
    await clearRefusedOutput(process.argv.slice(2)).catch(reportFatal);
    return ExitCode.BAD_INPUT;
  }
  if (!(error instanceof Interrupted)) return reportFatal(error);
  process.stderr.write(`${error.message}; the lab has been removed\n`);
  return error.exitCode;
}

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = await exitCodeAfter(error);
  // A request to an engine that does not answer may still be open.
  const signal = caughtSignal();
  if (signal) process.stderr.write("", () => process.stdout.write("", () => process.exit(signal.exitCode)));
}
// If a parent forked us, watching for its end would keep us running.
process.channel?.unref();

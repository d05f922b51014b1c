#!/usr/bin/env node
import { CommanderError } from "commander";
import { ExitCode, reportFatal } from "../../daemon/input/errors.js";
import { guardStandardOutput } from "../../daemon/input/standard-output.js";
import { caughtSignal, Interrupted } from "../machine/interruption.js";
import { ON_LABS, programOf } from "./base-program.js";

guardStandardOutput();

async function exitCodeAfter(error: unknown): Promise<number> {
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return ExitCode.OK;
    const { clearRefusedOutput } = await import("./results.js");
    await clearRefusedOutput(process.argv.slice(2)).catch(reportFatal);
    return ExitCode.BAD_INPUT;
  }
  if (!(error instanceof Interrupted)) return reportFatal(error);
  process.stderr.write(`${error.message}; the lab has been removed\n`);
  return error.exitCode;
}

try {
  const base = programOf({ "Detached labs:": ON_LABS });
  const suffices = base.commands.some((command) => command.name() === process.argv[2]);
  await (suffices ? base : (await import("./program.js")).createProgram()).parseAsync();
} catch (error) {
  process.exitCode = await exitCodeAfter(error);
  // A request to an engine that does not answer may still be open.
  const signal = caughtSignal();
  if (signal) process.stderr.write("", () => process.stdout.write("", () => process.exit(signal.exitCode)));
}
// If a parent forked us, watching for its end would keep us running.
process.channel?.unref();

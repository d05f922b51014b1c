#!/usr/bin/env node
import { CommanderError } from "commander";
import { ExitCode, reportFatal } from "../../daemon/input/errors.js";
import { guardStandardOutput } from "../../daemon/input/standard-output.js";
import { Interrupted } from "../machine/interruption.js";
import { createProgram } from "./program.js";

guardStandardOutput();

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? ExitCode.OK : ExitCode.BAD_INPUT;
  } else if (error instanceof Interrupted) {
    process.stderr.write(`${error.message}\n`);
    process.exitCode = error.exitCode;
  } else {
    process.exitCode = reportFatal(error);
  }
}
// If a parent forked us, watching for its end would keep us running.
process.channel?.unref();

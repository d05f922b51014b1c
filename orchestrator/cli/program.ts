import type { Command } from "commander";
import { addAnalyzeCommand } from "./analyze-command.js";
import { ON_LABS, programOf } from "./base-program.js";
import { addCheckCommand, addSchemaCommand } from "./check-command.js";
import { addCompareCommand } from "./compare-command.js";
import { addDecodeCommand } from "./decode-command.js";
import { addDoctorCommand, addInitCommand, addScenariosCommand } from "./getting-started.js";
import { tuneHeap } from "./heap.js";
import { addImageCommand } from "./image-command.js";
import { addExportCommand, addImportCommand } from "./import-command.js";
import { addRunCommand } from "./run-command.js";
import { addShrinkCommand } from "./shrink-command.js";
import { addUpCommand } from "./up-command.js";

export function createProgram(): Command {
  tuneHeap();
  return programOf({
    "Getting started:": [addDoctorCommand, addInitCommand, addScenariosCommand],
    "Running scenarios:": [addCheckCommand, addRunCommand, addCompareCommand, addShrinkCommand],
    "Detached labs:": [addUpCommand, ...ON_LABS],
    "Files:": [
      addImportCommand,
      addAnalyzeCommand,
      addExportCommand,
      addDecodeCommand,
      addSchemaCommand,
      addImageCommand,
    ],
  });
}

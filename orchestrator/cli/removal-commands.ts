import type { Command } from "commander";
import { ExitCode } from "../../daemon/input/errors.js";
import { plural, printable } from "../model/wording.js";
import type { Sweeping } from "../tools/detached/sweep.js";
import { examples } from "./help.js";

const LEFT = { 1: "something was left alone, and is named" };

const FORCE = "remove a lab even if its Docker engine does not answer";

function reportLeft({ left, warnings }: Sweeping): void {
  for (const line of warnings) process.stderr.write(`warning: ${printable(line)}\n`);
  for (const line of left) process.stderr.write(`left alone: ${printable(line)}\n`);
  if (left.length > 0) process.exitCode = ExitCode.FAILED;
}

function summaryOf({ labs, containers, processes }: Sweeping): string {
  const parts = [
    labs.length > 0 && `${plural(labs.length, "dead lab")} (${printable(labs.join(", "))})`,
    containers > 0 && plural(containers, "container"),
    processes > 0 && `${processes} stray ${processes === 1 ? "process" : "processes"}`,
  ].filter(Boolean);
  return parts.length > 0 ? `removed ${parts.join(", ")}` : "nothing to remove";
}

export function addRemovalCommands(program: Command): void {
  program
    .command("down")
    .summary("remove a lab")
    .description("Remove a lab, with whatever runs in its nodes, and return when all of it is gone.")
    .addHelpText("after", examples(["manetlab down demo"], { 0: "it is gone", ...LEFT, 2: "no such lab" }))
    .argument("<lab>", "the name of a standing or dead lab, or the id of any")
    .option("--force", FORCE)
    .action(async (name: string, { force }: { force?: boolean }) => {
      const { labsCalled } = await import("../tools/detached/inventory.js");
      const { takeDown } = await import("../tools/detached/take-down.js");
      const sweeping = await takeDown(labsCalled(name), force);
      reportLeft(sweeping);
      if (sweeping.left.length === 0) process.stdout.write(`${printable(name)} is down\n`);
    });
  program
    .command("clean")
    .summary("remove what dead labs left")
    .description(
      "Remove the containers, processes and files that killed labs left. Live labs, and what is not ours, stay.",
    )
    .addHelpText("after", examples(["manetlab clean"], { 0: "nothing of a dead lab is left", ...LEFT }))
    .option("--force", FORCE)
    .action(async ({ force }: { force?: boolean }) => {
      const { sweepHome } = await import("../tools/detached/sweep.js");
      const sweeping = await sweepHome(force);
      process.stdout.write(`${summaryOf(sweeping)}\n`);
      reportLeft(sweeping);
    });
}

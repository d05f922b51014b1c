// The commands that enter, list and remove detached labs.
import type { Command } from "commander";
import { ExitCode } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { formatTable } from "../../daemon/management/table.js";
import { plural, printable } from "../model/wording.js";
import { detachedLab, labsCalled } from "../tools/detached/inventory.js";
import { type ListedLab, LISTING_VERSION, listLabs } from "../tools/detached/listing.js";
import { askLab, type LabStatus, type Question, type Replies } from "../tools/detached/protocol.js";
import type { Sweeping } from "../tools/detached/sweep.js";
import { examples } from "./help.js";

export function ask<Asked extends Question>(lab: string, request: Asked): Promise<Replies[Asked["command"]]> {
  return askLab(detachedLab(lab), request);
}

export function announce({ name, ...status }: LabStatus & { name: string }, output: NodeJS.WriteStream): void {
  process.stderr.write(describeStatus(name, status));
  output.write(
    `${name} is up. Enter a node with "manetlab exec ${name} NODE -- COMMAND"; remove it with "manetlab down ${name}".\n`,
  );
}

export function addExecCommand(program: Command): void {
  program
    .command("exec")
    .summary("run a program in a node")
    .description(
      "Run a program on a node, with your terminal, and exit as it does. It is the host's, unless the node's image has it.",
    )
    .addHelpText(
      "after",
      examples(
        [
          "manetlab exec demo n1 -- manetctl routes",
          "manetlab exec demo n1 -- ping -c3 10.0.0.9",
          "manetlab exec demo n1 -- bash",
        ],
        { 2: "no such lab or node; any other code is the program's" },
      ),
    )
    .usage("<lab> <node> -- <command...>")
    .argument("<lab>", "a detached lab")
    .argument("<node>", "one of its nodes")
    .argument("<command...>", "the program and its arguments; manetctl talks to the node's daemon")
    .action(async (lab: string, node: string, command: string[]) => {
      const { execInNode } = await import("../tools/detached/enter.js");
      process.exitCode = await execInNode(detachedLab(lab), node, command);
    });
}

export function describeStatus(name: string, { deadRouters, troubles, warnings }: LabStatus): string {
  const revivals = deadRouters.map(
    (node) => `the router of ${node} is dead; start it with: manetlab step ${name} 'start: ${node}'`,
  );
  return printable([...troubles, ...warnings, ...revivals].map((line) => `${name}: ${line}\n`).join(""));
}

function formatLabs(labs: readonly ListedLab[]): string {
  if (labs.length === 0) return "no labs\n";
  const rows = labs.map(({ name, state, runtime, nodes, startedAt, pid, id }) => {
    return { name, state, runtime, nodes, started: startedAt?.replace(/\.\d+Z$/, "Z"), pid, id };
  });
  const notes = labs.map((lab) => describeStatus(lab.name ?? lab.id, lab));
  if (labs.some(({ state }) => state === "dead")) notes.push('"manetlab clean" removes what dead labs left\n');
  return [printable(formatTable(rows)), notes.join("")].filter(Boolean).join("\n");
}

export function addLsCommand(program: Command): void {
  program
    .command("ls")
    .summary("list labs")
    .description(
      "List detached labs, runs that are going on, and dead labs. Those that were made with sudo are seen only with sudo.",
    )
    .addHelpText("after", examples(["manetlab ls"]))
    .option("--json", "print them as JSON")
    .action(async ({ json }: { json?: boolean }) => {
      const labs = await listLabs();
      process.stdout.write(json ? formatJson({ version: LISTING_VERSION, labs }) : formatLabs(labs));
    });
}

const LEFT = { 1: "something was left alone, and is named" };

const FORCE = "remove a lab even if its Docker engine or its cluster does not answer";

function reportLeft({ left, warnings }: Sweeping): void {
  for (const line of warnings) process.stderr.write(`warning: ${printable(line)}\n`);
  for (const line of left) process.stderr.write(`left alone: ${printable(line)}\n`);
  if (left.length > 0) process.exitCode = ExitCode.FAILED;
}

function summaryOf({ labs, containers, jobs, processes }: Sweeping): string {
  const parts = [
    labs.length > 0 && `${plural(labs.length, "dead lab")} (${printable(labs.join(", "))})`,
    containers > 0 && plural(containers, "container"),
    jobs > 0 && plural(jobs, "Job"),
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
    .argument("<lab>", "the name of a detached or dead lab, or the id of any")
    .option("--force", FORCE)
    .action(async (name: string, { force }: { force?: boolean }) => {
      const { takeDown } = await import("../tools/detached/sweep.js");
      const sweeping = await takeDown(labsCalled(name), force);
      reportLeft(sweeping);
      if (sweeping.left.length === 0) process.stdout.write(`${printable(name)} is down\n`);
    });
  program
    .command("clean")
    .summary("remove what dead labs left")
    .description(
      "Remove the containers, Jobs, processes and files that killed labs left. Live labs, and what is not ours, stay.",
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

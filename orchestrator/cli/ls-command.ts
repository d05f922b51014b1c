import type { Command } from "commander";
import { formatJson } from "../../daemon/management/answer-text.js";
import { formatTable } from "../../daemon/management/table.js";
import { printable } from "../model/wording.js";
import type { ListedLab } from "../tools/detached/listing.js";
import type { LabStatus } from "../tools/detached/protocol.js";
import { examples } from "./help.js";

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
      const { LISTING_VERSION, listLabs } = await import("../tools/detached/listing.js");
      const labs = await listLabs();
      process.stdout.write(json ? formatJson({ version: LISTING_VERSION, labs }) : formatLabs(labs));
    });
}

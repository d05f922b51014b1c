// The commands that look into a detached lab, and change nothing.
import { once } from "node:events";
import { join } from "node:path";
import type { Command } from "commander";
import { ExitCode, InputError } from "../../daemon/input/errors.js";
import { suggestion } from "../../daemon/input/suggest.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { formatTable } from "../../daemon/management/table.js";
import { printable } from "../model/wording.js";
import type { PathReport } from "../tools/detached/inspection.js";
import { LAB_SOCKET } from "../tools/detached/protocol.js";
import { examples } from "./help.js";
import { ask, describeStatus } from "./lab-commands.js";

const INSPECTION_VERSION = 1;

const NO_SUCH = { 2: "no such lab or node" };

async function showStatus(lab: string, { json }: { json?: boolean }): Promise<void> {
  const status = await ask(lab, { command: "nodes" });
  if (json) return void process.stdout.write(formatJson({ version: INSPECTION_VERSION, ...status }));
  const images = status.nodes.some(({ image }) => image);
  const rows = status.nodes.map(({ node, router, state, pid, machine, addresses, image }) => {
    return {
      node,
      router,
      state,
      ...(machine === undefined ? { pid } : { machine }),
      addresses,
      ...(images && { image }),
    };
  });
  const verdict = status.faults ?? "the routes have no fault";
  process.stdout.write(printable(`${formatTable(rows)}\n${verdict}\n`) + describeStatus(lab, status));
}

async function showLogs(lab: string, names: string[], { follow }: { follow?: boolean }): Promise<void> {
  const { nodes, directory } = await ask(lab, { command: "nodes" });
  const { readLogs } = await import("../tools/detached/logs.js");
  const byName = new Map(nodes.map((status) => [status.node, status]));
  const unknown = names.find((name) => !byName.has(name));
  if (unknown !== undefined)
    throw new InputError(`no node ${JSON.stringify(unknown)}${suggestion(unknown, byName.keys())}`);
  const chosen = names.length > 0 ? [...new Set(names)].map((name) => byName.get(name)!) : nodes;
  for await (const text of readLogs(chosen, follow ? join(directory, LAB_SOCKET) : undefined))
    if (!process.stdout.write(process.stdout.isTTY ? printable(text) : text)) await once(process.stdout, "drain");
}

function formatPath({ title, hops, fault }: PathReport): string {
  return printable(`${fault ?? `${title} is delivered`}\n${hops.length > 0 ? formatTable(hops) : ""}`);
}

async function showPath(lab: string, from: string, to: string, { json }: { json?: boolean }): Promise<void> {
  const paths = await ask(lab, { command: "path", from, to });
  process.stdout.write(json ? formatJson({ version: INSPECTION_VERSION, paths }) : paths.map(formatPath).join("\n"));
  if (paths.some(({ fault }) => fault !== undefined)) process.exitCode = ExitCode.FAILED;
}

export function addInspectCommands(program: Command): void {
  program
    .command("status")
    .summary("show each node's daemon")
    .description("Show which daemon runs on each node of a detached lab, its process id, and the faults of the routes.")
    .addHelpText("after", examples(["manetlab status demo"], NO_SUCH))
    .argument("<lab>", "a detached lab")
    .option("--json", "print it as JSON")
    .action(showStatus);
  program
    .command("logs")
    .summary("print the daemons' logs")
    .description(
      "Print what the daemons of a detached lab have logged. Each line names its node, if there are several.",
    )
    .addHelpText("after", examples(["manetlab logs demo n1", "manetlab logs demo -f"], NO_SUCH))
    .argument("<lab>", "a detached lab")
    .argument("[node...]", "by default, all")
    .option("-f, --follow", "go on printing until the lab is removed")
    .action(showLogs);
  program
    .command("path")
    .summary("follow the routes from one node")
    .description("Follow the kernels' routes of a detached lab hop by hop, in each address family. No packet is sent.")
    .addHelpText(
      "after",
      examples(["manetlab path demo n1 n9", "manetlab path demo n1 10.0.0.9"], {
        0: "the routes lead there",
        1: "they do not",
        ...NO_SUCH,
      }),
    )
    .argument("<lab>", "a detached lab")
    .argument("<from>", "a node")
    .argument("<to>", "a node, an address or an announced network")
    .option("--json", "print it as JSON")
    .action(showPath);
}

// The command that shows a detached lab in a browser.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { type Command, InvalidArgumentError } from "commander";
import { interruption } from "../machine/interruption.js";
import { detachedLab } from "../tools/detached/inventory.js";
import { askLab, LAB_SOCKET } from "../tools/detached/protocol.js";
import { examples } from "./help.js";

const POLL_PAUSE = 250;

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Give a port, up to 65535.");
}

async function view(name: string, { port = 0 }: { port?: number }): Promise<void> {
  const lab = detachedLab(name);
  const { nodes } = await askLab(lab, { command: "nodes" });
  const { ViewServer } = await import("../tools/detached/view-server.js");
  const server = new ViewServer(lab, new Map(nodes.map(({ node, log }) => [node, log])));
  const signal = interruption();
  process.stdout.write(`${await server.listen(port)}\n`);
  process.stderr.write("Open that in a browser. Ctrl-C ends the view, and leaves the lab.\n");
  while (!signal.aborted && existsSync(join(lab.path, LAB_SOCKET))) await setTimeout(POLL_PAUSE);
  server.close();
  if (!signal.aborted) process.stderr.write(`${lab.record.name} has been removed\n`);
}

export function addViewCommand(program: Command): void {
  program
    .command("view")
    .summary("watch and change a lab in a browser")
    .description(
      "Show a detached lab live, in the page of a report, with controls for its links, routers and nodes. It prints an address on loopback, whose token gives that control.",
    )
    .addHelpText(
      "after",
      examples(["manetlab view demo", "manetlab view demo --port 8080"], {
        0: "the view or the lab was ended",
        2: "no such lab",
        3: "the port is in use",
      }),
    )
    .argument("<lab>", "a detached lab")
    .option("--port <n>", "by default, any that is free", parsePort)
    .action(view);
}

import type { Command } from "commander";
import { examples } from "./help.js";

export function addExecCommand(program: Command): void {
  program
    .command("exec")
    .summary("run a program in a node")
    .description("Run one of the host's programs in a node's network, with your terminal, and exit as it does.")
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
      const { detachedLab } = await import("../tools/detached/inventory.js");
      const { execInNode } = await import("../tools/detached/enter.js");
      process.exitCode = await execInNode(detachedLab(lab), node, command);
    });
}

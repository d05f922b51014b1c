// The commands for a first run: `init` and `scenarios`.
import type { Command } from "commander";
import { parse } from "yaml";
import { readTextFile } from "../../daemon/input/text-file.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { formatColumns } from "../../daemon/management/table.js";
import { examples } from "./help.js";
import { forceOption, isStandardOutput, writeOutput } from "./output-file.js";
import { shippedScenarios } from "./scenario-files.js";

const STARTER = `# A network, what happens to it, and what must hold. "manetlab scenarios" lists more examples.
version: 1

# Every node runs manetd on IPv4 and IPv6, with addresses that the lab assigns. A node that a link names exists
# anyway, so list only those that differ.
nodes:
  gw: { networks: [192.0.2.0/24] } # announced to the others

# Each node has one radio, and a frame reaches exactly its neighbours.
links:
  - a -- b -- gw # both directions
  - { link: a -- c -- d -- gw, delay: 5ms }
  - { link: d -> gw, loss: 10% } # one direction; a later entry overrides an earlier one

# Steps run in order, until one fails.
steps:
  # Every node reaches every address and network, as the kernels' own tables show. No route is written by hand.
  - { expect: converged, within: 60s }

  # Packets take the shorter way.
  - { expect: { path: [a, b, gw] }, within: 60s }

  # A cut is silent: the routers must notice it for themselves.
  - cut: a -- b
  - { expect: { path: [a, c, d, gw] }, within: 60s }

  # Any program of this machine can run in a node's network. "within" tries it again until it succeeds.
  - { run: { node: a, command: [ping, -c1, -W2, 192.0.2.1] }, within: 30s }

  - restore: a -- b
  - { expect: converged, within: 60s }
`;

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .summary("write a commented scenario to start from")
    .description("Write a commented scenario to start from.")
    .addHelpText(
      "after",
      examples(["manetlab init", "manetlab init mesh.yaml"], {
        2: "a different file has that name, or it cannot be written",
      }),
    )
    .argument("[file]", 'where to write it, or "-" for the standard output', "scenario.yaml")
    .addOption(forceOption())
    .action((path: string, { force }: { force?: boolean }) => {
      writeOutput(path, STARTER, [], force);
      if (!isStandardOutput(path)) process.stdout.write(`Wrote ${path}. Run it with: manetlab run ${path}\n`);
    });
}

function descriptionOf(path: string): string {
  const { description = "" } = parse(readTextFile(path), { merge: true }) as { description?: string };
  return description.replace(/\s+/g, " ").trim();
}

export function addScenariosCommand(program: Command): void {
  program
    .command("scenarios")
    .summary("list the shipped scenarios")
    .description(
      "List the shipped scenarios. Every command that takes a scenario takes one of these names, or its last part if that is unique.",
    )
    .addHelpText("after", examples(["manetlab scenarios", "manetlab run faults/flapping --runtime sim"]))
    .option("--json", "print each one's name, file and whole description as JSON")
    .action(({ json }: { json?: boolean }) => {
      const all = shippedScenarios().map(({ slug, path }) => ({
        name: slug,
        file: path,
        description: descriptionOf(path),
      }));
      const rows = all.map(({ name, description }) => [name, description.replace(/(?<=\.) [A-Z].*/, "")]);
      process.stdout.write(json ? formatJson(all) : formatColumns(rows));
    });
}

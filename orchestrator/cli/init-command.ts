import type { Command } from "commander";
import { examples } from "./help.js";
import { forceOption, isStandardOutput, writeOutput } from "./output-file.js";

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

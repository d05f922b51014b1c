import { lstatSync } from "node:fs";
import type { Command } from "commander";
import { InputError } from "../../daemon/input/errors.js";
import { examples } from "./help.js";
import { isStandardOutput, writeOutput } from "./output-file.js";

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

/** By a link to nowhere too. Where the path cannot be looked at, writing to it says why. */
function isTaken(path: string): boolean {
  try {
    lstatSync(path);
    return true;
  } catch {
    return false;
  }
}

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .summary("write a commented scenario to start from")
    .description("Write a commented scenario to start from. No file is overwritten.")
    .addHelpText(
      "after",
      examples(["manetlab init", "manetlab init mesh.yaml"], { 2: "the file exists, or cannot be written" }),
    )
    .argument("[file]", 'a file that does not exist yet, or "-" for the standard output', "scenario.yaml")
    .action((path: string) => {
      if (path !== "-" && isTaken(path))
        throw new InputError(`${path}: exists, and is not overwritten; give another name`);
      writeOutput(path, STARTER, []);
      if (!isStandardOutput(path)) process.stdout.write(`Wrote ${path}. Run it with: manetlab run ${path}\n`);
    });
}

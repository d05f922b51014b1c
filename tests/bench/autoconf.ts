// node tests/bench/autoconf.ts [ROUTERS] [METHOD...]
// Routers with no address start together on a grid of real kernels, on the default timers. Times are from the launch.
import "../support/machine.js";
import { formatColumns } from "#daemon/management/table.js";
import { startLab } from "#orchestrator/api/index.js";
import { mean } from "../support/statistics.js";

const BORDER = "2001:db8::/64";
const METHODS = {
  perkins: { family: "ipv4", prefix: "10.7.0.0/24" },
  mad: { family: "ipv4", prefix: "10.7.0.0/24" },
  yaap: { family: "ipv6", prefix: "fd07::/48" },
  haa: { family: "ipv6", prefix: BORDER },
  brdp: { family: "ipv6", prefix: BORDER },
};

const [count = "50", ...named] = process.argv.slice(2);
const routers = Number(count);
if (!Number.isInteger(routers) || routers < 2 || named.some((name) => !Object.hasOwn(METHODS, name))) {
  console.error(`the arguments are [ROUTERS] [METHOD...], of ${Object.keys(METHODS).join(", ")}`);
  process.exit(2);
}

/** As square as the number allows. A border router is in a corner. */
function gridLinks() {
  const width = Math.ceil(Math.sqrt(routers));
  return Array.from({ length: routers }, (_, at) => [
    ...(at % width > 0 ? [`n${at} -- n${at + 1}`] : []),
    ...(at >= width ? [`n${at + 1 - width} -- n${at + 1}`] : []),
  ]).flat();
}

async function measure(method) {
  const { family, prefix } = METHODS[method];
  const scenario = {
    families: [family],
    defaults: { config: { autoconf: { method, ...(prefix !== BORDER && { prefix }) } } },
    nodes: { n1: { config: { autoconf: { prefix } } } },
    links: gridLinks(),
  };
  const lab = await startLab(scenario, { runtime: "netns" });
  try {
    const times = [];
    for (const expectation of [{ addressed: prefix }, "converged"]) {
      const { passed, message } = await lab.expect(expectation, {
        within: `${Math.max(0, 60_000 - lab.labState.elapsed()).toFixed()}ms`,
      });
      if (!passed) console.error(`${method}: ${message}`);
      if (!passed) process.exitCode = 1;
      times.push(passed ? (lab.labState.elapsed() / 1000).toFixed(1) : "never");
    }
    const memory = [...lab.plan.nodes.keys()].map((name) => lab.labState.testbed.node(name).usage().privateBytes / 1e6);
    return [method, ...times, mean(memory).toFixed(1), Math.max(...memory).toFixed(1)];
  } finally {
    await lab.close();
  }
}

const rows = [[`${routers} routers`, "addressed, s", "converged, s", "private MB", "most"]];
for (const method of named.length > 0 ? named : Object.keys(METHODS)) rows.push(await measure(method));
process.stdout.write(formatColumns(rows));

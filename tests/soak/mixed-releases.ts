// npx tsx tests/soak/mixed-releases.ts CHECKOUT: on real kernels, a lossy mesh in which this build alternates with the
// one in CHECKOUT must converge and heal, without keys and with them.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { runScenario } from "#orchestrator/api/index.js";
import { refuseArguments } from "../support/arguments.js";
import { ROOT } from "../support/labs.js";

const [checkout, ...more] = process.argv.slice(2);
const program = resolve(checkout ?? "", "dist/bin/manetd.cjs");
if (!checkout || more.length > 0 || !existsSync(program)) refuseArguments("CHECKOUT, of another release and built");

const SCRIPT =
  'd=$MANETLAB_DIR; exec "$@" --config "$d/config.json" --state-dir "$d" --socket "$d/control" $MANETLAB_INTERFACES';
const OTHER = { command: ["sh", "-c", SCRIPT, "sh", process.execPath, program] };

/** A 3x3 grid. The other release has the sides, and this build the corners and the middle. */
const OTHERS = ["n2", "n4", "n6", "n8"];

/** To the lab the other release is just a command, which reads its networks from its config. */
const announcing = (node, networks) => ({ networks, ...(OTHERS.includes(node) && { config: { networks } }) });
const networkOf = (node, index) => [`172.${16 + index}.${node.slice(1)}.0/24`, `fd1${index}:${node.slice(1)}::/48`];

// A stale route fails this too.
const HEALED = { expect: "converged", within: "90s", for: "3s" };

const faultsOf = (node) => [
  { reload: node, ...announcing(node, networkOf(node, 1)) },
  HEALED,
  { restart: node, ...announcing(node, networkOf(node, 2)) },
  HEALED,
  { kill: node },
  { start: node, ...announcing(node, networkOf(node, 3)) },
  HEALED,
];

/** One of each build. */
const GATEWAYS = ["n1", "n8"];

/** The scenario's default config would not reach a command. */
function settingsOf(node, config) {
  const own = GATEWAYS.includes(node) ? announcing(node, networkOf(node, 0)) : {};
  return { ...own, config: { ...config, ...own.config }, ...(OTHERS.includes(node) && { router: OTHER }) };
}

const scenarioWith = (config) => ({
  generate: { grid: "3x3" },
  defaults: { config, link: { loss: "10%", retries: 7 } },
  nodes: Object.fromEntries([...OTHERS, ...GATEWAYS].map((node) => [node, settingsOf(node, config)])),
  steps: [
    HEALED,
    { cut: ["n4 -- n5", "n5 -- n6"] },
    HEALED,
    ...GATEWAYS.flatMap(faultsOf),
    { expect: { ping: ["n1", "n9"] }, within: "30s" },
    { expect: { ping: ["n4", "n6"] }, within: "30s" },
  ],
});

const keys = [{ file: join(ROOT, "topologies/security/keys/new.key") }];
for (const [name, config] of Object.entries({ unsigned: {}, signed: { security: { keys } } })) {
  const onProgress = ({ kind, result }) =>
    kind === "verdict" && console.log(`  ${result.passed ? "ok  " : "FAIL"} ${result.title}, ${result.seconds} s`);
  const { passed, failure } = await runScenario(scenarioWith(config), { runtime: "netns", onProgress });
  console.log(`${name}: ${passed ? "passed" : failure}`);
  if (!passed) process.exitCode = 1;
}

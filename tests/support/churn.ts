// A random small network in the simulator, put through random faults. Each router's information bases are checked
// after every packet and every timer that it handles.
import { startLab } from "#orchestrator/api/index.js";
import { familyOf } from "#daemon/wire/address.js";
import { SimHost } from "#orchestrator/runtimes/sim/sim-host.js";
import { pick, randomStream } from "#orchestrator/model/random.js";
import { brokenConstraints } from "./constraints.js";

const ROUTER_FAULTS = ["cut", "cut", "one-way", "stop", "kill", "freeze"];

const CONFIGS = [
  {},
  { metric: "hop-count" },
  { nhdp: { linkQuality: true } },
  { olsrv2: { advertise: "all", incremental: true } },
  { olsrv2: { willingness: "always" } },
];
const NETWORKS = ["0.0.0.0/0", "192.0.2.0/24", "192.0.2.128/25", "::/0", "2001:db8::/48"];
const CHURN_SECONDS = 40;

/** Undone within the churn, or else harmless. Each gives timeline entries, and has a node to itself. */
const LOCAL_FAULTS = [
  ({ node, at, later }) => [
    { at, down: `${node}:eth0` },
    { at: later, up: `${node}:eth0` },
  ],
  ({ node, at, later }) => [
    { at, remove: `${node}:eth0` },
    { at: later, create: `${node}:eth0` },
  ],
  ({ node, at, later }) => [
    { at, unplug: `${node}:eth0` },
    { at: later, plug: `${node}:eth0` },
  ],
  ({ node, at, addresses }) => [{ at, address: { node, add: addresses(node, 9), remove: addresses(node, 0) } }],
  // An address that moves from this node to the last, which has no other fault.
  ({ node, last, at, later, addresses }) => [
    { at: "0s", address: { node, add: addresses(node, 8) } },
    { at, address: { node, remove: addresses(node, 8) } },
    { at: later, address: { node: last, add: addresses(node, 8) } },
  ],
];

export function churnScenario(seed) {
  const random = randomStream(seed, "soak");
  const families = pick(random, [["ipv4"], ["ipv4"], ["ipv6"], ["ipv4", "ipv6"]]);
  const names = Array.from({ length: 4 + Math.floor(random() * 5) }, (_, index) => `n${index + 1}`);
  const addresses = (node, net) =>
    [`10.${net}.0.${node.slice(1)}`, `fd0${net}::${node.slice(1)}`].filter((one) => families.includes(familyOf(one)));
  const networks = NETWORKS.filter((prefix) => families.includes(familyOf(prefix)));
  const nodes = names.map((name) => [
    name,
    { config: pick(random, CONFIGS), networks: random() < 0.3 ? [pick(random, networks)] : [] },
  ]);
  const links = names.slice(1).flatMap((name, index) => {
    const earlier = names.slice(0, index + 1);
    const radio = new Set([pick(random, earlier), ...(random() < 0.6 ? [pick(random, earlier)] : [])]);
    const wire = random() < 0.15 ? [`${name}:wire -- ${pick(random, earlier)}:wire`] : [];
    return [
      ...[...radio].map((other) => ({ link: `${name} -- ${other}`, loss: pick(random, ["0%", "0%", "5%"]) })),
      ...wire,
    ];
  });
  const timeline = names.slice(0, 3).flatMap((node) => {
    const start = 5 + Math.floor(random() * 20);
    const [at, later] = [start, start + 1 + Math.floor(random() * 14)].map((seconds) => `${seconds}s`);
    return pick(random, LOCAL_FAULTS)({ node, last: names.at(-1), at, later, addresses });
  });
  const steps = [
    { churn: { for: `${CHURN_SECONDS}s`, every: "2s", lasting: "8s", faults: ROUTER_FAULTS } },
    { expect: "converged", within: "90s", for: "5s" },
  ];
  return { seed, families, nodes: Object.fromEntries(nodes), links, timeline, steps };
}

/** Gives `{ checks, failure }`. One at a time, since it hooks the simulator's class. */
export async function runChurn(scenario) {
  const lab = await startLab(scenario, { runtime: "sim" });
  const nodes = [...lab.plan.nodes.keys()].map((name) => lab.labState.testbed.node(name));
  const outcome = { checks: 0, failure: undefined };
  const { schedule } = SimHost.prototype;
  SimHost.prototype.schedule = function (work) {
    schedule.call(this, work);
    const node = nodes.find(({ daemon }) => daemon?.host === this);
    if (!node || this.backlog || outcome.failure) return;
    outcome.checks++;
    const [broken] = scenario.families.flatMap((family) => brokenConstraints(node.daemon.router.stack(family)));
    if (broken) outcome.failure = `${node.plan.name} at ${this.clock.now().toFixed(0)} ms: ${broken}`;
  };
  try {
    for (const step of lab.plan.steps) {
      const { passed, message } = await lab.perform(step);
      if (!passed) outcome.failure ??= message;
    }
    return outcome;
  } finally {
    SimHost.prototype.schedule = schedule;
    await lab.close();
  }
}

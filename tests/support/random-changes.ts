// Random changes to the settings of running routers, beside each of the other protocols in turn.
import { startLab } from "#orchestrator/api/index.js";
import { pick, randomStream } from "#orchestrator/model/random.js";
import { changesOf } from "./changes.js";

const COMPANY = [
  {},
  { smf: {} },
  { odmrp: {} },
  { multipath: {} },
  { topologies: { voice: { metricType: 1, dscp: "ef" } } },
  { dlep: {} },
  { aodvv2: { prefixes: ["172.16.0.0/16"] }, olsrv2: {} },
];

/** These may cost no route, anywhere, even for a moment. */
const TIMES = {
  "nhdp.helloInterval": ["300ms", "1s", "2s", "9s"],
  "nhdp.helloMinInterval": ["0s", "100ms", "1s"],
  "nhdp.refreshInterval": ["2s", "10s"],
  "nhdp.linkHoldTime": ["0s", "3s", "60s"],
  "nhdp.neighborHoldTime": ["0s", "30s"],
  "nhdp.addressHoldTime": ["0s", "30s"],
  "nhdp.periodicJitter": ["0s", "50ms", "1s"],
  "nhdp.linkQuality": [true, false],
  "nhdp.adaptive": [true, false],
  "olsrv2.tcInterval": ["500ms", "2s", "5s", "20s"],
  "olsrv2.tcMinInterval": ["0s", "500ms"],
  "olsrv2.advertisedHoldTime": ["0s", "60s"],
  "olsrv2.processedHoldTime": ["5s", "60s"],
  "olsrv2.receivedHoldTime": ["5s", "60s"],
  "olsrv2.forwardedHoldTime": ["5s", "60s"],
  "olsrv2.hopLimit": [255, [255, 2], [2, 2, 255]],
  "olsrv2.incremental": [true, false],
  "olsrv2.dualStack": [true, false],
  "interfaces.spare0": [{}, { manet: false }],
};

/** These move routes or relays, as a change of the network would. */
const CHOICES = {
  "olsrv2.willingness": [1, 7, 14],
  "olsrv2.advertise": ["all", "selectors"],
  metric: ["dat", "hop-count", { type: "fixed", value: 500 }],
  "kernel.metric": [100, 2048],
  "interfaces.eth0.manet": [false, true],
};

/** Gives what went wrong, if anything did. */
export async function tryChanges(seed, rounds = 12) {
  const random = randomStream(seed, "changes");
  const families = seed % 3 ? ["ipv4"] : ["ipv4", "ipv6"];
  const scenario = { seed, families, generate: { grid: "3x2" }, defaults: { config: COMPANY[seed % COMPANY.length] } };
  const lab = await startLab(scenario, { runtime: "sim" });
  const nodes = [...lab.labState.plan.nodes.keys()];
  const made = [];
  const change = async (settings) => {
    for (let round = 0; round < rounds; round++) {
      const [node, key] = [pick(random, nodes), pick(random, Object.keys(settings))];
      const command = random() < 0.15 ? ["unset", key] : ["set", key, pick(random, settings[key])];
      // A combination that breaks a constraint is refused, which must do no harm either.
      await lab.ask(node, ...command).catch((error) => {
        if (error.name !== "InputError") throw error;
      });
      made.push(`${(lab.labState.now() / 1000).toFixed(1)} s ${node}: ${JSON.stringify(command)}`);
      await lab.wait(`${Math.ceil(random() * 8000)}ms`);
    }
  };
  try {
    await lab.act({ expect: "converged", within: "60s", for: "15s" });
    const seen = changesOf(lab).routes.length;
    await change(TIMES);
    await lab.wait("30s");
    const lost = changesOf(lab)
      .routes.slice(seen)
      .find(({ route }) => !route);
    if (lost) throw new Error(`a route was lost: ${JSON.stringify(lost)}`);
    await change(CHOICES);
    for (const node of nodes) await lab.ask(node, "unset", "interfaces.eth0.manet");
    await lab.act({ expect: "converged", within: "300s", for: "20s" });
    // Making the metrics reads every table.
    for (const node of nodes) await lab.ask(node, "metrics");
    return undefined;
  } catch (error) {
    return `seed ${seed}: ${error.message}\n  ${made.join("\n  ")}`;
  } finally {
    await lab.close();
  }
}

// AODVv2 on real kernels, over five clean hops: the first ping, TCP against static routes, and memory.
import "../support/machine.js";
import { startLab } from "#orchestrator/api/index.js";
import { FLOODER } from "../support/flooded-lab.js";
import { median } from "../support/statistics.js";

const ROUNDS = 5;
const NODES = [1, 2, 3, 4, 5, 6];
const AODVV2 = { prefixes: ["10.0.0.0/16", "fd00::/64"], firstBoot: true };

const SCAN = `const socket = dgram.createSocket("udp4");
  let next = 256;
  const send = () => {
    for (const end = next + 32; next < end; next++) socket.send("", 9, "10.0." + (next >> 8) + "." + (next & 255), () => {});
    if (next < 65536) setTimeout(send, 1);
    else setTimeout(() => socket.close(), 1000);
  };
  send()`;

async function onDemandLab() {
  const scenario = { generate: { chain: NODES.length }, defaults: { config: { aodvv2: AODVV2 } } };
  const lab = await startLab(scenario, { runtime: "netns" });
  for (const node of NODES)
    await lab.act({ run: { node: `n${node}`, command: ["manetctl", "status"] }, within: "30s" });
  return lab;
}

function staticLab() {
  const routesOf = (node) =>
    [1, 6].flatMap((end) => (end === node ? [] : { to: `10.0.0.${end}`, via: `n${node + Math.sign(end - node)}` }));
  const nodes = Object.fromEntries(NODES.map((node) => [`n${node}`, { router: "none", routes: routesOf(node) }]));
  return startLab({ generate: { chain: NODES.length }, nodes }, { runtime: "netns" });
}

async function firstPing(lab, address) {
  const { output } = await lab.run("n1", ["ping", "-c1", "-W20", address]);
  return Number(/time=([\d.]+) ms/.exec(output)?.[1] ?? Infinity);
}

async function throughput(lab, round) {
  await lab.act({ flow: { name: `tcp${round}`, type: "tcp", from: "n1", to: "n6", family: "ipv4", for: "1500ms" } });
  return (await lab.labState.testbed.drive(lab.labState.flows.finish(`tcp${round}`, {}))).bitsPerSecond / 1e6;
}

const mostMemory = (lab) =>
  (Math.max(...NODES.map((node) => lab.labState.testbed.node(`n${node}`).usage().privateBytes)) / 1e6).toFixed(1);

// Each round has new daemons, which know no neighbour and have run none of their code.
const pings = [];
for (let round = 0; round < ROUNDS; round++) {
  const lab = await onDemandLab();
  pings.push(await firstPing(lab, round % 2 ? "fd00::6" : "10.0.0.6"));
  await lab.close();
}
console.log(`first ping over 5 hops: ${median(pings)} ms (median of ${ROUNDS}; at most ${Math.max(...pings)} ms)`);

const [found, fixed] = [await onDemandLab(), await staticLab()];
await firstPing(found, "10.0.0.6");
const rates = [];
for (let round = 0; round < ROUNDS; round++)
  rates.push([await throughput(found, round), await throughput(fixed, round)]);
const [onFound, onFixed] = [0, 1].map((side) => median(rates, side));
console.log(
  `TCP: ${onFound.toFixed(0)} Mbit/s on a found route, ${onFixed.toFixed(0)} on static routes (${((100 * onFound) / onFixed).toFixed(1)}%)`,
);
console.log(`private memory: at most ${mostMemory(found)} MB`);
await found.run("n1", [process.execPath, "-e", SCAN]);
const { counters } = await found.ask("n1", "status");
const trapped = counters["aodvv2.packets.trapped"] + (counters["aodvv2.packets.shed"] ?? 0);
const ping = await firstPing(found, "10.0.0.6");
console.log(
  `after a scan of the /16 (${trapped} packets trapped): at most ${mostMemory(found)} MB; ping in ${ping} ms`,
);

const flooded = await found.run("n1", [process.execPath, FLOODER, "rreqs", "10.0.0.2", "10000", "60"], 120_000);
if (flooded.exitCode !== 0) throw new Error(`the flooder failed: ${flooded.output}`);
const routes = await found.ask("n2", "aodvv2-routes");
console.log(`after 10,000 RREQs a second for 60 s (${routes.length} routes kept): at most ${mostMemory(found)} MB`);
await Promise.all([found.close(), fixed.close()]);

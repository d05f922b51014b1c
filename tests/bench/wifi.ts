// The Wi-Fi model beside Bianchi's figures and ns-3, in the simulator and on real kernels. docs/wifi.md has the method.
// npm run bench -- wifi [RUNTIME...]
import "../support/machine.js";
import { execa } from "execa";
import { formatColumns } from "#daemon/management/table.js";
import { formatFigure } from "../support/bench/measures.js";
import { hasNs3, NO_NS3, ns3Program } from "../support/bench/ns3.js";
import { BIANCHI, carried, cell, chain, line, LINES, PAYLOAD } from "../support/wifi.js";

const runtimes = process.argv.length > 2 ? process.argv.slice(2) : ["sim", "netns"];

/** On real kernels flows begin up to half a second apart, which counts for less in a longer run. */
const SECONDS = { ns3: 20, sim: 20, real: 6, cell: 20 };

function modeName(standard, megabits) {
  const family = { "802.11a": "Ofdm", "802.11b": "Dsss", "802.11g": "ErpOfdm" }[standard];
  return `${family}Rate${String(megabits).replace(".", "_")}Mbps`;
}

async function inNs3({ places, paths, standard = "802.11a", megabits = 6, load = megabits }) {
  if (!hasNs3) return undefined;
  const modes = [megabits, standard === "802.11b" ? 1 : 6].map((rate) => modeName(standard, rate));
  const flow = [SECONDS.ns3, PAYLOAD, Math.round((8 * PAYLOAD) / load)];
  const words = [standard.at(-1), ...modes, ...flow, places, ...paths].map(String);
  const [sent, received] = (await execa(await ns3Program("fixed-routes"), words)).stdout.split(" ");
  return { megabits: (8e-6 * PAYLOAD * received) / SECONDS.ns3, delivery: received / sent };
}

const tellFailure = ({ message }) => void console.log(message);

/** One figure for each runtime. */
async function figures(scenarioFor, figureOf, leftOut = () => false) {
  const all = [];
  for (const runtime of runtimes) {
    const scenario = scenarioFor(runtime === "sim" ? SECONDS.sim : SECONDS.real);
    all.push(leftOut(runtime) ? undefined : await carried(scenario, { runtime }).then(figureOf, tellFailure));
  }
  return all;
}

function print(title, reference, rows) {
  const cells = rows.map(([name, ...all]) => [name, ...all.map((one) => (one === undefined ? "" : formatFigure(one)))]);
  process.stdout.write(`\n${title}\n${formatColumns([["", reference, ...runtimes], ...cells])}`);
}

async function compare(title, cases, figureOf) {
  const rows = [];
  for (const [name, shape] of Object.entries(cases)) {
    const reference = shape.type === "tcp" ? undefined : await inNs3(shape);
    const own = await figures(
      (seconds) => line({ ...shape, seconds }),
      figureOf,
      (runtime) => runtime === "sim" && shape.type === "tcp",
    );
    rows.push([name, reference && figureOf(reference), ...own]);
  }
  print(title, "ns-3", rows);
}

if (!hasNs3) console.log(NO_NS3);

const cells = [];
for (const [megabits, byStations] of Object.entries(BIANCHI)) {
  for (const [stations, expected] of Object.entries(byStations)) {
    const own = await figures(
      () => cell(Number(stations), Number(megabits), SECONDS.cell),
      (all) => (all.megabits * 1500) / PAYLOAD,
      (runtime) => runtime !== "sim" && stations > 20,
    );
    cells.push([`${stations} stations at ${megabits} Mbit/s`, expected, ...own]);
  }
}
print("Saturated cells, Mbit/s of packets", "Bianchi", cells);

await compare(
  "Saturated lines, Mbit/s of payload",
  {
    ...LINES,
    "one hop, 802.11b at 11": { ...chain(1), standard: "802.11b", megabits: 11 },
    "3 hops, 802.11b at 11": { ...chain(3), standard: "802.11b", megabits: 11 },
    "one hop, 802.11g at 54": { ...chain(1, 10), standard: "802.11g", megabits: 54 },
    "one hop, TCP": { ...chain(1), type: "tcp" },
    "3 hops, TCP": { ...chain(3), type: "tcp" },
  },
  ({ megabits }) => megabits,
);

const apart = (megabits, metres) => [`${metres} m at ${megabits} Mbit/s`, { ...chain(1, metres), megabits, load: 1 }];
await compare(
  "Delivery against distance, %",
  Object.fromEntries([...[32, 34, 35, 36, 38].map((metres) => apart(54, metres)), apart(6, 50), apart(6, 53)]),
  ({ delivery }) => 100 * delivery,
);

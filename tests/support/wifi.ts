// Wi-Fi networks with static routes and UDP flows, whose throughput is known from theory or from ns-3.
import { runScenario } from "#orchestrator/api/index.js";

/** Of a UDP datagram in a 1500-octet packet. */
export const PAYLOAD = 1472;

const range = (length) => Array.from({ length }, (_, index) => index);

/** Mbit/s of 1500-octet packets in a saturated 802.11a cell, by rate and stations, from Bianchi's model as ns-3 lists it. */
export const BIANCHI = {
  6: { 5: 4.71, 10: 4.35, 20: 3.99, 50: 3.51 },
  54: { 5: 29.8, 10: 28.2, 20: 26.3, 50: 23.6 },
};

/** `paths` has the nodes of each flow, by index. Each offers `load` Mbit/s. */
function flowsOn({ count, paths, load, size = PAYLOAD, seconds, type = "udp" }, nodeAt) {
  const nodes = Object.fromEntries(range(count).map((index) => [`n${index}`, { routes: [], ...nodeAt(index) }]));
  const route = (path) => {
    const to = `10.0.0.${path.at(-1) + 1}`;
    for (const [hop, node] of path.slice(0, -1).entries())
      nodes[`n${node}`].routes.push({ to, via: `n${path[hop + 1]}` });
  };
  for (const path of paths) route(path);
  // TCP needs the way back, and so does a kernel that checks the sender of an ARP request.
  if (type === "tcp") for (const path of paths) route(path.toReversed());
  const flows = paths.map((path, index) => {
    const ends = { name: `f${index}`, type, from: `n${path[0]}`, to: `n${path.at(-1)}`, for: `${seconds}s` };
    return type === "udp" ? { ...ends, size, rate: `${load}Mbit` } : ends;
  });
  const timeline = flows.map((flow) => ({ at: "0s", flow }));
  return { families: ["ipv4"], defaults: { router: "none" }, nodes, timeline, steps: [{ wait: "timeline" }] };
}

/** Every station hears every other, and sends to one more that only listens. */
export function cell(stations, megabits, seconds) {
  const paths = range(stations).map((index) => [index + 1, 0]);
  const scenario = flowsOn({ count: stations + 1, paths, load: (3 * megabits) / stations, seconds }, () => ({}));
  const wifi = { standard: "802.11a", rate: `${megabits}Mbit`, queue: 20 };
  return { ...scenario, wifi, links: [{ segment: Object.keys(scenario.nodes) }] };
}

/** With log-distance loss and ns-3's frequency, a radio is heard up to 51 m. */
export function line({ places, standard = "802.11a", megabits = 6, ...rest }) {
  const scenario = flowsOn({ count: places.length, load: megabits, ...rest }, (index) => ({
    position: [places[index], 0],
  }));
  return { ...scenario, wifi: { standard, rate: `${megabits}Mbit`, frequency: "5.15GHz" } };
}

export const chain = (hops, spacing = 45) => ({
  places: range(hops + 1).map((hop) => spacing * hop),
  paths: [range(hops + 1)],
});

export const LINES = {
  "one hop": chain(1),
  ...Object.fromEntries([2, 3, 4, 5, 6, 7].map((hops) => [`${hops} hops`, chain(hops)])),
  "hidden pair": {
    places: [0, 45, 90],
    paths: [
      [0, 1],
      [2, 1],
    ],
  },
  "exposed pair": {
    places: [0, 45, 90, 135],
    paths: [
      [1, 0],
      [2, 3],
    ],
  },
};

/** Of all flows together. */
export async function carried(scenario, options) {
  const result = await runScenario(scenario, options);
  if (!result.passed) throw new Error(result.failure);
  const sum = (key) => result.flows.reduce((total, { measured }) => total + measured[key], 0);
  return { megabits: sum("bitsPerSecond") / 1e6, delivery: sum("delivered") / sum("sent"), result };
}

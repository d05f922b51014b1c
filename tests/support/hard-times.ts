// A random lossy mesh on default settings, which is left quiet for long and then meets what leaves stale routes.
import { familyOf } from "#daemon/wire/address.js";
import { pick, randomStream } from "#orchestrator/model/random.js";

/** The work grows with the square, so large meshes are the rarer. */
const SIZES = [6, 6, 6, 7, 7, 7, 8, 8, 8, 9, 10, 12, 14];
const WORST_LOSSES = [0, 0, 10, 20, 30, 30];
const BURSTS = [1, 1, 2, 4];
const FAMILIES = [...Array(6).fill(["ipv4"]), ...Array(3).fill(["ipv6"]), ["ipv4", "ipv6"]];
const RANGE = 250;

/** In seconds. Most are long enough for TCs to have backed off, and so to be valid for minutes. */
const QUIETS = [20, 150, 150, 200];
const INCIDENTS_WITHIN = 20;
const ABSENCES = [1, 4, 10, 25, 60];
const PARTITIONS = [5, 15, 40, 100];

const DEFAULT_ROUTES = ["0.0.0.0/0", "::/0"];

const die = ({ node, at, oneOf }) => ({ at, [oneOf("kill", "kill", "stop")]: node });

function restart(cast, { lost, networks }) {
  const { node, at, oneOf } = cast;
  const back = at + oneOf(...ABSENCES);
  // A reboot empties the kernel's table too, from which a daemon could tell that it has a past.
  const reboot = [
    { at: at + 0.25, down: node },
    { at: back - 0.25, up: node },
  ];
  return [
    die(cast),
    ...oneOf(reboot, reboot, []),
    ...(lost ? [{ at: back - 0.5, state: { node, lost } }] : []),
    { at: back, start: node, ...(networks && { networks }) },
  ];
}

/** Each gives timeline entries, and has a node to itself. That node has networks and a second address. */
const WITHDRAWALS = [
  (cast) => [die(cast)],
  ({ node, at }) => [{ at, reload: node, networks: [] }],
  ({ node, at, addresses }) => [{ at, address: { node, remove: addresses(8) } }],
  // The originator address goes too.
  ({ node, at, addresses }) => [{ at, address: { node, add: addresses(9), remove: addresses(0) } }],
  ...Array(3).fill((cast) => restart(cast, { lost: true, networks: [] })),
  (cast) => restart(cast, { lost: true, networks: cast.lan(1) }),
  (cast) => restart(cast, { lost: false, networks: [] }),
];

const INCIDENTS = [
  ...WITHDRAWALS,
  (cast) => restart(cast, { lost: true }),
  (cast) => restart(cast, { lost: false }),
  ({ at, link }) => (link ? [{ at, cut: link }] : []),
];

function chanceOf(seed) {
  const random = randomStream(seed, "hard times");
  const between = (least, most) => least + Math.floor(random() * (most - least + 1));
  const shuffled = (items) =>
    items
      .map((item) => ({ item, rank: random() }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  return { between, shuffled, oneOf: (...choices) => pick(random, choices) };
}

function lossUpTo(worst, { between, oneOf }) {
  const [mean, burst] = [oneOf(worst, between(0, worst)), oneOf(...BURSTS)];
  return mean > 0 && burst > 1 ? { mean: `${mean}%`, burst } : `${mean}%`;
}

/** Each router is linked to one or two of the few before it, which gives long paths, leaves and rings. */
function fixedMesh(names, worst, chance) {
  const links = names.slice(1).flatMap((name, index) => {
    const near = chance.shuffled(names.slice(Math.max(0, index - 3), index + 1)).slice(0, chance.oneOf(1, 1, 2));
    return near.map((other) => ({ link: `${other} -- ${name}`, loss: lossUpTo(worst, chance) }));
  });
  return { links };
}

function movingMesh(names, worst, chance, quiet) {
  const [start, stop] = [quiet, quiet + chance.between(20, 60)].map((seconds) => `${seconds}s`);
  const randomWaypoint = { speed: [2, chance.oneOf(5, 20)], pause: "2s", start, stop };
  return {
    defaults: { link: { loss: lossUpTo(worst, chance) } },
    mobility: { area: [70 * names.length, RANGE], range: RANGE, interval: "1s", randomWaypoint },
  };
}

/** Its one step waits until nothing more is done to the network. */
export function hardTimesScenario(seed) {
  const chance = chanceOf(seed);
  const { between, oneOf, shuffled } = chance;
  const families = oneOf(...FAMILIES);
  const inFamilies = (prefixes) => prefixes.filter((prefix) => families.includes(familyOf(prefix)));
  const names = Array.from({ length: oneOf(...SIZES) }, (_, index) => `n${index + 1}`);
  const quiet = oneOf(...QUIETS);
  const mesh = oneOf(fixedMesh, fixedMesh, movingMesh)(names, oneOf(...WORST_LOSSES), chance, quiet);

  const nodes = Object.fromEntries(names.map((name) => [name, {}]));
  const links = shuffled((mesh.links ?? []).map(({ link }) => link));
  const idle = shuffled(names);
  // Often the leaves come first. Nobody selects them as MPRs, so without networks they have no reason to send a TC.
  const degreeOf = (name) => links.filter((link) => link.split(" -- ").includes(name)).length;
  if (oneOf(true, true, false)) idle.sort((a, b) => degreeOf(b) - degreeOf(a));
  const timeline = [];
  const befall = (incidents, at) => {
    const node = idle.pop();
    const number = node.slice(1);
    const addresses = (net) => inFamilies([`10.${net}.0.${number}`, `fd0${net}::${number}`]);
    const lan = (net) => inFamilies([`172.${16 + net}.${number}.0/24`, `fd1${net}:${number}::/48`]);
    nodes[node].networks = oneOf(lan(0), inFamilies(DEFAULT_ROUTES));
    timeline.push({ at: 0, address: { node, add: addresses(8) } });
    timeline.push(...oneOf(...incidents)({ node, at, oneOf, addresses, lan, link: links.pop() }));
  };

  // A gateway that stays: a stale route to another then closes a loop.
  if (oneOf(true, true, false)) nodes[idle.shift()].networks = inFamilies(DEFAULT_ROUTES);
  const parted = oneOf(true, false, false);
  if (parted) {
    const length = oneOf(...PARTITIONS);
    timeline.push({ at: quiet, partition: names.slice(0, between(1, names.length - 1)) });
    befall(WITHDRAWALS, quiet + between(1, length - 1));
    timeline.push({ at: quiet + length, heal: true });
  }
  for (let left = parted ? between(0, 2) : between(1, 3); left > 0; left--)
    befall(INCIDENTS, quiet + between(0, INCIDENTS_WITHIN));

  timeline.sort((a, b) => a.at - b.at);
  const end = Math.max(timeline.at(-1).at, parseInt(mesh.mobility?.randomWaypoint.stop ?? "0"));
  return {
    version: 1,
    seed,
    families,
    nodes,
    ...mesh,
    timeline: timeline.map((entry) => ({ ...entry, at: `${entry.at}s` })),
    steps: [{ wait: `${end}s` }],
  };
}

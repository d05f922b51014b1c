// The lossy and moving networks on which daemons are compared. Each is a function of a seed, and names no daemon.
import { importFiles } from "#orchestrator/import/import.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { meanLoss } from "#orchestrator/model/link-settings.js";
import { randomStream } from "#orchestrator/model/random.js";
import { sleepUntil } from "./bench/grid-trials.js";
import { corpusPath } from "./corpus.js";
import { mean } from "./statistics.js";

/** Unicast has four tries. */
const RADIO = { retries: 3 };

/** In seconds from the launch. `moments` are the only times at which a network is judged, if it has them. */
const WINDOW = { settle: 75, window: 150 };

function chain() {
  return { ...WINDOW, scenario: { defaults: { link: { ...RADIO, loss: "20%" } }, generate: { chain: 8 } } };
}

/** The 30 routers nearest to one that the seed picks, with the link qualities that the town's map gives. */
async function town(seed, path, options) {
  const imported = await importFiles([corpusPath("topologies", ...path)], { ...options, largestComponent: true });
  const all = (await loadPlan(imported.scenario, {})).links.map(({ from, to, settings }) => ({
    from: from.node,
    to: to.node,
    loss: meanLoss(settings.loss),
  }));
  const near = new Set([all[Math.floor(randomStream(seed, "town")() * all.length)].from]);
  for (const node of near) for (const { from, to } of all) if (from === node && near.size < 30) near.add(to);
  const links = all
    .filter(({ from, to }) => near.has(from) && near.has(to))
    .map(({ from, to, loss }) => ({ link: `${from} -> ${to}`, loss: `${(100 * loss).toFixed(2)}%` }));
  return { ...WINDOW, scenario: { defaults: { link: RADIO }, links } };
}

function moving() {
  const mobility = { area: [800, 500], range: 230, clear: "80%", randomWaypoint: { speed: [2, 10] } };
  return { ...WINDOW, scenario: { defaults: { link: RADIO }, generate: { nodes: 25 }, mobility } };
}

/** After meshnet-lab's mobility1: in a square kilometre every node jumps 60 m at once, and the 150 shortest links exist. */
function jumping(seed) {
  const [settle, window, period] = [36, 120, 12];
  const random = randomStream(seed, "jumps");
  let places = Array.from({ length: 50 }, () => [1000 * random(), 1000 * random()]);
  const jump = (place) => {
    const angle = 2 * Math.PI * random();
    return [Math.cos(angle), Math.sin(angle)].map((step, axis) => Math.min(1000, Math.max(0, place[axis] + 60 * step)));
  };
  const rounds = Array.from({ length: (settle + window) / period }, () => {
    places = places.map(jump);
    const pairs = places.flatMap(([x, y], a) =>
      places.slice(0, a).map(([u, v], b) => ({ link: `n${b + 1} -- n${a + 1}`, length: Math.hypot(x - u, y - v) })),
    );
    return pairs
      .sort((a, b) => a.length - b.length)
      .map(({ link }) => link)
      .slice(0, 150);
  });
  const links = [...new Set(rounds.flat())];
  const timeline = rounds.flatMap((present, round) => {
    const [at, before] = [`${round * period}s`, rounds[round - 1] ?? links];
    const cut = before.filter((link) => !present.includes(link));
    const restore = present.filter((link) => !before.includes(link));
    return [...cut.map((link) => ({ at, cut: link })), ...restore.map((link) => ({ at, restore: link }))];
  });
  const moments = Array.from({ length: window / period }, (_, round) => settle + round * period + period - 1);
  return { settle, window, moments, scenario: { defaults: { link: RADIO }, generate: { nodes: 50 }, links, timeline } };
}

const wifi = { linkType: ["wifi"] };

export const MESHES = {
  chain,
  leipzig: (seed) => town(seed, ["meshnet-lab", "freifunk-leipzig.json"], wifi),
  berlin: (seed) => town(seed, ["meshnet-lab", "freifunk-berlin.json"], wifi),
  rome: (seed) => town(seed, ["netjson", "ninux-roma-olsr.json"]),
  ulm: (seed) => town(seed, ["meshnet-lab", "freifunk-ulm.json"], wifi),
  moving,
  jumping,
};

/** The percentage of what the best routes would deliver that the lab's routes miss, from now until the window ends. */
export async function missedIn(lab, { settle, window, moments }) {
  const over = async (from, duration) => {
    await sleepUntil(lab, from);
    const { close } = lab.labState.availability.open();
    await sleepUntil(lab, from + duration);
    return 100 * (1 - close().share);
  };
  if (!moments) return over(settle, window);
  const missed = [];
  for (const moment of moments) missed.push(await over(moment, 0.1));
  return mean(missed);
}

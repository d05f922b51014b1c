// Times the loops and the stale routes of a simulated lab. All comes from the oracle, and so from the kernels' tables.
import { startLab } from "#orchestrator/api/index.js";
import { InvariantWatch } from "#orchestrator/oracle/invariant-watch.js";
import { formatSeconds, tellFault } from "#orchestrator/oracle/story.js";
import { changesOf } from "./changes.js";

/** Neither may last so long. */
export const TOO_LONG = 30_000;

/** Changes closer together than this are judged as one. */
const RESOLUTION = 100;

/** After the last step: a TC that was on its way, or a merge, may still bring a wrong route. */
const AFTERMATH = 30_000;

/** A fault that is there at the end is followed until it goes, but no further than this. */
const LONGEST_PURSUIT = 600_000;

/** The oracle calls a loop to what cannot be reached a stale route. It is both. */
const loops = ({ walk }) => walk.indexOf(walk.at(-1)) < walk.length - 1;

/**
 * By the router and prefix whose route is wrong, so that a path which one link after another leaves is not taken for
 * one stale route. A missing route is not stale, unless the packets were drawn there by what has been withdrawn.
 */
function staleRouteIn(fault, hasWithdrawn) {
  const { kind, node, toward, walk, prefix } = fault;
  if (kind === "stale-route") return { source: node };
  if (kind === "dead-link" || kind === "one-way-link") return { source: `${node} to ${toward}` };
  if (kind !== "black-hole" && kind !== "loop") return undefined;
  // With a route, its next hop is an address that has gone.
  if (kind === "black-hole" && fault.route) return { source: `${node} to ${fault.route.nextHops[0]?.gateway}` };
  const lostFrom = kind === "loop" ? walk.indexOf(walk.at(-1)) + 1 : walk.length - 1;
  const former = walk.findIndex((name, index) => index >= lostFrom && hasWithdrawn(name, prefix));
  return former > 0 ? { source: `${walk[former - 1]} to ${walk[former]}` } : undefined;
}

/** The longest fault of one kind. */
class Record {
  worst = undefined;
  private readonly watch;

  constructor(private readonly kind) {
    this.watch = new InvariantWatch({ title: kind, never: [kind], longerThan: 0, from: 0 });
  }

  get open() {
    return this.watch.deadline < Infinity;
  }

  /** `found` has `{ source, fault }`: a fault goes on for as long as its source and prefix are found again. */
  observe(labState, found) {
    const { kind, watch } = this;
    const narrator = labState.narrator(undefined);
    const faults = found.map(({ source, fault }) => ({ kind, source, prefix: fault.prefix, fault }));
    const changedAt = labState.lastChangeAt - labState.journal.startedAt;
    const breach = watch.observe(faults, changedAt, labState.elapsed());
    if (!breach) return;
    const { fault, source } = breach.fault;
    const goesOn = faults.some((one) => one.source === source && one.prefix === fault.prefix);
    const since = (goesOn ? labState.elapsed() : changedAt) - breach.lasted;
    this.worst = { lasted: breach.lasted, since, fault, story: tellFault(fault, narrator) };
    watch.invariant.longerThan = breach.lasted;
  }
}

/** From now until the lab is closed. */
function watchRoutes(labState) {
  const records = { loop: new Record("loop"), stale: new Record("stale-route") };
  const everOwned = new Set();
  let known;
  const judge = () => {
    const oracle = labState.oracle();
    const owned = (node, prefix) =>
      oracle.families.some(({ destinations }) => destinations.get(prefix)?.owners.some(({ name }) => name === node));
    if (oracle !== known)
      for (const { destinations } of oracle.families)
        for (const { prefix, owners } of destinations.values())
          for (const { name } of owners) everOwned.add(`${name} ${prefix}`);
    known = oracle;
    const hasWithdrawn = (node, prefix) => everOwned.has(`${node} ${prefix}`) && !owned(node, prefix);
    const faults = oracle.families.flatMap((family) => [...family.faults()]);
    records.loop.observe(
      labState,
      faults.filter(loops).map((fault) => ({ source: fault.source, fault })),
    );
    records.stale.observe(
      labState,
      faults.map((fault) => ({ ...staleRouteIn(fault, hasWithdrawn), fault })).filter(({ source }) => source),
    );
  };
  const follow = async () => {
    for (; ; await labState.nextChange(labState.now() + RESOLUTION, Infinity)) judge();
  };
  labState.beside(follow());
  return { records, judge };
}

/** What was done, and each change of a route to this prefix. */
function traceOf({ journal, changes, oracle }, prefix) {
  const nameOf = (address) => oracle.families.map(({ graph }) => graph.byAddress.get(address)?.name).find(Boolean);
  const routes = changes
    .filter(({ destination }) => destination === prefix)
    .map(({ at, node, route }) => {
      const gateway = route?.nextHops[0]?.gateway;
      return { at, title: `  ${node}: ${route ? `via ${nameOf(gateway) ?? gateway}` : "no route"}` };
    });
  return [...journal.actions, ...routes]
    .sort((a, b) => Math.floor(a.at) - Math.floor(b.at))
    .map(({ at, title }) => `${((at - journal.startedAt) / 1000).toFixed(3).padStart(9)} ${title}`);
}

/** Gives `{ loop, stale, changes, seconds }`. The first two are `{ lasted, since, fault, story, trace }`, if any. */
export async function timeWrongRoutes(scenario) {
  const lab = await startLab(scenario, { runtime: "sim" });
  try {
    const { labState } = lab;
    const { routes: changes } = changesOf(lab);
    const { records, judge } = watchRoutes(labState);
    for (const step of lab.plan.steps) {
      const { passed, title, message } = await lab.perform(step);
      if (!passed) throw new Error(`${title}: ${message}`);
    }
    await lab.wait(`${AFTERMATH}ms`);
    const end = labState.elapsed() + LONGEST_PURSUIT;
    while ((records.loop.open || records.stale.open) && labState.elapsed() < end) await lab.wait("1s");
    judge();
    const { journal } = labState;
    const [loop, stale] = [records.loop, records.stale].map(
      ({ worst }) =>
        worst && { ...worst, trace: traceOf({ journal, changes, oracle: labState.oracle() }, worst.fault.prefix) },
    );
    return { loop, stale, changes: changes.length, seconds: Math.ceil(labState.elapsed() / 1000) };
  } finally {
    await lab.close();
  }
}

export function tellWrongRoute({ lasted, since, story }) {
  return `${formatSeconds(lasted)} from ${formatSeconds(since)}: ${story}`;
}

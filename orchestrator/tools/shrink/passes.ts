// The order in which things are taken away. Large networks are slow to run, so the nodes go first.
import { isRecord } from "../../../daemon/input/records.js";
import type { Path } from "../../../daemon/input/schema-paths.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { addressOf } from "../../../daemon/wire/address.js";
import type { WrittenEndpoint } from "../../scenario/notation.js";
import { type Draft, type DraftLink, endpointText, onlyFamily, settingsAt, STEP_LISTS, without } from "./draft.js";
import { givesTime, type FailingRun, type Trials } from "./trials.js";

/** As deep as `defaults.config.interfaces.eth0.nhdp.quality.accept`. */
const DEEPEST_SETTING = 7;

const WARM_UP = { expect: "converged" };

export async function reduceAll(trials: Trials): Promise<void> {
  await focus(trials);
  await untilStable(trials, async () => {
    await reduceNodes(trials);
    await reduceFamilies(trials);
    await reduce(trials, stepsOf, (draft, paths) => [without(draft, paths)]);
    await simplifyWarmUp(trials);
    await reduce(trials, linksOf, (draft, pairs) => [without(draft, pairs.flat())]);
    await reduceSettings(trials, false);
  });
  await untilStable(trials, () => reduceSettings(trials, true));
}

async function untilStable(trials: Trials, round: () => Promise<void>): Promise<void> {
  for (let before: FailingRun | undefined; before !== trials.best;) {
    before = trials.best;
    await round();
  }
}

/** Delta debugging: tries to do without all the items, then each half, and so on down to each one. */
async function reduce<T>(
  trials: Trials,
  itemsOf: (draft: Draft) => T[],
  removals: (draft: Draft, items: T[]) => Draft[],
): Promise<void> {
  let items = itemsOf(trials.best.draft);
  for (let size = items.length; size > 0; size = size === 1 ? 0 : Math.ceil(size / 2)) {
    for (let start = 0; start < items.length;) {
      const candidates = removals(trials.best.draft, items.slice(start, start + size));
      if (await attemptAny(trials, candidates)) items = itemsOf(trials.best.draft);
      else start += size;
    }
  }
}

async function attemptAny(trials: Trials, candidates: Draft[]): Promise<boolean> {
  for (const candidate of candidates) if (await trials.attempt(candidate)) return true;
  return false;
}

function withoutNodes(draft: Draft, names: string[]): Draft[] {
  const gone = new Set(names);
  return [contractNodes(draft, gone), removeNodes(draft, gone)];
}

/** The nodes that the fault itself names. */
function nodesInvolved({ fault, plan }: FailingRun): string[] {
  if (!fault) return [];
  const owners = [...plan.nodes.values()].filter(({ interfaces, networks }) =>
    [...networks, ...interfaces.flatMap(({ addresses }) => addresses.map(addressOf))].includes(fault.prefix ?? ""),
  );
  return [...fault.walk, ...owners.map(({ name }) => name)];
}

/** Guesses first: the fault's own nodes, those that the steps name too, and then ever more of their surroundings. */
async function focus(trials: Trials): Promise<void> {
  const { result, plan } = trials.best;
  const ran = result.steps.filter(({ skipped }) => !skipped).length;
  const draft = { ...trials.best.draft, steps: trials.best.draft.steps.slice(0, ran) };
  const core = new Set(nodesInvolved(trials.best));
  const named = new Set([...core, ...namesIn([draft.steps, draft.timeline]).filter((name) => plan.nodes.has(name))]);
  const around = [...nearestOf(draft, core).keys()];
  const guesses = [core, named];
  for (let size = 2 * core.size; size > 0 && size < around.length; size *= 2)
    guesses.push(new Set([...named, ...around.slice(0, size)]));
  for (const kept of guesses) {
    const gone = [...plan.nodes.keys()].filter((name) => !kept.has(name));
    if (gone.length > 0 && (await attemptAny(trials, withoutNodes(draft, gone)))) return;
  }
}

function reduceNodes(trials: Trials): Promise<void> {
  // The farthest from the fault first, and neighbours together.
  const namesOf = (draft: Draft): string[] =>
    [
      ...new Set([...nearestOf(draft, nodesInvolved(trials.best)).keys(), ...draft.nodes.map(({ name }) => name)]),
    ].reverse();
  return reduce(trials, namesOf, withoutNodes);
}

async function reduceFamilies(trials: Trials): Promise<void> {
  const { draft, fault, plan } = trials.best;
  const present = new Set([...plan.nodes.values()].flatMap(({ families }) => families));
  if (present.size < 2) return;
  await attemptAny(
    trials,
    (fault ? [fault.family] : [...present]).map((family) => onlyFamily(draft, family)),
  );
}

function stepsOf(draft: Draft): Path[] {
  return STEP_LISTS.flatMap((list) => draft[list].map((_, index) => [list, index])).reverse();
}

/** A step that is there only to let the routers start need not hold on to the nodes that it names. */
async function simplifyWarmUp(trials: Trials): Promise<void> {
  const { draft, result, plan } = trials.best;
  const index = result.steps.findIndex((step) => step.passed && givesTime(step));
  if (!namesIn(draft.steps[index]).some((name) => plan.nodes.has(name))) return;
  await trials.attempt({ ...draft, steps: draft.steps.with(index, WARM_UP) });
}

/** Both directions go together: to take one away would add an impairment. */
function linksOf({ links }: Draft): Path[][] {
  const pairs = new Map<string, Path[]>();
  for (const [index, { from, to }] of links.entries())
    entryOf(pairs, [from, to].map(endpointText).sort().join(" "), () => []).push(["links", index]);
  return [...pairs.values()];
}

async function reduceSettings(trials: Trials, unpin: boolean): Promise<void> {
  for (let depth = 1; depth <= DEEPEST_SETTING; depth++)
    await reduce(
      trials,
      (draft) => settingsAt(draft, depth, unpin),
      (draft, paths) => [without(draft, paths)],
    );
}

// Ways to take nodes out of a draft, along with whatever names them.

/** What stands under these keys is no node's name, even if it reads like one. */
const FREE_TEXT = ["command", "output", "config", "name"];

/** In `a`, `a:eth1` or `a -- b`. */
function namesInText(text: string | number): string[] {
  return String(text)
    .split(/<->|--|->|<-/)
    .map((end) => end.split(":")[0]!.trim());
}

/** Every word of a step that may be a node's name. */
function namesIn(value: unknown): string[] {
  if (typeof value === "string" || typeof value === "number") return namesInText(value);
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => (FREE_TEXT.includes(key) ? [] : namesIn(inner)));
}

/** Lists lose the nodes that are gone. A step that cannot do without one is lost too, and gives nothing. */
function forget(value: unknown, gone: ReadonlySet<string>, listed = false): unknown {
  // A number by itself is more likely a size or a count.
  if (typeof value === "string" || (typeof value === "number" && listed))
    return namesInText(value).some((name) => gone.has(name)) ? undefined : value;
  if (Array.isArray(value)) {
    const left = value.map((item) => forget(item, gone, true)).filter((item) => item !== undefined);
    return left.length === 0 && value.length > 0 ? undefined : left;
  }
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).map(([key, inner]) => [
    key,
    FREE_TEXT.includes(key) ? inner : forget(inner, gone),
  ]);
  return entries.some(([, inner]) => inner === undefined) ? undefined : Object.fromEntries(entries);
}

function removeNodes(draft: Draft, gone: ReadonlySet<string>): Draft {
  const sift = (steps: unknown[]): unknown[] => (forget(steps, gone) ?? []) as unknown[];
  return {
    ...draft,
    nodes: draft.nodes.filter(({ name }) => !gone.has(name)),
    links: draft.links.filter(({ from, to }) => !gone.has(from.node) && !gone.has(to.node)),
    steps: sift(draft.steps),
    timeline: sift(draft.timeline),
  };
}

/** For every node that `seeds` can reach, the nearest of them; in the order of distance. */
function nearestOf({ links }: Draft, seeds: Iterable<string>): Map<string, string> {
  const neighbors = new Map<string, string[]>();
  for (const { from, to } of links) {
    entryOf(neighbors, from.node, () => []).push(to.node);
    entryOf(neighbors, to.node, () => []).push(from.node);
  }
  const nearest = new Map([...seeds].map((name) => [name, name]));
  for (const [name, seed] of nearest)
    for (const next of neighbors.get(name) ?? []) if (!nearest.has(next)) nearest.set(next, seed);
  return nearest;
}

/** The nearest node that stays takes over the links of one that goes, so chains and rings get shorter but stay whole. */
export function contractNodes(draft: Draft, gone: ReadonlySet<string>): Draft {
  const smaller = removeNodes(draft, gone);
  const heirs = nearestOf(
    draft,
    smaller.nodes.map(({ name }) => name),
  );
  const pairOf = ({ from, to }: DraftLink): string => [from.node, to.node].sort().join(" ");
  const joined = new Set(smaller.links.map(pairOf));
  const defaultEnd = new Map(
    draft.links
      .flatMap(({ from, to }) => [from, to])
      .reverse()
      .map((end) => [end.node, end]),
  );
  const moved = (end: WrittenEndpoint): WrittenEndpoint =>
    gone.has(end.node) ? defaultEnd.get(heirs.get(end.node)!)! : end;
  const inherited = new Map<string, DraftLink>();
  for (const { from, to, settings } of draft.links) {
    if (heirs.get(from.node) === heirs.get(to.node)) continue;
    const link = { from: moved(from), to: moved(to), settings };
    if (!joined.has(pairOf(link)))
      entryOf(inherited, `${endpointText(link.from)} ${endpointText(link.to)}`, () => link);
  }
  return { ...smaller, links: [...smaller.links, ...inherited.values()] };
}

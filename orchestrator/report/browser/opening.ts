// Where a report opens: on what failed, or else on the last thing that the run was judged on.
import { FAMILY_NAME, familyOf, type Prefix } from "../../../daemon/wire/address.js";
import type { PageData, Subject } from "../../engine/history/format.js";
import { Oracle } from "../../oracle/oracle.js";
import { pairStateAt } from "../replay/pair-history.js";
import type { Replay } from "../replay/replay.js";
import { atMoment, atTime, type When } from "./selection.js";

export interface Pair {
  source: string;
  target: Prefix;
}

export interface Opening extends When, Pair {
  /** The failure names no pair that is known here, so whichever has a fault is to be shown. */
  isGuess: boolean;
}

/** How a story of the oracle's begins. */
const TOLD_PAIR = /(\S+) -> (\S+(?: at \S+)?) \((IPv[46])\)/;

/** The first packet of an outage was sent a little before what lost it. */
const IN_FLIGHT = 250;

function toldPair({ families }: Oracle, { message, fault }: NonNullable<PageData["failure"]>): Pair | undefined {
  const [, source = "", label, familyName] = TOLD_PAIR.exec(message) ?? [];
  const oracle = families.find(({ family, graph }) => FAMILY_NAME[family] === familyName && graph.byName.has(source));
  const told = [...(oracle?.destinations.values() ?? [])].find((one) => one.label === label);
  if (told) return { source, target: told.prefix };
  const target = fault?.prefix ?? "";
  return families.some(({ destinations }) => destinations.has(target)) ? { source: fault!.source, target } : undefined;
}

function anyPair({ families }: Oracle): Pair {
  const { graph, destinations } = families[0]!;
  const [source, all] = [graph.vertices[0]!, [...destinations.values()]];
  const target = all.findLast(({ owners }) => !owners.includes(source)) ?? all.at(-1);
  return { source: source.name, target: target?.prefix ?? "" };
}

export function wayBack({ families }: Oracle, { source, target }: Pair): Pair | undefined {
  const oracle = families.find(({ family }) => family === familyOf(target));
  const [owner, home] = [oracle?.destinations.get(target)?.owners[0], oracle?.addressOfNode(source)];
  return owner && home && { source: owner.name, target: home.prefix };
}

/** Just before any action that came as it ended. */
export function endOfSubject(replay: Replay, { from, to = Infinity }: Subject): When {
  const { actions, times } = replay.history;
  const next = actions.find(({ moment }) => to > from && times[moment] === to);
  return next ? atMoment(replay, next.moment - 1, to) : atTime(replay, to);
}

/** In its longest outage, and in the direction whose routes failed then, if any did. */
export function outageOfSubject(replay: Replay, subject: Subject): When & Pair {
  const { from, figures, receivers, answered } = subject;
  const pair = { source: subject.source!, target: subject.target! };
  if (figures?.longestOutageAtSeconds === undefined) return { ...endOfSubject(replay, subject), ...pair };
  const [began, lasted] = [from + 1000 * figures.longestOutageAtSeconds, 1000 * figures.longestOutageSeconds];
  // Of an outage from the first packet on, the beginning may be only the wait for a route.
  const offsets = figures.delivered === 0 ? [lasted - 1, lasted / 2] : [Math.min(IN_FLIGHT, lasted / 2), lasted / 2, 0];
  const times = offsets.map((offset) => atTime(replay, began + offset));
  const back = answered ? wayBack(new Oracle(replay.observe(times[0]!.moment)), pair) : undefined;
  const candidates = times.flatMap((when) => [pair, ...(back ? [back] : [])].map((way) => ({ ...when, ...way })));
  const isBroken = ({ moment, source, target }: When & Pair): boolean =>
    pairStateAt(replay, moment, source, target).state !== "delivered";
  return (receivers ? undefined : candidates.find(isBroken)) ?? candidates[0]!;
}

export function openingOf(
  replay: Replay,
  { failure, overview }: Omit<PageData, "history">,
  oracleAt: (when: When) => Oracle,
): Opening {
  if (failure?.subject) return { ...outageOfSubject(replay, failure.subject), isGuess: false };
  if (failure) {
    const when =
      failure.moment === undefined ? atTime(replay, failure.at) : atMoment(replay, failure.moment, failure.at);
    const told = toldPair(oracleAt(when), failure);
    return { ...when, ...(told ?? anyPair(oracleAt(when))), isGuess: !told };
  }
  const last = overview.subjects.toSorted((a, b) => (a.to ?? Number.MAX_VALUE) - (b.to ?? Number.MAX_VALUE)).at(-1);
  const when = last && overview.scope === "traffic" ? endOfSubject(replay, last) : atTime(replay, Infinity);
  const pair = last?.source === undefined ? anyPair(oracleAt(when)) : { source: last.source, target: last.target! };
  return { ...when, ...pair, isGuess: false };
}

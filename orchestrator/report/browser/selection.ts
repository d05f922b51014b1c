// What the reader has chosen to look at, and its form in the page's address, by which a view can be sent or reloaded.
import { parsePrefix, type Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Moment, Scope } from "../../engine/history/format.js";
import type { Replay } from "../replay/replay.js";

export interface When {
  /** Between two moments, only positions change. */
  time: Millis;
  moment: Moment;
}

export interface Selection extends When {
  source: string;
  /** Or a multicast group. */
  target: Prefix;
  /** Whose table and log are shown. */
  node: string;
  /** By `directionKey`. */
  link: string | undefined;
  scope: Scope;
}

/** Between checkpoints nothing is known, so the clock does not rest there. */
export function atTime(replay: Replay, time: Millis): When {
  const { start, end, dropped, times } = replay.history;
  const within = Math.max(start, Math.min(end, Math.round(time)));
  const moment = replay.momentAt(within);
  return { moment, time: moment < dropped.wholeFrom ? Math.max(0, times[moment]!) : within };
}

/** `time` counts as far as it is still that moment's. */
export function atMoment(replay: Replay, moment: Moment, time: Millis = 0): When {
  const { start, end, dropped, times } = replay.history;
  if (moment < dropped.wholeFrom) return atTime(replay, times[moment]!);
  return { moment, time: Math.max(start, times[moment]!, Math.min(time, times[moment + 1] ?? end)) };
}

/** The moment tells apart what happened in one millisecond. */
export function fragmentOf({ time, moment, source, target, node, link, scope }: Selection, timed: boolean): string {
  const when = timed && { t: String(time / 1000), m: String(moment) };
  return `#${new URLSearchParams({ ...when, from: source, to: target, node, ...(link && { link }), scope }).toString()}`;
}

/** What makes no sense for this run is left out. */
export function selectionIn(fragment: string, replay: Replay): Partial<Selection> {
  const { t, m, from, to = "", node, link, scope } = Object.fromEntries(new URLSearchParams(fragment.slice(1)));
  const { nodes, times } = replay.history;
  const isNode = (name: string | undefined): boolean => nodes.some((one) => one.name === name);
  const [time, moment, target] = [Math.round(1000 * parseFloat(t ?? "")), Number(m), parsePrefix(to)];
  const fits = times[moment]! <= time && time <= (times[moment + 1] ?? Infinity);
  return {
    ...(Number.isFinite(time) && (fits ? atMoment(replay, moment, time) : atTime(replay, time))),
    ...(isNode(from) && { source: from }),
    ...(target && { target }),
    ...(isNode(node) && { node }),
    ...(link && { link }),
    ...((scope === "all" || scope === "traffic") && { scope }),
  };
}

// Adds to the history of a running lab what has happened since.
import type { Changes, Chronicle, Positions } from "../../engine/history/format.js";
import { unpack, type Unpacked } from "./replay.js";

type Columns = Changes<Int32Array>;

/** All of `later` come after all of `earlier`, so within a topic they follow them. */
function merged(earlier: Columns, later: Columns): Columns {
  const order = [...later.topics.keys()].sort((a, b) => later.topics[a]! - later.topics[b]! || a - b);
  const length = earlier.topics.length + order.length;
  const all = { topics: new Int32Array(length), moments: new Int32Array(length), values: new Int32Array(length) };
  for (let [at, old, added] = [0, 0, 0]; at < length; at++) {
    const isOld = (earlier.topics[old] ?? Infinity) <= (later.topics[order[added] ?? -1] ?? Infinity);
    const [from, index] = isOld ? [earlier, old++] : [later, order[added++]!];
    all.topics[at] = from.topics[index]!;
    all.moments[at] = from.moments[index]!;
    all.values[at] = from.values[index]!;
  }
  return all;
}

function joined(earlier: Positions | undefined, later: Positions | undefined): Positions | undefined {
  if (!earlier || !later) return earlier;
  const tracks = earlier.tracks.map((track, node) => track.concat(later.tracks[node]!));
  return { ...earlier, times: earlier.times.concat(later.times), tracks };
}

export function extended(history: Unpacked, packed: Chronicle): Unpacked {
  const chronicle = unpack(packed);
  const [moments, values] = [history.times.length, history.values.length];
  const topics = [...history.topics];
  const known = new Map(
    chronicle.topics.length > 0 ? topics.map((topic, index) => [JSON.stringify(topic), index]) : [],
  );
  const numbers = chronicle.topics.map((topic) => known.get(JSON.stringify(topic)) ?? topics.push(topic) - 1);
  return {
    ...history,
    times: history.times.concat(chronicle.times),
    end: chronicle.end,
    topics,
    values: history.values.concat(chronicle.values),
    changes: chronicle.changes.map((own, node) =>
      own.topics.length === 0
        ? history.changes[node]!
        : merged(history.changes[node]!, {
            topics: own.topics.map((topic) => numbers[topic]!),
            moments: own.moments.map((moment) => moments + moment),
            values: own.values.map((value) => values + value),
          }),
    ),
    announced: history.announced.concat(chronicle.announced.map(([prefix, moment]) => [prefix, moments + moment])),
    actions: history.actions.concat(
      chronicle.actions.map((action) => ({ ...action, moment: moments + action.moment, done: moments + action.done })),
    ),
    positions: joined(history.positions, chronicle.positions),
  };
}

// How links change from dump to dump, as a scenario's timeline.
import { InputError } from "../../daemon/input/errors.js";
import { formatDuration } from "../../daemon/input/values.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { LIMITS } from "../scenario/limits.js";
import { type SettledLink, SIDES } from "./merge-links.js";
import type { End, Notes, Quality } from "./reading/survey.js";
import { differences, same, settingsOf, type WrittenSettings } from "./written-links.js";

/** A link that appears later loses everything until then. So it has its interfaces, and leaks nothing at the launch. */
export function atTheStart(link: SettledLink): SettledLink {
  const { history } = link;
  if (!history) return link;
  const [forward, backward] = SIDES.map((side) => {
    const first = history.find((state) => state[side])?.[side];
    return history[0]![side] ?? (first && { ...first, delivery: 0 });
  });
  return { ...link, forward: forward!, backward };
}

interface Change {
  cut?: true;
  restore?: true;
  set?: WrittenSettings;
}

/** By dump, for one direction. */
function changesOf(start: Quality | undefined, states: (Quality | undefined)[], notes: Notes): Change[] {
  let [held, isCut] = [settingsOf(start ?? {}), false];
  return states.map((state, dump): Change => {
    if (dump === 0 || (!state && !states[dump - 1])) return {};
    if (!state) return { cut: (isCut = true) };
    const { cost, ...settings } = settingsOf(state, notes);
    if (cost !== held.cost) notes.count("dropped", "changes of a fixed cost, which no step can make");
    const set = differences(settings, held);
    const change: Change = { ...(Object.keys(set).length > 0 && { set }), ...(isCut && { restore: true }) };
    [held, isCut] = [{ ...held, ...settings }, false];
    return change;
  });
}

/** `endText` must name one interface, since a step takes a bare node for all of them. */
export function writeTimeline(
  links: SettledLink[],
  times: Millis[],
  endText: (end: End) => string,
  notes: Notes,
): object[] {
  const moments = times.map(() => ({ set: [] as object[], restore: [] as string[], cut: [] as string[] }));
  for (const link of links) {
    const start = atTheStart(link);
    const [a, b] = [endText(link.from), endText(link.to)];
    const [there, back] = SIDES.map((side) => changesOf(start[side], link.history?.map((at) => at[side]) ?? [], notes));
    for (const [dump, forward] of there!.entries()) {
      const backward = back![dump]!;
      const changes: [string, Change][] = same(forward, backward)
        ? [[`${a} -- ${b}`, forward]]
        : [
            [`${a} -> ${b}`, forward],
            [`${b} -> ${a}`, backward],
          ];
      for (const [text, { set, restore, cut }] of changes) {
        if (set) moments[dump]!.set.push({ link: text, ...set });
        if (restore) moments[dump]!.restore.push(text);
        if (cut) moments[dump]!.cut.push(text);
      }
    }
  }
  const timeline = moments.flatMap(({ set, restore, cut }, dump) =>
    [
      ...set.map((change) => ({ set: change })),
      ...(restore.length > 0 ? [{ restore }] : []),
      ...(cut.length > 0 ? [{ cut }] : []),
    ].map((step) => ({ at: formatDuration(times[dump]!), ...step })),
  );
  if (timeline.length > LIMITS.steps)
    throw new InputError(
      `--timeline: ${timeline.length} changes are more than the limit of ${LIMITS.steps}; give fewer dumps, or keep a part with --around`,
    );
  return timeline;
}

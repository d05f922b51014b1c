// EMANE's emulation event log: lines of `time nem:ID event arguments`. Path losses and comm effects make the links.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lastWhere } from "../../model/bisect.js";
import { LIMITS } from "../../scenario/limits.js";
import type { ForeignFile } from "../reading/field.js";
import {
  DEAD,
  type Directions,
  fail,
  finiteNumber,
  type Quality,
  quoted,
  SIDES,
  type Survey,
  type SurveyedLink,
} from "../reading/survey.js";
import { Intake } from "./intake.js";

/** From EMANE's default 0 dBm down to its noise: -174 dBm/Hz over 1 MHz, and a noise figure of 4 dB. */
const DEFAULT_LINK_BUDGET = 110;

/** RF Pipe's default curve rises in a straight line, from nothing at an SINR of 0 dB to everything at this. */
const CLEAN_SINR = 20;

/** A link that changes has a state at every moment of the timeline. */
const MAX_STATES = 1_000_000;

const FORMS = {
  pathloss: { values: [1, 2], usage: "nem:ID,DB or nem:ID,DB,REVERSE_DB" },
  commeffect: { values: [6], usage: "nem:ID,LATENCY,JITTER,LOSS,DUPLICATES,UNICAST_RATE,BROADCAST_RATE" },
};

interface Event {
  at: Millis;
  from: string;
  to: string;
  quality: Quality;
}

/** What becomes of one pair. */
interface Course {
  from: string;
  to: string;
  states: (Directions & { at: Millis })[];
}

export function readEel(files: ForeignFile[], survey: Survey): void {
  const intake = new Intake(survey);
  const nems = new Set<string>();
  const nemOf = (where: string, word: string): string => {
    const number = /^nem:(\d+)$/i.exec(word)?.[1] ?? fail(where, `expected nem:ID, found ${quoted(word)}`);
    const id = `nem${Number(number)}`;
    if (!nems.has(id)) intake.node({ id });
    nems.add(id);
    return id;
  };
  const events: Event[] = [];
  for (const { path, text } of intake.each(files)) {
    for (const [index, line] of text.split("\n").entries()) {
      const where = `${path}:${index + 1}`;
      const [time, module, written, ...entries] = line.split("#", 1)[0]!.match(/\S+/g) ?? [];
      if (time === undefined) continue;
      if (!module || !written) fail(where, `expected "TIME nem:ID EVENT ...", found ${quoted(line)}`);
      const at = /^-inf/i.test(time) ? 0 : Math.max(0, Math.round(1000 * finiteNumber(where, time)));
      const kind = written.toLowerCase();
      if (kind === "pathlossex") fail(where, 'path losses by frequency cannot be imported; write them as "pathloss"');
      if (kind !== "pathloss" && kind !== "commeffect") {
        if (/^nem:/i.test(module)) nemOf(where, module);
        survey.notes.count("dropped", "events other than pathloss and commeffect", kind);
        continue;
      }
      const from = nemOf(where, module);
      for (const entry of entries) {
        const [name = "", ...words] = entry.split(",");
        const { values, usage } = FORMS[kind];
        const numbers = words.map((word) => finiteNumber(where, word));
        if (!values.includes(numbers.length) || (kind === "commeffect" && Math.min(...numbers) < 0))
          fail(where, `expected ${usage}, found ${quoted(entry)}`);
        const to = nemOf(where, name);
        if (kind === "commeffect") events.push({ at, from, to, quality: effectOf(numbers) });
        else {
          events.push({ at, from, to, quality: afterPathLoss(numbers[0]!, survey) });
          events.push({ at, from: to, to: from, quality: afterPathLoss(numbers.at(-1)!, survey) });
        }
      }
    }
  }
  if (events.length === 0)
    fail(files[0]!.path, "has no pathloss or commeffect events, and locations alone do not say who hears whom");
  replay(events, intake, survey, files[0]!.path);
}

function afterPathLoss(decibels: number, { notes, options }: Survey): Quality {
  const budget = options.linkBudget ?? DEFAULT_LINK_BUDGET;
  notes.remark(
    "assumed",
    `RF Pipe radios, which hear all to a path loss of ${budget - CLEAN_SINR} dB and nothing from ${budget} dB (see --link-budget)`,
  );
  return { delivery: Math.min(1, Math.max(0, (budget - decibels) / CLEAN_SINR)) };
}

/** Seconds, percent and bits per second. The lab has one rate for a link, so that of broadcasts is not used. */
function effectOf([latency = 0, jitter = 0, loss = 0, duplicates = 0, rate]: number[]): Quality {
  return {
    delay: 1000 * latency,
    jitter: 1000 * jitter,
    delivery: Math.max(0, 1 - loss / 100),
    duplicate: duplicates / 100,
    rate: rate || undefined,
  };
}

/** The links start as the first events leave them. Every later time at which one changes is a moment of the timeline. */
function replay(events: Event[], intake: Intake, survey: Survey, path: string): void {
  const courses = new Map<string, Course>();
  const first = events.sort((a, b) => a.at - b.at)[0]!.at;
  for (const { at, from, to, quality } of events) {
    const course = entryOf(courses, [from, to].sort().join(), (): Course => {
      intake.census.link(from, to);
      return { from, to, states: [{ at: first }] };
    });
    const { states } = course;
    if (states.at(-1)!.at !== at) states.push({ ...states.at(-1), at });
    states.at(-1)![from === course.from ? "forward" : "backward"] = quality.delivery ? quality : undefined;
    const [before, after] = states.slice(-2).map(({ forward, backward }) => JSON.stringify([forward, backward]));
    if (before === after) states.pop();
  }
  const changing = [...courses.values()].filter(({ states }) => states.length > 1);
  const later = changing.flatMap(({ states }) => states.slice(1).map(({ at }) => at));
  const times = [first, ...new Set(later.sort((a, b) => a - b))];
  if (later.length > LIMITS.steps || changing.length * times.length > MAX_STATES || times.at(-1)! > LIMITS.duration)
    fail(
      path,
      `${later.length} changes of ${changing.length} links in ${times.at(-1)! / 1000} s are more than a timeline can hold; import a shorter part of the log`,
    );
  if (changing.length > 0) {
    if (survey.options.timeline ?? survey.options.worst)
      fail(path, "has times of its own; import it without --timeline and --worst");
    survey.times = times;
  }
  for (const course of courses.values()) survey.links.push(linkOf(course, times));
}

function linkOf({ from, to, states }: Course, times: Millis[]): SurveyedLink {
  const [forward, backward] = SIDES.map((side) => states.find((state) => state[side])?.[side]);
  if (!forward && backward) {
    const reversed = states.map(({ at, backward: only }) => ({ at, forward: only }));
    return linkOf({ from: to, to: from, states: reversed }, times);
  }
  const stateAt = (time: Millis): Directions => states[lastWhere(states.length, (index) => states[index]!.at <= time)]!;
  const history = states.length > 1 ? times.map(stateAt) : undefined;
  return { from: { node: from }, to: { node: to }, forward: forward ?? DEAD, backward: backward ?? DEAD, history };
}

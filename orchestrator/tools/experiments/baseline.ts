// What `--baseline` names: an earlier experiment's directory, or one variant, router or value of this one.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../../daemon/input/errors.js";
import { suggestion } from "../../../daemon/input/suggest.js";
import type { RuntimeName } from "../../model/result.js";
import { runsByCell } from "../../report/experiment/comparison.js";
import { type Counterpart, counterpartAmong, counterpartWithin, FEWEST_SEEDS } from "../../report/experiment/gate.js";
import { cellsOf, type Dimension, type Experiment, labelOf } from "../../report/experiment/record.js";
import { JOURNAL, readJournal } from "./journal.js";

export interface Baseline {
  counterpart: Counterpart;
  /** Nothing, if it is a part of this experiment. */
  earlier?: Experiment;
}

export function baselineOf(name: string, dimensions: readonly Dimension[]): Baseline {
  const choices = dimensions.filter(({ values }) => values.length > 1);
  const holders = choices.filter(({ values }) => values.includes(name));
  if (holders.length + Number(existsSync(join(name, JOURNAL))) > 1)
    throw new InputError(`--baseline ${name}: names more than one thing; for a directory, write ./${name}`);
  if (holders[0]) return { counterpart: counterpartWithin(holders[0].name, name) };
  if (!existsSync(name)) {
    const hint = suggestion(
      name,
      choices.flatMap(({ values }) => values),
    );
    throw new InputError(`--baseline ${name}: is no directory, nor one of several variants, routers or values${hint}`);
  }
  const earlier = readJournal(name);
  const counterpart = counterpartAmong(dimensions, earlier.dimensions, name);
  const runsIn = runsByCell(earlier.runs);
  for (const other of cellsOf(dimensions).map((cell) => counterpart(cell)!)) {
    const judged = runsIn(other).filter(({ verdict }) => verdict !== "inconclusive").length;
    if (judged < FEWEST_SEEDS)
      throw new InputError(
        `${name}: has ${judged} of the ${FEWEST_SEEDS} runs of ${labelOf(other)} that it takes to know the noise; make it with --seeds 1..5`,
      );
  }
  return { counterpart, earlier };
}

/** Throws unless the runs to come can be held against it. */
export function checkComparable({ earlier }: Baseline, seeds: number, runtimes: ReadonlySet<RuntimeName>): void {
  if (seeds < FEWEST_SEEDS)
    throw new InputError(`--baseline needs ${FEWEST_SEEDS} seeds or more to know the noise; add --seeds 1..5`);
  const other = earlier?.runs.find(({ runtime }) => runtime && (runtime === "sim") !== runtimes.has("sim"));
  if (other) throw new InputError(`the baseline ran in ${other.runtime}; add --runtime ${other.runtime}`);
}

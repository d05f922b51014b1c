// The files of `--out`.
import { accessSync, constants, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { comparePrefixes } from "../../daemon/wire/address.js";
import { formatRoute } from "../oracle/story.js";
import type { Lab } from "../engine/lab.js";
import type { RunResult } from "../engine/result.js";
import type { History } from "./history/format.js";
import { formatHtml } from "./html.js";
import { formatJunit } from "./junit.js";

/** In milliseconds. The run's totals end the overhead plot, unless that stretch is too short to give a rate. */
const SHORTEST_SAMPLE = 500;

/** Before the run, so that its results are not lost to a mistyped path. */
export function prepareOutput(directory: string): void {
  try {
    mkdirSync(directory, { recursive: true });
    accessSync(directory, constants.W_OK);
  } catch (error) {
    throw new InputError(`${directory}: cannot write results there: ${messageOf(error)}`);
  }
}

export function writeResults(directory: string, lab: Lab, result: RunResult): void {
  const nodes = [...lab.plan.nodes.keys()].map((name) => {
    const routes = lab.routes(name).sort((a, b) => comparePrefixes(a.destination, b.destination));
    return { name, routes: routes.map((route) => `${formatRoute(route)}\n`).join(""), log: lab.log(name) };
  });
  mkdirSync(join(directory, "nodes"), { recursive: true });
  for (const { name, routes, log } of nodes) {
    writeFileSync(join(directory, "nodes", `${name}.routes`), routes);
    writeFileSync(join(directory, "nodes", `${name}.log`), log);
  }
  writeFileSync(join(directory, "result.json"), formatJson(result));
  writeFileSync(join(directory, "junit.xml"), formatJunit([result]));
  writeFileSync(join(directory, "report.html"), formatHtml(result, nodes, historyOf(lab, result)));
}

function historyOf({ stage: { recorder, journal } }: Lab, { metrics }: RunResult): History | undefined {
  const end = 1000 * metrics.runSeconds;
  const history = recorder?.history(journal.startedAt, end);
  if (!history || end - (history.traffic.at(-1)?.at ?? 0) < SHORTEST_SAMPLE) return history;
  const bytes = Object.values(metrics.nodes).reduce((sum, { controlBytes }) => sum + controlBytes, 0);
  return { ...history, traffic: [...history.traffic, { at: end, bytes }] };
}

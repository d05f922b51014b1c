// JUnit XML. The libraries made for it cannot say why a case was skipped, or give a suite its warnings.
import XmlBuilder from "fast-xml-builder";
import { hasFailed, isInconclusive, type RunResult, type StepResult } from "../model/result.js";
import { casesOf } from "./summary.js";
import { escapeMarkup } from "./markup.js";

/** Keys that start with "@" are attributes. */
type Element = Record<string, unknown>;

interface Unrun {
  name: string;
  reason: string;
}

// The builder's own escaping lets through control characters, which a daemon's output may have and XML may not.
const escape = (_name: string, value: unknown): string => escapeMarkup(String(value));

const builder = new XmlBuilder({
  format: true,
  ignoreAttributes: false,
  attributeNamePrefix: "@",
  suppressEmptyNode: true,
  suppressBooleanAttributes: false,
  processEntities: false,
  tagValueProcessor: escape,
  attributeValueProcessor: escape,
});

function counts(cases: StepResult[], seconds: number, unrun = 0): Element {
  return {
    "@tests": cases.length + unrun,
    "@failures": cases.filter(hasFailed).length,
    "@errors": cases.filter(isInconclusive).length + unrun,
    "@skipped": cases.filter((one) => one.skipped).length,
    "@time": seconds.toFixed(3),
  };
}

function outcome({ passed, skipped, inconclusive, message }: StepResult): Element {
  const headline = { "@message": message.split("\n")[0] };
  if (skipped) return { skipped: headline };
  if (passed) return { "system-out": message };
  return { [inconclusive ? "error" : "failure"]: { ...headline, "#text": message } };
}

function testCase(suiteName: string, name: string, step: StepResult): Element {
  return { "@classname": suiteName, "@name": name, "@time": step.seconds, ...outcome(step) };
}

function suite(result: RunResult): Element {
  const { name, runtime, backend, seed, metrics, warnings } = result;
  const cases = casesOf(result);
  const properties = {
    runtime,
    backend,
    seed,
    requiredPairs: metrics.pairs.required,
    optionalPairs: metrics.pairs.optional,
    deliveredPairs: metrics.pairs.delivered,
    parts: metrics.pairs.parts.length,
    availability: metrics.availability,
  };
  return {
    "@name": name,
    ...counts(cases, metrics.runSeconds),
    properties: {
      property: Object.entries(properties).map(([key, value]) => ({ "@name": key, "@value": String(value) })),
    },
    testcase: cases.map((step, index) => testCase(name, `${index + 1}. ${step.title}`, step)),
    "system-err": warnings.length > 0 ? warnings.join("\n") : undefined,
  };
}

/** A scenario that this machine could not run is an error, not a failure. */
function unrunSuite({ name, reason }: Unrun): Element {
  return {
    "@name": name,
    ...counts([], 0, 1),
    testcase: { "@classname": name, "@name": "the run", error: { "@message": reason } },
  };
}

function document(totals: Element, suites: Element[]): string {
  return builder.build({
    "?xml": { "@version": "1.0", "@encoding": "UTF-8" },
    testsuites: { "@name": "manetlab", ...totals, testsuite: suites },
  });
}

export function formatJunit(results: readonly RunResult[], unrun: readonly Unrun[] = []): string {
  const seconds = results.reduce((sum, { metrics }) => sum + metrics.runSeconds, 0);
  const totals = counts(results.flatMap(casesOf), seconds, unrun.length);
  return document(totals, [...results.map(suite), ...unrun.map(unrunSuite)]);
}

/** For cases that are not a run's steps. */
export function formatSuites(suites: readonly { name: string; cases: StepResult[] }[]): string {
  const countsOf = (cases: StepResult[]): Element =>
    counts(
      cases,
      cases.reduce((sum, { seconds }) => sum + seconds, 0),
    );
  return document(
    countsOf(suites.flatMap(({ cases }) => cases)),
    suites.map(({ name, cases }) => ({
      "@name": name,
      ...countsOf(cases),
      testcase: cases.map((one) => testCase(name, one.title, one)),
    })),
  );
}

import { hasFailed, isInconclusive, type RunResult, type StepResult } from "../model/result.js";
import { casesOf } from "./summary.js";
import { escapeMarkup } from "./markup.js";

function counts(cases: StepResult[], seconds: number, unrun = 0): string {
  const skipped = cases.filter((one) => one.skipped).length;
  const failures = cases.filter(hasFailed).length;
  const errors = cases.filter(isInconclusive).length + unrun;
  return `tests="${cases.length + unrun}" failures="${failures}" errors="${errors}" skipped="${skipped}" time="${seconds.toFixed(3)}"`;
}

function testCase(suite: string, step: StepResult, index: number): string {
  const { title, passed, skipped, seconds, message } = step;
  const problem = step.inconclusive ? "error" : "failure";
  const headline = escapeMarkup(message.split("\n")[0]!);
  const body = skipped
    ? `<skipped message="${headline}"/>`
    : passed
      ? `<system-out>${escapeMarkup(message)}</system-out>`
      : `<${problem} message="${headline}">${escapeMarkup(message)}</${problem}>`;
  return `    <testcase classname="${suite}" name="${index + 1}. ${escapeMarkup(title)}" time="${seconds}">${body}</testcase>`;
}

/** A scenario that this machine could not run, or could not judge, is an error, not a failure. */
export function formatJunit(
  results: readonly RunResult[],
  unrun: readonly { name: string; reason: string }[] = [],
): string {
  const suites = results.flatMap((result) => {
    const name = escapeMarkup(result.name);
    const { runtime, backend, seed, metrics } = result;
    const { required, optional, delivered, parts } = metrics.pairs;
    const counted = {
      requiredPairs: required,
      optionalPairs: optional,
      deliveredPairs: delivered,
      parts: parts.length,
    };
    const properties = Object.entries({ runtime, backend, seed, ...counted, availability: metrics.availability }).map(
      ([key, value]) => `<property name="${key}" value="${value}"/>`,
    );
    return [
      `  <testsuite name="${name}" ${counts(casesOf(result), result.metrics.runSeconds)}>`,
      `    <properties>${properties.join("")}</properties>`,
      ...casesOf(result).map((one, index) => testCase(name, one, index)),
      ...(result.warnings.length > 0
        ? [`    <system-err>${escapeMarkup(result.warnings.join("\n"))}</system-err>`]
        : []),
      "  </testsuite>",
    ];
  });
  for (const { name, reason } of unrun) {
    const error = `<testcase classname="${escapeMarkup(name)}" name="the run"><error message="${escapeMarkup(reason)}"/></testcase>`;
    suites.push(`  <testsuite name="${escapeMarkup(name)}" ${counts([], 0, 1)}>${error}</testsuite>`);
  }
  const total = counts(
    results.flatMap(casesOf),
    results.reduce((sum, { metrics }) => sum + metrics.runSeconds, 0),
    unrun.length,
  );
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="manetlab" ${total}>`,
    ...suites,
    "</testsuites>",
    "",
  ].join("\n");
}

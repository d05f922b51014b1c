// TAP: each scenario is a subtest, and each step a point in it. Perl's prove refuses the header of version 14, and reads
// only a part of YAML.
import { stringify } from "yaml";
import type { RunResult, StepResult } from "../model/result.js";
import { casesOf, tellNetwork } from "./summary.js";

export const TAP_HEADER = "TAP version 13\n";

const description = (text: string): string => text.replace(/[\\#]/g, "\\$&").replace(/\s+/g, " ");
const indented = (text: string, by: string): string => text.replace(/^(?=.)/gm, by);

const ONE_LINE_EACH = { defaultStringType: "QUOTE_DOUBLE", defaultKeyType: "PLAIN", doubleQuotedAsJSON: true } as const;

const diagnostic = (facts: object): string => indented(`---\n${stringify(facts, ONE_LINE_EACH)}...\n`, "  ");

function point({ title, passed, skipped, seconds, message, inconclusive }: StepResult, index: number): string {
  if (skipped) return `ok ${index + 1} - ${description(title)} # SKIP ${message}\n`;
  const detail = passed ? "" : diagnostic({ message, seconds, inconclusive });
  return `${passed ? "ok" : "not ok"} ${index + 1} - ${description(title)}\n${detail}`;
}

export function formatTapScenario(result: RunResult, number: number): string {
  const cases = casesOf(result);
  const name = description(result.name);
  const comments = tellNetwork(result).map((line) => `# ${line}\n`);
  const body = indented(`${comments.join("")}${cases.map(point).join("")}1..${cases.length}\n`, "    ");
  const reason = result.inconclusive ? diagnostic({ message: result.failure, inconclusive: true }) : "";
  return `# Subtest: ${name}\n${body}${result.passed ? "ok" : "not ok"} ${number} - ${name}\n${reason}`;
}

export function formatTapUnrun(name: string, reason: string, number: number): string {
  return point({ title: name, passed: false, seconds: 0, message: reason, at: 0 }, number - 1);
}

export function formatTapPlan(scenarios: number): string {
  return `1..${scenarios}\n`;
}

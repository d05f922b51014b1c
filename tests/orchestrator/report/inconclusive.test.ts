import t from "tap";
import { Parser } from "tap-parser";
import { runScenario } from "#orchestrator/api/index.js";
import { exitCodeOf } from "#orchestrator/cli/results-command.js";
import { formatHtml } from "#orchestrator/report/html.js";
import { formatJunit } from "#orchestrator/report/junit.js";
import { formatTapScenario } from "#orchestrator/report/tap.js";
import { TerminalReport } from "#orchestrator/report/terminal.js";

const REASON = "the lab stalled for 7 s";
const passed = await runScenario({ links: ["a -- b"] }, { runtime: "sim" });
const failed = { ...passed, passed: false, failure: "no route" };
const unjudged = { ...passed, passed: false, inconclusive: true, failure: REASON };
const withStep = (step) => ({ ...unjudged, steps: [{ ...passed.steps[0], passed: false, ...step }] });

for (const [title, result, errors] of [
  ["every step passed", unjudged, 1],
  ["a step is inconclusive", withStep({ inconclusive: true, message: REASON }), 1],
  ["a step failed after the stall", withStep({ message: "no route" }), 2],
]) {
  t.test(`an inconclusive run in which ${title} is an error in every report`, async (t) => {
    const junit = formatJunit([result]);
    t.match(junit, `failures="0" errors="${errors}"`);
    t.match(junit, `<error message="${REASON}">`);
    t.notMatch(junit, "<failure");
    const [, point] = Parser.parse(formatTapScenario(result, 1)).find(([event]) => event === "assert");
    t.hasStrict(point, { ok: false, diag: { message: REASON, inconclusive: true } });
    t.match(formatHtml(result, []), /<header>.*>INCONCLUSIVE</);
    let shown = "";
    const report = new TerminalReport({ write: (text) => (shown += text) });
    report.replay(result);
    report.finish(result, true);
    t.match(shown, new RegExp(`${REASON}[^]*\nINCONCLUSIVE scenario`));
  });
}

t.test("the exit code is 3, unless another run really failed", async (t) => {
  const codeOf = (...results) => exitCodeOf(results.map((result) => ({ result })));
  t.same([codeOf(passed), codeOf(unjudged), codeOf(passed, unjudged), codeOf(unjudged, failed)], [0, 3, 3, 1]);
});

import fc from "fast-check";

/** Asserts a fast-check property over a fixed sample, so that a failure repeats. It reports the shrunk input. */
export function holds(t, arbitraries, predicate, numRuns = 300) {
  const result = fc.check(fc.property(...arbitraries, predicate), { seed: 5444, numRuns });
  t.notOk(result.failed, `holds for ${numRuns} inputs`, {
    counterexample: fc.stringify(result.counterexample).slice(0, 4000),
    reason: result.errorInstance?.message,
  });
}

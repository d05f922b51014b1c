import t from "tap";
import { fuzz } from "../support/fuzzer.js";

const planted = (fault) => new URL(`../support/fuzzing/planted-target.ts#${fault}`, import.meta.url);

t.test("coverage leads the fuzzer to a crash behind four comparisons, the same way each time", async (t) => {
  const first = await fuzz(planted("crash"), { runs: 200_000 });
  t.match(first.failure, { kind: "crash", message: "planted", input: /^217fe00f/ });
  t.same(await fuzz(planted("crash"), { runs: 200_000 }), first);
});

t.test("an input that never ends is reported as a hang", async (t) => {
  const { failure } = await fuzz(planted("hang"), { runs: 200_000, hangSeconds: 0.7 });
  t.match(failure, { kind: "hang", input: /^217fe00f/ });
});

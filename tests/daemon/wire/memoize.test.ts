import t from "tap";
import { memoize } from "#daemon/wire/memoize.js";

const keys = (count, name) => Array.from({ length: count }, (_, index) => `${name} ${index}`);

/** `misses` asks for each key, and gives how many had to be computed. */
function counting() {
  let computed = 0;
  const cached = memoize(() => ++computed);
  return (list) => {
    const before = computed;
    for (const key of list) cached(key);
    return computed - before;
  };
}

t.test("results are reused, but a flood of keys cannot grow the cache for ever", async (t) => {
  const boxed = memoize((key) => ({ key }));
  const first = boxed("a");
  t.equal(boxed("a"), first);
  for (let index = 0; index < 20_000; index++) boxed(String(index));
  t.not(boxed("a"), first);
  t.strictSame(boxed("a"), first);
});

t.test("keys that come and go are forgotten long before the cache is full", async (t) => {
  const misses = counting();
  const [lasting, passing] = [keys(500, "lasting"), keys(2000, "passing")];
  misses(lasting);
  t.equal(
    passing.reduce((sum, key) => sum + misses([key]) + misses(lasting), 0),
    passing.length,
    "and those in use never are",
  );
  t.equal(misses(passing.slice(0, 1000)), 1000);
});

t.test("the addresses of thousands of routers all hit, however seldom some are asked for", async (t) => {
  const misses = counting();
  const [all, neighbors] = [keys(8000, "router"), keys(50_000, "").map(() => "neighbour")];
  const rounds = keys(6, "newcomer").map((newcomer) => misses(all) + misses(neighbors) + misses([newcomer]));
  t.same(rounds.slice(1), [1, 1, 1, 1, 1]);
});

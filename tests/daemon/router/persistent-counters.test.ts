import fc from "fast-check";
import t from "tap";
import { isNewer } from "#daemon/protocols/common/sequence.js";
import { PersistentCounters } from "#daemon/router/persistent-counters.js";
import { holds } from "../wire/property.js";

function hostWith(saved) {
  const host = { saves: 0, random: () => 0.5, loadCounters: () => saved };
  host.saveCounters = (counters) => {
    saved = counters;
    host.saves++;
  };
  return host;
}

t.test("a counter never goes back, wherever crashes fall", async (t) => {
  const runLength = fc.oneof(fc.nat(3000), fc.constantFrom(1023, 1024, 1025));
  holds(t, [fc.nat(65_535), fc.array(runLength, { minLength: 2, maxLength: 6 })], (first, runs) => {
    const host = hostWith({ ansn: first });
    const numbers = runs.flatMap((length) => {
      const counter = new PersistentCounters(host).counter("ansn");
      return Array.from({ length }, () => counter.next());
    });
    return numbers.every((number, index) => index === 0 || isNewer(number, numbers[index - 1]));
  });
});

t.test("a new counter starts at random, is saved once in 1,024 uses, and leaves the others", async (t) => {
  const host = hostWith({ other: 7 });
  const counter = new PersistentCounters(host).counter("ansn");
  t.equal(host.saves, 0);
  t.equal(counter.next(), 32_768);
  for (let used = 1; used < 2048; used++) counter.next();
  t.same([host.saves, host.loadCounters()], [2, { other: 7, ansn: 34_816 }]);
});

import fc from "fast-check";
import t from "tap";
import { addSequence, isNewer, sequenceDistance } from "#daemon/protocols/common/sequence.js";
import { holds } from "../../wire/property.js";

t.test("zero follows 65535, and nothing is newer than itself", async (t) => {
  t.equal(addSequence(65_535, 1), 0);
  t.ok(isNewer(0, 65_535));
  t.notOk(isNewer(7, 7));
});

t.test("a number less than half the space ahead is newer, across the wrap too", async (t) => {
  holds(t, [fc.nat(65_535), fc.integer({ min: 1, max: 32_767 })], (older, steps) => {
    const newer = addSequence(older, steps);
    return isNewer(newer, older) && !isNewer(older, newer) && sequenceDistance(newer, older) === steps;
  });
});

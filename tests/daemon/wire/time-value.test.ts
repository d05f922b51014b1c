import fc from "fast-check";
import t from "tap";
import {
  decodeTime,
  decodeTimeData,
  encodeTime,
  encodeTimeData,
  MAXIMUM_TIME,
  TIME_GRANULARITY,
} from "#daemon/wire/time-value.js";
import { holds } from "./property.js";

const CODES = Array.from({ length: 256 }, (_, code) => code);

t.test("codes stand for the times of RFC 5497 §5", async (t) => {
  t.strictSame([0, 0x50, 0x58, 0x64, 0x72].map(decodeTime), [1000 / 1024, 1000, 2000, 6000, 20_000]);
  t.equal(MAXIMUM_TIME, (15 * 2 ** 28 * 1000) / 1024);
});

t.test("a representable time keeps its code, and one just above it takes the next", async (t) => {
  const times = CODES.map(decodeTime);
  t.strictSame(times.map(encodeTime), CODES);
  t.strictSame(
    times.slice(0, -1).map((time) => encodeTime(time * (1 + 1e-12))),
    CODES.slice(1),
  );
});

t.test("any time is rounded up, as little as possible", async (t) => {
  holds(t, [fc.double({ min: TIME_GRANULARITY, max: MAXIMUM_TIME, noNaN: true })], (time) => {
    return encodeTime(time) === CODES.find((code) => decodeTime(code) >= time);
  });
  t.equal(encodeTime(0), 0);
});

t.test("a time that no code reaches is refused", async (t) => {
  for (const time of [MAXIMUM_TIME + 1, Infinity, NaN]) t.throws(() => encodeTime(time), RangeError, String(time));
});

t.test("a single time applies at every distance", async (t) => {
  const data = encodeTimeData({ time: 6000 });
  t.strictSame([...data], [0x64]);
  t.strictSame(
    [1, 255].map((hops) => decodeTimeData(data, hops)),
    [6000, 6000],
  );
});

t.test("a hop-dependent time applies up to and including its distance (§6)", async (t) => {
  const nearer = [
    { withinHops: 2, time: 2000 },
    { withinHops: 254, time: 6000 },
  ];
  const data = encodeTimeData({ nearer, time: 20_000 });
  t.strictSame([...data], [0x58, 2, 0x64, 254, 0x72]);
  t.strictSame(
    [1, 2, 3, 254, 255].map((hops) => decodeTimeData(data, hops)),
    [2000, 2000, 6000, 6000, 20_000],
  );
});

t.test("received time data that breaks §6 gives no time", async (t) => {
  for (const [fault, data] of Object.entries({
    empty: [],
    "an even length": [0x58, 2],
    "equal distances": [0x58, 2, 0x64, 2, 0x72],
    "falling distances": [0x58, 3, 0x64, 2, 0x72],
    "a distance of 255": [0x58, 255, 0x72],
  })) {
    t.equal(decodeTimeData(Uint8Array.from(data), 1), undefined, fault);
  }
});

t.test("distances that a receiver would reject are never sent", async (t) => {
  for (const distances of [[2, 2], [3, 2], [255], [257], [-1], [1.5]]) {
    const nearer = distances.map((withinHops) => ({ withinHops, time: 1000 }));
    t.throws(() => encodeTimeData({ nearer, time: 2000 }), RangeError, distances.join(", "));
  }
});

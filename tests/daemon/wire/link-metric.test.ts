import t from "tap";
import {
  decodeMetric,
  encodeMetric,
  MAXIMUM_METRIC,
  MINIMUM_METRIC,
  representableMetric,
} from "#daemon/wire/link-metric.js";

const CODES = Array.from({ length: 4096 }, (_, code) => code);

t.test("codes stand for the metrics of RFC 7181 §6.2", async (t) => {
  t.strictSame([0, 0xff, 0x100, 0xd00, 0xfff].map(decodeMetric), [1, 256, 258, 2_105_088, 16_776_960]);
  t.strictSame([MINIMUM_METRIC, MAXIMUM_METRIC], [1, 16_776_960]);
});

t.test("the direction flags above the code are not part of the metric", async (t) => {
  t.equal(decodeMetric(0xf100), 258);
});

t.test("a metric is rounded up, as little as possible", async (t) => {
  t.strictSame(
    CODES.filter((code) => encodeMetric(decodeMetric(code)) !== code),
    [],
    "exact metrics",
  );
  for (const excess of [0.25, 1]) {
    const wrong = CODES.slice(1).filter((code) => encodeMetric(decodeMetric(code - 1) + excess) !== code);
    t.strictSame(wrong, [], `${excess} above an exact metric`);
  }
  t.equal(representableMetric(257), 258);
});

t.test("a metric outside the range is clamped, and NaN counts as the worst", async (t) => {
  t.strictSame([-5, 0, 2 ** 24, Infinity, NaN].map(encodeMetric), [0, 0, 0xfff, 0xfff, 0xfff]);
});

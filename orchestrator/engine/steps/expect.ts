// `expect: converged`, or `expect: { path: ... }`. A new expectation is one `defineStep`, and a place in the list.
import { normalizeKeys, normalizeKeyword } from "../../../daemon/input/letter-case.js";
import { isRecord } from "../../../daemon/input/records.js";
import { suggestion } from "../../../daemon/input/suggest.js";
import { ADDRESS_EXPECTATIONS } from "./address-expectations.js";
import { availabilityExpectation, RATE_EXPECTATIONS } from "./rate-expectations.js";
import { MANAGEMENT_EXPECTATIONS } from "./management-steps.js";
import { ROUTE_EXPECTATIONS } from "./route-expectations.js";
import type { StepKind, StepReader } from "./step.js";
import { TRAFFIC_EXPECTATIONS } from "./traffic-expectations.js";

export const EXPECTATIONS: StepKind[] = [
  ...ROUTE_EXPECTATIONS,
  availabilityExpectation,
  ...RATE_EXPECTATIONS,
  ...TRAFFIC_EXPECTATIONS,
  ...MANAGEMENT_EXPECTATIONS,
  ...ADDRESS_EXPECTATIONS,
];

export const expectStep: StepReader = {
  key: "expect",
  read(written, reading) {
    const names = EXPECTATIONS.map(({ key }) => key);
    normalizeKeyword(written, "expect", names);
    const { expect } = reading.written;
    normalizeKeys(expect, names);
    const words = typeof expect === "string" ? [expect] : isRecord(expect) ? Object.keys(expect) : [];
    const kind = EXPECTATIONS.find(({ key }) => words.includes(key));
    if (kind) return kind.read(written, reading);
    const close = words.find((word) => suggestion(word, names));
    return reading.fail(
      close ? `no expectation "${close}"${suggestion(close, names)}` : `expect one of ${names.join(", ")}`,
      "expect",
    );
  },
};

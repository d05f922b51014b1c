import t from "tap";
import { needsNamespaces } from "../../support/machine.js";
import { compareWithKernels } from "../../support/differential.js";

/** The later ones have routes that tie in IPv6, black holes as nexthop objects, and ARP answered on two interfaces. */
const SEEDS = [...Array.from({ length: 30 }, (_, index) => index + 1), 61, 389, 1286];

t.test(
  "the oracle's walk agrees with real packets under random rules, tables and nexthops",
  needsNamespaces,
  async (t) => {
    const kinds = new Set();
    for (const seed of SEEDS) {
      const outcome = await compareWithKernels(seed);
      t.same(outcome.disagreements, [], `seed ${seed}`);
      for (const kind of Object.keys(outcome.kinds)) kinds.add(kind);
    }
    for (const kind of ["delivered", "no-route", "black-hole", "loop", "hop-limit", "unroutable-source"])
      t.ok(kinds.has(kind), `some pair is ${kind}`);
  },
);

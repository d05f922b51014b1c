// Expectations on the addresses that the kernels hold.
import * as z from "zod";
import { network } from "../../../daemon/input/values.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { contains, FAMILY_NAME, familyOf, networkOf, type Prefix, prefixParts } from "../../../daemon/wire/address.js";
import { addressesOf, awaitsAddress, sharedAddresses } from "../../oracle/addresses.js";
import type { Oracle } from "../../oracle/oracle.js";
import { oneOrMany } from "../../scenario/notation.js";
import { awaitCondition, type Condition, type Timing } from "../state/waiting.js";
import { timingShape } from "./route-expectations.js";
import { defineStep, type Step } from "./step.js";

function addressStep(title: string, problems: (oracle: Oracle) => string[], timing: Timing): Step {
  const condition: Condition = {
    problem(oracle, { when }) {
      const [first, ...more] = problems(oracle);
      return first === undefined ? undefined : [`${first}${when}`, ...more].join("\n");
    },
    faults: () => [],
  };
  return { title: `expect ${title}`, perform: (labState) => awaitCondition(labState, condition, timing) };
}

/** Unlike `converged`, this takes no account of who can reach whom. */
const unique = defineStep(
  "unique",
  () => z.strictObject({ expect: z.literal("unique"), ...timingShape }),
  (timing) =>
    addressStep(
      "unique addresses",
      ({ families }) =>
        families.flatMap(({ graph, family }) => [
          ...sharedAddresses(graph).map(
            ([address, all]) => `${all.map(({ name }) => name).join(" and ")} have ${address}`,
          ),
          ...graph.vertices.flatMap((one) =>
            awaitsAddress(one, family) ? `${one.name} has no ${FAMILY_NAME[family]} address` : [],
          ),
        ]),
      timing,
    ),
);

/** By node: what it has in the prefix. */
type Holdings = [name: string, addresses: Prefix[]][];

function groupsOf(holdings: Holdings, length: number): [Prefix, string[]][] {
  const groups = new Map<Prefix, string[]>();
  for (const [name, addresses] of holdings) {
    for (const prefix of new Set(addresses.map((address) => networkOf(address, length))))
      entryOf(groups, prefix, () => []).push(name);
  }
  return [...groups];
}

const addressed = defineStep(
  "addressed",
  ({ node }) =>
    z.strictObject({
      expect: z.strictObject({
        addressed: network,
        nodes: oneOrMany(node).optional(),
        count: z.int().min(0).optional(),
        preferred: z.boolean().default(false),
        distinct: z.int().min(1).max(128).optional(),
        shared: z.int().min(1).max(128).optional(),
      }),
      ...timingShape,
    }),
  ({ expect, ...timing }, reading) => {
    const { addressed: prefix, nodes, count, preferred, distinct, shared } = expect;
    const family = familyOf(prefix);
    const lacking = nodes?.find(({ families }) => !families.includes(family));
    if (lacking) reading.fail(`"${lacking.name}" has no ${FAMILY_NAME[family]}`, "expect", "nodes");
    const everyone = [...reading.references.topology.nodes.values()];
    const names = (nodes ?? everyone.filter((one) => one.selfAddressed?.includes(family))).map(({ name }) => name);
    if (names.length === 0)
      reading.fail(`no node gives itself an ${FAMILY_NAME[family]} address; list the "nodes"`, "expect");
    for (const [key, length = 0] of Object.entries({ distinct, shared }))
      if (length > 8 * prefixParts(prefix).bytes.length) reading.fail("an IPv4 address has 32 bits", "expect", key);
    const what = `${preferred ? "preferred " : ""}address in ${prefix}`;

    function problems({ families }: Oracle): string[] {
      const { byName } = families.find((one) => one.family === family)!.graph;
      const holdings: Holdings = names
        .filter((name) => nodes ?? byName.get(name)!.alive)
        .map((name) => [
          name,
          addressesOf(byName.get(name)!.node.kernel, family, preferred).filter((own) => contains(prefix, own)),
        ]);
      const holders = holdings.flatMap(([name, { length }]) => (length > 0 ? name : []));
      const found = holdings.flatMap(([name]) =>
        count !== undefined || holders.includes(name) ? [] : `${name} has no ${what}`,
      );
      if (count !== undefined && holders.length !== count)
        found.push(
          `${holders.length} nodes, not ${count}, have one${holders.length > 0 ? ` (${holders.join(", ")})` : ""}`,
        );
      for (const [part, all] of distinct === undefined ? [] : groupsOf(holdings, distinct))
        if (all.length > 1) found.push(`${all.join(" and ")} share ${part}`);
      const parts = shared === undefined ? [] : groupsOf(holdings, shared);
      if (parts.length > 1) found.push(parts.map(([part, all]) => `${part} has ${all.join(", ")}`).join(", but "));
      return found;
    }
    const who = nodes ? names.join(", ") : "the nodes";
    return addressStep(
      `${count === undefined ? "each" : count} of ${who} to have ${preferred ? "a" : "an"} ${what}`,
      problems,
      timing,
    );
  },
);

export const ADDRESS_EXPECTATIONS = [unique, addressed];

// Expectations on the kernels' routing tables.
import * as z from "zod";
import { dscpSchema } from "../../daemon/input/dscp.js";
import { family, network, percentage } from "../../daemon/input/values.js";
import { FAMILY_NAME, type Family, withLength } from "../../daemon/wire/address.js";
import type { Finding } from "../oracle/findings.js";
import { findCostlyPath } from "../oracle/optimal.js";
import { findReachable, findUndelivered, type Pair } from "../oracle/pairs.js";
import { formatPercent, type Narrator, tellFaults } from "../oracle/story.js";
import type { Oracle } from "../oracle/oracle.js";
import { confirmNetwork, confirmPair } from "../engine/confirmation.js";
import { whyIdle } from "../engine/idleness.js";
import type { Stage } from "../engine/stage.js";
import { type Census, lossyQuota, takeCensus, tellCensus } from "../oracle/census.js";
import { type Demands, faultyPairs, isOnDemand, onePair, whileProvoking } from "../engine/provoking.js";
import { awaitCondition, type Condition, DEFAULT_WITHIN, type Patience } from "../engine/waiting.js";
import { span, text } from "../scenario/notation.js";
import type { PlannedNode } from "../scenario/topology.js";
import { pairOf, readFarEnd } from "./flow-ends.js";
import { defineStep, type Step, type StepKind } from "./step.js";

export const patienceShape = { within: span.optional(), for: span.optional() };

type Finder = (oracle: Oracle, narrator: Narrator) => Finding | undefined;

/** Long enough for a route discovery and its first retry. Until one has been tried, a missing route shows nothing. */
const ON_DEMAND_SEARCH = 3000;

interface Question {
  find: Finder;
  demands: Demands;
  /** It asks that packets do not arrive. */
  absence?: boolean;
  confirm?: (stage: Stage) => Condition["confirm"];
}

function conditionStep(title: string, { find, demands, absence, confirm }: Question, patience: Patience): Step {
  return {
    title: `expect ${title}`,
    perform(stage) {
      const condition: Condition = {
        problem: (oracle, narrator) => find(oracle, narrator)?.message,
        faults: (oracle, narrator) => [find(oracle, narrator)!.fault],
        confirm: confirm?.(stage),
      };
      const searches = absence && patience.for === undefined && isOnDemand(stage);
      const asked = searches ? { within: patience.within ?? DEFAULT_WITHIN, for: ON_DEMAND_SEARCH } : patience;
      return whileProvoking(stage, demands, () => awaitCondition(stage, condition, asked));
    },
  };
}

/** Without a `path`, any will do. */
function delivery(pair: Pair, dscp: number | undefined, path?: readonly string[]): Question {
  return {
    find: (oracle, narrator) => findUndelivered(oracle.withDscp(dscp), pair, path, narrator),
    demands: onePair(pair),
    confirm: (stage) => (oracle, stillHolds) => confirmPair(stage, oracle, { pair, dscp, path }, stillHolds),
  };
}

function tellShortfall(census: Census, share: number): string[] {
  const { lossy, lossyDelivered } = census;
  if (lossyDelivered >= lossyQuota(census, share)) return [];
  const needed = `oracle.optionalShare asks for ${formatPercent(share)} of those ${lossy}, and ${lossyDelivered} are delivered`;
  return [`most pairs are joined only by poor links; ${needed}`];
}

const converged = defineStep(
  "converged",
  () => z.strictObject({ expect: z.literal("converged"), ...patienceShape }),
  (patience) => ({
    title: "expect converged",
    async perform(stage) {
      // Of the moment that was judged, which the probes may have outlasted.
      let census: Census | undefined;
      const condition: Condition = {
        holds: (oracle) => oracle.converged(),
        problem(oracle, narrator) {
          census = takeCensus(oracle);
          const shortfall = tellShortfall(census, stage.plan.oracle.optionalShare);
          return [tellFaults(oracle.faults(), narrator), ...shortfall].join("\n");
        },
        async confirm(oracle, stillHolds) {
          const idle = await whyIdle(stage, (census = takeCensus(oracle)));
          if (idle !== undefined) return ({ when }) => ({ message: `nothing is at work${when}: ${idle}`, faults: [] });
          return confirmNetwork(stage, oracle, stillHolds);
        },
      };
      const outcome = await whileProvoking(stage, faultyPairs, () => awaitCondition(stage, condition, patience));
      if (outcome.passed) stage.convergedAt ??= outcome.heldSince;
      const { required, optional, delivered, parts } = (census ??= takeCensus(stage.oracle()));
      const counts = {
        requiredPairs: required,
        optionalPairs: optional,
        deliveredPairs: delivered,
        parts: parts.length,
      };
      const message = `${outcome.message}${outcome.passed ? "; " : "\nby the routes, "}${tellCensus(census)}`;
      return { ...outcome, message, measured: { ...outcome.measured, ...counts } };
    },
  }),
);

const optimal = defineStep(
  "optimal",
  () =>
    z.strictObject({
      expect: z.union([z.literal("optimal"), z.strictObject({ optimal: percentage })]),
      ...patienceShape,
    }),
  ({ expect, ...patience }) => {
    const tolerance = expect === "optimal" ? 0 : expect.optimal;
    const title = tolerance > 0 ? `paths within ${Number((100 * tolerance).toFixed(2))}% of optimal` : "optimal paths";
    const find: Finder = (oracle, narrator) => {
      let found = findCostlyPath(oracle, tolerance, narrator);
      for (const [dscp, topology] of oracle.topologies)
        found ??= findCostlyPath(topology, tolerance, { ...narrator, when: withDscp(dscp) + narrator.when });
      return found;
    };
    return conditionStep(title, { find, demands: faultyPairs }, patience);
  },
);

const inFamily = (only: Family | undefined): string => (only ? ` in ${FAMILY_NAME[only]}` : "");

const withDscp = (dscp: number | undefined): string => (dscp === undefined ? "" : ` with DSCP ${dscp}`);

const path = defineStep(
  "path",
  ({ node }) =>
    z.strictObject({
      expect: z.strictObject({
        path: z.array(node).min(2),
        to: network.optional(),
        family: family.optional(),
        dscp: dscpSchema().optional(),
      }),
      ...patienceShape,
    }),
  ({ expect: { path: nodes, to, family: only, dscp }, ...patience }, reading) => {
    const names = nodes.map(({ name }) => name);
    if (new Set(names).size < names.length) reading.fail("a path names each node once", "expect", "path");
    const pair = pairOf(nodes[0]!, to ?? nodes.at(-1)!, only, reading, "expect");
    const title = `path ${names.join(" -> ")}${to ? ` to ${withLength(to)}` : ""}${inFamily(only)}`;
    return conditionStep(title + withDscp(dscp), delivery(pair, dscp, names), patience);
  },
);

/** `[a, d]`, or `[a, 192.0.2.0/24]`. */
function reachExpectation(key: "reachable" | "unreachable"): StepKind {
  return defineStep(
    key,
    ({ node }) =>
      z.strictObject({
        expect: z.strictObject({
          [key]: z.tuple([node, text]),
          family: family.optional(),
          dscp: dscpSchema().optional(),
        }),
        ...patienceShape,
      }),
    ({ expect, ...patience }, reading) => {
      const [source, named] = expect[key] as [PlannedNode, string];
      const only = expect.family as Family | undefined;
      const dscp = expect.dscp as number | undefined;
      const pair = pairOf(source, readFarEnd(named, reading, "expect", key, 1), only, reading, "expect");
      const find: Finder = (oracle, narrator) => findReachable(oracle.withDscp(dscp), pair, narrator);
      return conditionStep(
        `${named} ${key} from ${source.name}${inFamily(only)}${withDscp(dscp)}`,
        key === "reachable" ? delivery(pair, dscp) : { find, demands: onePair(pair), absence: true },
        patience,
      );
    },
  );
}

export const ROUTE_EXPECTATIONS = [
  converged,
  optimal,
  path,
  reachExpectation("reachable"),
  reachExpectation("unreachable"),
];

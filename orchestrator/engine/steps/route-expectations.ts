// Expectations on the kernels' routing tables.
import * as z from "zod";
import { dscpSchema } from "../../../daemon/input/dscp.js";
import { family, network, percentage } from "../../../daemon/input/values.js";
import { type Family, FAMILY_NAME, withLength } from "../../../daemon/wire/address.js";
import type { PlannedNode } from "../../model/topology.js";
import { type Census, lossyQuota, shortfall, takeCensus, tellCensus } from "../../oracle/census.js";
import { type Finding, stepFault } from "../../oracle/fault.js";
import { findCostlyPath, findReachable, findUndelivered, type Pair } from "../../oracle/pairs.js";
import type { Oracle } from "../../oracle/oracle.js";
import { formatPercent, type Narrator, tellFault, tellFaults } from "../../oracle/story.js";
import { span, text } from "../../scenario/notation.js";
import { confirmNetwork, confirmPair } from "../state/confirmation.js";
import { type Demands, faultyPairs, isOnDemand, onePair, whileProbing } from "../state/discovery-probes.js";
import { refuteIfIdle } from "../state/idleness.js";
import type { LabState } from "../state/lab-state.js";
import { awaitCondition, type Condition, DEFAULT_WITHIN, type Timing } from "../state/waiting.js";
import { pairOf, readFarEnd } from "./flow-ends.js";
import { defineStep, type Step, type StepKind } from "./step.js";

export const timingShape = { within: span.optional(), for: span.optional() };

type Finder = (oracle: Oracle, narrator: Narrator) => Finding | undefined;

/** Long enough for a route discovery and its first retry. Until one has been tried, a missing route shows nothing. */
const ON_DEMAND_SEARCH = 3000;

interface Question {
  find: Finder;
  demands: Demands;
  /** It asks that packets do not arrive. */
  absence?: boolean;
  confirm?: (labState: LabState) => Condition["confirm"];
}

function conditionStep(title: string, { find, demands, absence, confirm }: Question, timing: Timing): Step {
  return {
    title: `expect ${title}`,
    perform(labState) {
      const condition: Condition = {
        problem: (oracle, narrator) => find(oracle, narrator)?.message,
        faults: (oracle, narrator) => [find(oracle, narrator)!.fault],
        confirm: confirm?.(labState),
      };
      const searches = absence && timing.for === undefined && isOnDemand(labState);
      const asked = searches ? { within: timing.within ?? DEFAULT_WITHIN, for: ON_DEMAND_SEARCH } : timing;
      return whileProbing(labState, demands, () => awaitCondition(labState, condition, asked));
    },
  };
}

/** Without a `path`, any will do. */
function delivery(pair: Pair, dscp: number | undefined, path?: readonly string[]): Question {
  return {
    find: (oracle, narrator) => findUndelivered(oracle.withDscp(dscp), pair, path, narrator),
    demands: onePair(pair),
    confirm: (labState) => (oracle, stillHolds) => confirmPair(labState, oracle, { pair, dscp, path }, stillHolds),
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
  () => z.strictObject({ expect: z.literal("converged"), ...timingShape }),
  (timing) => ({
    title: "expect converged",
    async perform(labState) {
      // Of the moment that was judged, which the probes may have outlasted.
      let census: Census | undefined;
      const condition: Condition = {
        holds: (oracle) => oracle.converged(),
        workAhead: (oracle) => oracle.checkAhead(),
        problem(oracle, narrator) {
          census = takeCensus(oracle);
          const tooFew = tellShortfall(census, labState.plan.oracle.optionalShare);
          return [tellFaults(oracle.faults(), narrator), ...tooFew].join("\n");
        },
        async confirm(oracle, stillHolds) {
          census = takeCensus(oracle);
          return (await refuteIfIdle(labState, census)) ?? confirmNetwork(labState, oracle, stillHolds);
        },
      };
      const outcome = await whileProbing(labState, faultyPairs, () => awaitCondition(labState, condition, timing));
      if (outcome.passed) labState.convergedAt ??= outcome.heldSince;
      const { required, optional, delivered, parts } = (census ??= takeCensus(labState.oracle()));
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
      ...timingShape,
    }),
  ({ expect, ...timing }) => {
    const tolerance = expect === "optimal" ? 0 : expect.optimal;
    const title = tolerance > 0 ? `paths within ${Number((100 * tolerance).toFixed(2))}% of optimal` : "optimal paths";
    const find: Finder = (oracle, narrator) => {
      let found = findCostlyPath(oracle, tolerance, narrator);
      for (const [dscp, topology] of oracle.topologies)
        found ??= findCostlyPath(topology, tolerance, { ...narrator, when: withDscp(dscp) + narrator.when });
      const [missing] = found ? [] : shortfall(oracle);
      return found ?? (missing && { message: tellFault(missing, narrator), fault: stepFault(missing) });
    };
    return conditionStep(
      title,
      { find, demands: faultyPairs, confirm: (labState) => (oracle) => refuteIfIdle(labState, takeCensus(oracle)) },
      timing,
    );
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
      ...timingShape,
    }),
  ({ expect: { path: nodes, to, family: only, dscp }, ...timing }, reading) => {
    const names = nodes.map(({ name }) => name);
    if (new Set(names).size < names.length) reading.fail("a path names each node once", "expect", "path");
    const pair = pairOf(nodes[0]!, to ?? nodes.at(-1)!, only, reading, "expect");
    const title = `path ${names.join(" -> ")}${to ? ` to ${withLength(to)}` : ""}${inFamily(only)}`;
    return conditionStep(title + withDscp(dscp), delivery(pair, dscp, names), timing);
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
        ...timingShape,
      }),
    ({ expect, ...timing }, reading) => {
      const [source, named] = expect[key] as [PlannedNode, string];
      const only = expect.family as Family | undefined;
      const dscp = expect.dscp as number | undefined;
      const pair = pairOf(source, readFarEnd(named, reading, "expect", key, 1), only, reading, "expect");
      const find: Finder = (oracle, narrator) => findReachable(oracle.withDscp(dscp), pair, narrator);
      return conditionStep(
        `${named} ${key} from ${source.name}${inFamily(only)}${withDscp(dscp)}`,
        key === "reachable" ? delivery(pair, dscp) : { find, demands: onePair(pair), absence: true },
        timing,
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

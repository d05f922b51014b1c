// Expectations on packets that really cross the network.
import * as z from "zod";
import { suggestion } from "../../../daemon/input/suggest.js";
import { family, formatDuration, network } from "../../../daemon/input/values.js";
import { FAMILY_NAME, familyOf } from "../../../daemon/wire/address.js";
import type { DatagramShape } from "../../model/flow.js";
import { findUndelivered, judgedFamilies } from "../../oracle/pairs.js";
import { formatSeconds } from "../../oracle/story.js";
import { span, text } from "../../scenario/notation.js";
import {
  breaches,
  describeDemands,
  describeFigures,
  describeGroupFigures,
  groupBreaches,
  type GroupDemands,
  type Limits,
  limitsShape,
  type MeasureName,
  MEASURES,
} from "../state/flow-limits.js";
import { groupEndsOf, probeFollowing } from "../state/flow-target.js";
import { DEFAULT_WITHIN } from "../state/waiting.js";
import { groupEndsShape, readEnds, readGroupEnds } from "./flow-ends.js";
import { DEFAULT_SIZE, flowName, SIZES } from "./flow-step.js";
import { defineStep, type Reading } from "./step.js";

// `expect: { multicast: ... }` sends short bursts to a group until one of them meets the limits. No table in the
// kernel tells when relays have been elected or a forwarding group has formed, so packets must.

const BURST = { packets: 10, interval: 20 } as const;
const PAUSE = 500;
const EACH_ONCE: Limits = { delivery: { min: 1, max: Infinity }, duplicates: { min: 0, max: 0 } };

const multicastExpectation = defineStep(
  "multicast",
  ({ node }) =>
    z.strictObject({
      expect: z.strictObject({
        multicast: z.tuple([node, text]),
        ...groupEndsShape(node),
        size: z.int().min(SIZES.min).max(SIZES.max).default(DEFAULT_SIZE.udp),
        ...limitsShape,
        transmitters: z.array(node.transform(({ name }) => name)).optional(),
      }),
      within: span.default(DEFAULT_WITHIN),
    }),
  ({ expect: { multicast, receivers, ttl, size, identical, transmitters, ...given }, within }, reading) => {
    const [from, to] = multicast;
    const fail = (message: string): never => reading.fail(message, "expect", "multicast");
    const target = readGroupEnds({ type: "udp", from, to, receivers, ttl }, { ...reading, fail });
    if (!target) return fail(`"${to}" is not a multicast group that routers relay`);
    const limits = { ...EACH_ONCE, ...given };
    const where = receivers ? ` at ${target.receivers.join(", ")}` : "";
    return {
      title: `expect ${identical ? "identical datagrams to " : ""}${to} from ${from.name}${where}: ${describeDemands(limits, transmitters)}`,
      async perform(labState) {
        for (const deadline = labState.now() + within; ; await labState.sleep(PAUSE)) {
          const ends = await groupEndsOf(labState, from.name, target);
          const shape = { type: "udp" as const, interval: BURST.interval, size, identical };
          const flow = await labState.flows.launch(shape, ends, BURST.packets * BURST.interval);
          const figures = await labState.until(flow.figures);
          const wrong = groupBreaches(limits, { transmitters }, figures);
          if (wrong.length > 0 && labState.now() < deadline) continue;
          const { group, ...measured } = figures;
          const verdict = wrong.length > 0 ? [`no burst met this in ${formatSeconds(within)}; of the last:`] : [];
          const message = [...verdict, ...wrong, describeGroupFigures(figures)].join("\n");
          return { passed: wrong.length === 0, message, measured, flow: figures };
        }
      },
    };
  },
);

const PROBE: DatagramShape = { type: "ping", interval: 200, size: DEFAULT_SIZE.ping, untilDelivered: true };

function checkReference(name: string, limited: MeasureName[], demands: GroupDemands, reading: Reading): void {
  const { declared } = reading.flows;
  const hint = suggestion(name, declared.keys()) || '; start it first with a "flow" step';
  const { type, receivers } = declared.get(name) ?? reading.fail(`no flow "${name}"${hint}`, "expect", "flow");
  const fitting = Object.entries(MEASURES).flatMap(([key, { types }]) =>
    types.some((one) => one === type || (one === "multicast" && receivers)) ? key : [],
  );
  for (const key of ["receivers", "transmitters"] as const)
    if (demands[key] && !receivers) reading.fail(`"${name}" goes to no group, and so has no ${key}`, "expect", key);
  const unknown = demands.receivers?.find((node) => !receivers!.includes(node));
  if (unknown) reading.fail(`"${unknown}" is not among the receivers of "${name}"`, "expect", "receivers");
  const offer = `give one or more of ${fitting.join(", ")}`;
  const inapplicable = limited.find((key) => !fitting.includes(key));
  if (inapplicable)
    reading.fail(`"${name}" is a ${type} flow, which has no ${inapplicable}; ${offer}`, "expect", inapplicable);
  if (limited.length === 0 && !demands.transmitters)
    reading.fail(`nothing is expected of "${name}"; ${offer}`, "expect");
}

const flow = defineStep(
  "flow",
  ({ node }) => {
    const names = z.array(node.transform(({ name }) => name));
    const forGroups = { receivers: names.min(1).optional(), transmitters: names.optional() };
    return z.strictObject({ expect: z.strictObject({ flow: flowName, ...limitsShape, ...forGroups }) });
  },
  ({ expect: { flow: name, receivers, transmitters, ...limits } }, reading) => {
    const demands = { receivers, transmitters };

    const check = (): void => checkReference(name, Object.keys(limits) as MeasureName[], demands, reading);
    if (reading.path[0] === "timeline") reading.flows.postpone(check);
    else check();
    return {
      title: `expect flow ${name}${receivers ? ` at ${receivers.join(", ")}` : ""}: ${describeDemands(limits, transmitters)}`,
      async perform(labState) {
        if (reading.flows.declared.get(name)?.awaitable) await labState.flows.whenStarted(name);
        const figures = await labState.flows.finish(name, limits);
        const { group, ...measured } = figures;
        const wrong = group ? groupBreaches(limits, demands, figures) : breaches(limits, figures);
        const message = [...wrong, (group ? describeGroupFigures : describeFigures)(figures)].join("\n");
        return { passed: wrong.length === 0, message, measured, flow: figures };
      },
    };
  },
);

const ping = defineStep(
  "ping",
  ({ node }) =>
    z.strictObject({
      expect: z.strictObject({ ping: z.tuple([node, text]), family: family.optional(), in: network.optional() }),
      within: span.default(DEFAULT_WITHIN),
    }),
  ({ expect, within }, reading) => {
    const [from, to] = expect.ping;
    const only = expect.in === undefined ? expect.family : familyOf(expect.in);
    const { target: named, families } = readEnds({ from, to, family: only }, reading, "expect", "ping", 1);
    if (expect.in !== undefined && !("node" in named))
      reading.fail('"in" picks among the addresses of a node', "expect", "in");
    if (only !== (expect.family ?? only)) reading.fail(`${expect.in} is of the other family`, "expect", "in");
    const target = "node" in named ? { ...named, inside: expect.in } : named;
    return {
      title: `expect ${to} to answer a ping from ${from.name}${expect.family ? ` in ${FAMILY_NAME[expect.family]}` : ""}`,
      async perform(labState) {
        const start = labState.now();
        const judged = judgedFamilies(labState.oracle(), { source: from.name, target, families });
        const answers = await labState.until(
          Promise.all(
            judged.map(async (family) => {
              const { ends, figures } = await probeFollowing(
                labState,
                { from: from.name, target, family },
                PROBE,
                within,
              );
              return { family, address: ends.address, roundTrip: figures.meanLatencySeconds, figures };
            }),
          ),
        );
        const silent = answers.filter(({ roundTrip }) => roundTrip === undefined);
        if (silent.length === 0) {
          return {
            passed: true,
            message: answers
              .map(({ address, roundTrip }) => `${address} answered in ${formatDuration(1000 * roundTrip!)}`)
              .join(", "),
            measured: Object.fromEntries(answers.map(({ family, roundTrip }) => [`${family}Seconds`, roundTrip!])),
          };
        }
        const pair = { source: from.name, target, families: silent.map(({ family }) => family) };
        const story = findUndelivered(labState.oracle(), pair, undefined, labState.narrator(start))?.message;
        const who = silent.map(({ address }) => address).join(" and ");
        const reason = story ?? "the routes there are sound, so look at the links and at the way back";
        const message = `${who} did not answer ${from.name} in ${formatSeconds(within)}\n${reason}`;
        return { passed: false, message, flow: silent[0]!.figures };
      },
    };
  },
);

export const TRAFFIC_EXPECTATIONS = [flow, ping, multicastExpectation];

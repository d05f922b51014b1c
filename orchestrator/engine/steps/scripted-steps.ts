// Steps that take time. In the timeline they run beside the others.
import * as z from "zod";
import { probability } from "../../../daemon/input/values.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { independentLoss } from "../../model/link-settings.js";
import { pick, type Random, randomStream } from "../../model/random.js";
import { type Direction, nameOfInterface, type PlannedNode } from "../../model/topology.js";
import { formatSeconds } from "../../oracle/story.js";
import { oneOrMany, positiveSpan, span } from "../../scenario/notation.js";
import type { LabState } from "../state/lab-state.js";
import { intervalTimer } from "../state/waiting.js";
import { defineStep, summarize } from "./step.js";

const RAMP_TICK: Millis = 250;

const waitStep = defineStep(
  "wait",
  () => z.strictObject({ wait: z.union([z.literal("timeline"), span]) }),
  ({ wait }) =>
    wait === "timeline"
      ? { title: "wait for the timeline", perform: (labState) => labState.timelineDone }
      : { title: `wait ${formatSeconds(wait)}`, perform: (labState) => labState.sleep(wait) },
);

const flapStep = defineStep(
  "flap",
  ({ link }) =>
    z.strictObject({
      flap: z.strictObject({ link, down: positiveSpan, up: positiveSpan, times: z.int().min(1).max(1e6) }),
    }),
  ({ flap: { link, down, up, times } }, { written }) => ({
    title: `flap ${link.text}, ${summarize(written.flap, "link")}`,
    async perform(labState) {
      const until = intervalTimer(labState, `a flap of ${link.text}`);
      const turn = (how: "cut" | "restore"): Promise<void> =>
        labState.act(`${how} ${link.text}`, () =>
          labState.changeLinks((links) => link.directions.forEach((direction) => links[how](direction))),
        );
      for (let round = 0; round < times; round++) {
        await until(round * (down + up), round * (down + up) + down);
        await turn("cut");
        await until(round * (down + up) + down);
        await turn("restore");
      }
    },
  }),
);

const rampStep = defineStep(
  "ramp",
  ({ link }) =>
    z.strictObject({ ramp: z.strictObject({ link, loss: z.tuple([probability, probability]), over: positiveSpan }) }),
  (
    {
      ramp: {
        link,
        loss: [first, last],
        over,
      },
    },
    { written },
  ) => ({
    title: `ramp ${link.text}, ${summarize(written.ramp, "link")}`,
    acts: true,
    async perform(labState) {
      const until = intervalTimer(labState, `the ramp of ${link.text}`);
      const ticks = Math.ceil(over / RAMP_TICK);
      for (let tick = 0; tick <= ticks; tick++) {
        await until((over * tick) / ticks);
        const loss = independentLoss(tick === ticks ? last : first + ((last - first) * tick) / ticks);
        await labState.changeLinks((links) => link.directions.forEach((direction) => links.set(direction, { loss })));
      }
    },
  }),
);

export const SCRIPTED_STEPS = [waitStep, flapStep, rampStep];

// Random faults from the scenario's seed. Each is undone after a while, and all by the end of the step.

const FAULTS = ["cut", "one-way", "stop", "kill", "freeze"] as const;

interface ChurnFault {
  /** Nothing else is done to the same thing until this is undone. */
  subject: string;
  title: string;
  begin(): Promise<void> | void;
  end(): Promise<void> | void;
}

type Choose = (labState: LabState, nodes: readonly PlannedNode[], random: Random) => ChurnFault | undefined;

const linkFault =
  (bothWays: boolean): Choose =>
  (labState, nodes, random) => {
    // From the plan, not from what is up just now, so that the choice does not depend on timing.
    const candidates = labState.plan.links.length > 0 ? labState.plan.links : labState.links.active();
    const names = new Set(nodes.map(({ name }) => name));
    const link = pick(
      random,
      candidates.filter(({ from, to }) => names.has(from.node) && names.has(to.node)),
    );
    if (!link) return undefined;
    const { from, to } = link;
    const directions: Direction[] = bothWays ? [link, { from: to, to: from }] : [link];
    const turn = (how: "cut" | "restore") => () =>
      labState.changeLinks((links) => directions.forEach((direction) => links[how](direction, "churn")));
    const subject = [from, to].map(nameOfInterface).sort().join(" ");
    return {
      subject,
      title: `cut ${from.node} ${bothWays ? "--" : "->"} ${to.node}`,
      begin: turn("cut"),
      end: turn("restore"),
    };
  };

const routerFault =
  (how: "stop" | "kill" | "freeze"): Choose =>
  ({ routers, plan }, nodes, random) => {
    const node = pick(
      random,
      nodes.filter(({ name }) => plan.routers.has(name)),
    );
    if (!node || routers.stateOf(node.name) !== "running") return undefined;
    return {
      subject: node.name,
      title: `${how} ${node.name}`,
      begin: () => (how === "freeze" ? routers.freeze(node, true) : routers.stop(node, how)),
      end() {
        // Another step may have dealt with it meanwhile.
        if (routers.stateOf(node.name) !== (how === "freeze" ? "frozen" : "stopped")) return;
        return how === "freeze" ? routers.freeze(node, false) : routers.start(node);
      },
    };
  };

const CHOOSERS: Record<(typeof FAULTS)[number], Choose> = {
  cut: linkFault(true),
  "one-way": linkFault(false),
  stop: routerFault("stop"),
  kill: routerFault("kill"),
  freeze: routerFault("freeze"),
};

export const churnStep = defineStep(
  "churn",
  ({ node }) =>
    z.strictObject({
      churn: z.strictObject({
        for: positiveSpan,
        every: positiveSpan.default(2000),
        lasting: positiveSpan.default(10_000),
        faults: oneOrMany(z.enum(FAULTS))
          .refine((kinds) => kinds.length > 0, "name at least one")
          .default(["cut"]),
        nodes: z.array(node).min(1).optional(),
      }),
    }),
  ({ churn }, { path, references, written }) => ({
    title: `churn for ${(written.churn as { for: string }).for}: ${churn.faults.join(", ")}`,
    async perform(labState) {
      const { nodes = [...references.topology.nodes.values()] } = churn;
      const random = randomStream(labState.plan.seed, `churn ${path.join(".")}`);
      const around = (mean: number): number => mean * (0.5 + random());
      const until = intervalTimer(labState, "a fault of the churn");
      const busyUntil = new Map<string, number>();
      const underWay: Promise<void>[] = [];
      const play = async (injected: ChurnFault, end: number): Promise<void> => {
        await labState.act(injected.title, () => injected.begin());
        await until(end);
        await labState.act(`undo ${injected.title}`, () => injected.end());
      };
      for (let at = around(churn.every); at < churn.for; at += around(churn.every)) {
        await until(at);
        const end = Math.min(churn.for, at + around(churn.lasting));
        const injected = CHOOSERS[pick(random, churn.faults)!](labState, nodes, random);
        if (!injected || at < (busyUntil.get(injected.subject) ?? 0)) continue;
        busyUntil.set(injected.subject, end + churn.every / 2);
        underWay.push(play(injected, end));
        labState.beside(underWay.at(-1)!);
      }
      await Promise.all([...underWay, until(churn.for)]);
      return { passed: true, message: `${underWay.length} faults`, measured: { faults: underWay.length } };
    },
  }),
);

import * as z from "zod";
import { contradictionIn, TRAFFIC_KINDS } from "../../model/link-settings.js";
import { impairmentShape, type LinkChange } from "../../scenario/schema.js";
import { point } from "../../scenario/mobility-schema.js";
import { oneOrMany } from "../../scenario/notation.js";
import type { NamedDirections } from "../../scenario/references.js";
import { defineStep, type Reading, type Step, type StepKind, summarize } from "./step.js";

function switchStep(key: "cut" | "restore"): StepKind {
  return defineStep(
    key,
    ({ link }) => z.strictObject({ [key]: oneOrMany(link), only: z.enum(TRAFFIC_KINDS).optional() }),
    (written) => {
      const named = written[key] as NamedDirections[];
      const only = written.only as (typeof TRAFFIC_KINDS)[number] | undefined;
      return {
        title: `${key} ${named.map(({ text }) => text).join(", ")}${only ? ` for ${only}` : ""}`,
        acts: true,
        perform: (labState) =>
          labState.changeLinks((links) => {
            for (const direction of named.flatMap(({ directions }) => directions)) links[key](direction, only);
          }),
      };
    },
  );
}

function changeStep(key: "set" | "connect", link: NamedDirections, change: LinkChange, reading: Reading): Step {
  for (const { from, to } of link.directions) {
    if ((from.peers ?? to.peers) && !from.peers?.some(({ mac }) => mac === to.mac))
      reading.fail(
        "the end of a tunnel has only the peers that it starts with; declare the link, and cut it at first",
        key,
      );
  }
  const foreseen = reading.references.foresee(link.directions, change);
  if (foreseen) reading.fail(foreseen, key);
  const settings = Object.keys(change).length > 0 ? ` to ${summarize(reading.written[key], "link")}` : "";
  return {
    title: `${key} ${link.text}${settings}`,
    acts: true,
    async perform(labState) {
      // Reading cannot know how the timeline and the steps will interleave.
      for (const direction of link.directions) {
        const contradiction = contradictionIn({ ...labState.links.settingsOf(direction), ...change });
        if (contradiction) throw new Error(contradiction);
        if (key === "connect") labState.testbed.checkLink?.(direction);
      }
      await labState.changeLinks((links) => link.directions.forEach((direction) => links[key](direction, change)));
    },
  };
}

const setStep = defineStep(
  "set",
  ({ link }) => z.strictObject({ set: z.strictObject({ link, ...impairmentShape }) }),
  ({ set: { link, ...change } }, reading) => {
    if (Object.keys(change).length === 0)
      reading.fail(`give something to set: ${Object.keys(impairmentShape).join(", ")}`, "set");
    return changeStep("set", link, change, reading);
  },
);

const connectStep = defineStep(
  "connect",
  ({ newLink: link }) =>
    z.strictObject({
      connect: z.union([link.transform((only) => ({ link: only })), z.strictObject({ link, ...impairmentShape })]),
    }),
  ({ connect: { link, ...change } }, reading) => changeStep("connect", link, change, reading),
);

const partitionStep = defineStep(
  "partition",
  ({ node }) => z.strictObject({ partition: z.array(oneOrMany(node)).min(1) }),
  ({ partition }, reading) => {
    const listed = partition.map((group) => group.map(({ name }) => name));
    // A flat list is one group, set apart from all the rest.
    const groups = (reading.written.partition as unknown[]).some(Array.isArray) ? listed : [listed.flat()];
    const names = groups.flat();
    const twice = names.find((name, index) => names.indexOf(name) !== index);
    if (twice) reading.fail(`"${twice}" is named twice`, "partition");
    if (groups.length === 1 && names.length === reading.references.topology.nodes.size)
      reading.fail("every node is on the same side", "partition");
    return {
      title: `partition ${groups.map((group) => group.join(" ")).join(" | ")}`,
      acts: true,
      perform: (labState) => labState.changeLinks((links) => links.partition(groups)),
    };
  },
);

const healStep = defineStep(
  "heal",
  () => z.strictObject({ heal: z.literal([null, true]) }),
  () => ({ title: "heal", acts: true, perform: (labState) => labState.changeLinks((links) => links.partition([])) }),
);

const moveStep = defineStep(
  "move",
  ({ node }) => z.strictObject({ move: z.strictObject({ node, to: point }) }),
  ({ move: { node, to } }, reading) => {
    if (!reading.mobility?.trajectories.has(node.name)) reading.fail(`"${node.name}" has no position`, "move", "node");
    return {
      title: `move ${node.name} to ${to.join(", ")}`,
      acts: true,
      perform: (labState) => labState.moveNode(node.name, to),
    };
  },
);

export const LINK_STEPS = [
  switchStep("cut"),
  switchStep("restore"),
  setStep,
  connectStep,
  partitionStep,
  healStep,
  moveStep,
];

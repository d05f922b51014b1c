// Steps that act on a node's kernel: its interfaces, addresses and routes.
import * as z from "zod";
import { type Family, FAMILY_NAME, familyOf, withLength } from "../../../daemon/wire/address.js";
import { nameOfInterface, type PlannedInterface } from "../../model/topology.js";
import type { InterfaceChange } from "../../runtimes/common/testbed.js";
import { oneOrMany, text } from "../../scenario/notation.js";
import { interfaceAddress, routeShape } from "../../scenario/schema.js";
import { resolveRoute } from "../../scenario/static-routes.js";
import type { LabState } from "../state/lab-state.js";
import { defineStep, type Reading, type StepKind } from "./step.js";

/** The kernel drops these with their interface, and they have no daemon to bring them back. */
async function restoreRoutes(labState: LabState, target: PlannedInterface, families: readonly Family[]): Promise<void> {
  for (const route of labState.plan.nodes.get(target.node)!.routes) {
    if (route.via?.interfaceName === target.name && families.includes(familyOf(route.destination)))
      await labState.testbed.node(target.node).changeRoute("add", route);
  }
}

/** To IPv4, an interface that loses its last address has gone down, and its first brings it up. */
function isUpWithoutIpv4(labState: LabState, target: PlannedInterface): boolean {
  const found = labState.testbed.node(target.node).kernel.interfaces.find(({ name }) => name === target.name);
  return found?.up === true && !found.addresses.some((address) => familyOf(address) === "ipv4");
}

async function changeInterface(labState: LabState, target: PlannedInterface, change: InterfaceChange): Promise<void> {
  const node = labState.testbed.node(target.node);
  const end = await labState.beginConfiguring(target.node);
  await labState.inTurn(() => node.changeInterface(target, change)).finally(end);
  if (change === "up" || change === "create") await restoreRoutes(labState, target, ["ipv4", "ipv6"]);
}

/** Unplugging a link takes the carrier from both ends, so neither may have another link. */
function endsOf(written: string, key: string, reading: Reading): PlannedInterface[] {
  const { references, source, path } = reading;
  const { directions } = source.parse(references.link, written, [...path, key]);
  const ends = [...new Set(directions.flatMap(({ from, to }) => [from, to]))];
  for (const end of ends) {
    const other = references.linksOf(end.node).find(({ from, to }) => from === end && !ends.includes(to));
    if (other)
      reading.fail(
        `${nameOfInterface(end)} also reaches "${other.to.node}"; ${key} the interface, or cut the link`,
        key,
      );
  }
  return ends;
}

function interfaceStep(change: InterfaceChange): StepKind {
  return defineStep(
    change,
    () => z.strictObject({ [change]: z.union([text, z.array(text)]).nullable() }),
    ({ [change]: written }, reading) => {
      const isLink =
        (change === "plug" || change === "unplug") && typeof written === "string" && /--|->|<-/.test(written);
      const targets = isLink
        ? endsOf(written, change, reading)
        : reading.source.parse(oneOrMany(reading.references.interface), written, [...reading.path, change]);
      return {
        title: `${change} ${targets.map(nameOfInterface).join(", ")}`,
        acts: true,
        async perform(labState) {
          for (const target of targets) await changeInterface(labState, target, change);
        },
      };
    },
  );
}

const addressStep = defineStep(
  "address",
  (references) => {
    const addresses = oneOrMany(interfaceAddress).default([]);
    return z.strictObject({
      address: z.strictObject({ node: references.interface, add: addresses, remove: addresses }),
    });
  },
  ({ address: { node: target, add, remove } }, reading) => {
    if (add.length + remove.length === 0) reading.fail('give an address to "add" or to "remove"', "address");
    const { families } = reading.references.topology.nodes.get(target.node)!;
    const foreign = [...add, ...remove].find((address) => !families.includes(familyOf(address)));
    if (foreign) reading.fail(`"${target.node}" has no ${FAMILY_NAME[familyOf(foreign)]}`, "address");
    const changes = [
      ...add.map((address) => ["add", address] as const),
      ...remove.map((address) => ["remove", address] as const),
    ];
    return {
      title: `${changes.map((change) => change.join(" ")).join(", ")} on ${nameOfInterface(target)}`,
      acts: true,
      async perform(labState) {
        const end = await labState.beginConfiguring(target.node);
        const revives = isUpWithoutIpv4(labState, target) && add.some((address) => familyOf(address) === "ipv4");
        try {
          for (const [action, address] of changes)
            await labState.testbed.node(target.node).changeAddress(target.name, action, address);
        } finally {
          await end();
        }
        if (revives) await restoreRoutes(labState, target, ["ipv4"]);
      },
    };
  },
);

const routeStep = defineStep(
  "route",
  ({ node }) => z.strictObject({ route: z.strictObject({ node, ...routeShape, remove: z.boolean().default(false) }) }),
  ({ route: { node, remove, ...written } }, reading) => {
    const target = `${withLength(written.to)} on ${node.name}`;
    const fail = (message: string): never => reading.fail(message, "route");
    if (!remove) {
      const route = resolveRoute(reading.references, node, written, fail);
      const title = written.via ? `route ${target} via ${written.via.node}` : `black-hole ${target}`;
      return { title, acts: true, perform: ({ testbed }) => testbed.node(node.name).changeRoute("add", route) };
    }
    if (written.via || written.blackhole) fail('a route is removed by "to" and, if need be, "metric"');
    return {
      title: `remove the route to ${target}`,
      acts: true,
      async perform(labState) {
        const { testbed } = labState;
        await labState.catchUp();
        testbed.sync();
        const own = testbed.node(node.name);
        const found = own.kernel.routes
          .routesTo(written.to)
          .find(({ metric }) => (written.metric ?? metric) === metric);
        if (!found) throw new Error(`there is no route to ${target}`);
        await own.changeRoute("remove", { destination: written.to, via: undefined, metric: found.metric });
      },
    };
  },
);

const CHANGES: InterfaceChange[] = ["down", "up", "remove", "create", "unplug", "plug"];

export const INTERFACE_STEPS = [...CHANGES.map(interfaceStep), addressStep, routeStep];

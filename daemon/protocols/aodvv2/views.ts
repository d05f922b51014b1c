// AODVv2's sets, for manetctl.
import { withLength } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { secondsUntil } from "../common/views.js";
import type { Protocol, Row } from "../host/context.js";
import type { Parts } from "./parts.js";
import type { Discoveries } from "./route-discovery.js";
import type { RouteErrors } from "./route-errors.js";
import type { LocalRoute, Way } from "./route-set.js";

function seconds(time: Millis): number | null {
  return time < Infinity ? Math.round(time / 100) / 10 : null;
}

/** `alone` gives AODVv2 the common names too, where no other protocol has them. */
export function aodvv2Views(
  parts: Parts & { readonly errors: RouteErrors; readonly discoveries: Discoveries },
  alone: { routes: boolean; neighbors: boolean },
): Protocol["views"] {
  const { context, clients, sequence, neighbors, routes, requests, errors, discoveries, outbox } = parts;
  const now = (): Millis => context.clock.now();
  const routeRow = (route: LocalRoute, way: Way): Row => ({
    destination: withLength(route.prefix),
    nextHop: way.nextHop.address,
    interface: way.nextHop.interfaceName,
    state: way === route ? routes.stateOf(route) : "unconfirmed",
    metric: way.metric,
    sequence: routes.sequenceOf(way),
    idleSeconds: way === route ? seconds(now() - route.usedAt) : null,
    precursors: [...((way === route && route.precursors) || [])].map(({ address }) => address),
  });
  const routeRows = (): Row[] => {
    routes.installed.readUse(0);
    return routes.all().flatMap((route) => [route, route.candidate ?? []].flat().map((way) => routeRow(route, way)));
  };
  const neighborRows = (): Row[] =>
    neighbors.all().map((neighbor) => ({
      address: neighbor.address,
      interface: neighbor.interfaceName,
      state: neighbors.stateOf(neighbor),
      blacklistedSeconds: secondsUntil(neighbor.blacklistedUntil, context.clock),
    }));
  return {
    ...(alone.routes && { routes: () => routeRows().filter(({ state }) => state === "active" || state === "idle") }),
    ...(alone.neighbors && { neighbors: neighborRows }),
    aodvv2: () => [
      {
        interfaces: [...parts.interfaceNames],
        sequence: sequence.last,
        silentSeconds: secondsUntil(sequence.trustedFrom, context.clock),
        queued: outbox.length,
      },
    ],
    "aodvv2-routes": routeRows,
    "aodvv2-neighbors": neighborRows,
    "aodvv2-clients": () => clients.all().map(({ prefix, cost }) => ({ prefix: withLength(prefix), cost })),
    "aodvv2-requests": () =>
      requests.all().map(({ origin, target, sequence, metric, heardAt, reply }) => {
        const ageSeconds = seconds(now() - heardAt);
        return { origin: withLength(origin), target, sequence, metric, answered: reply !== undefined, ageSeconds };
      }),
    "aodvv2-errors": () =>
      errors.sent.members().map((key) => {
        const [unreachable = "", packetSource = ""] = key.split(" ");
        return { unreachable: withLength(unreachable), packetSource };
      }),
    "aodvv2-discoveries": () => [
      ...[...discoveries.underWay.values()].map(({ target, client, attempts, held }) => {
        return { target, state: client ? "searching" : "confirming", attempts, packets: held.all.length };
      }),
      ...discoveries.heldDown.members().map((target) => ({ target, state: "held down", attempts: null, packets: 0 })),
    ],
  };
}

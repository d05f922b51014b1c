// The imported network as a scenario file holds it.
import { formatDuration } from "../../daemon/input/values.js";
import { FAMILIES } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { Point } from "../model/wifi.js";
import { SCENARIO_VERSION } from "../scenario/schema.js";
import { DEFAULT_INTERFACE } from "../scenario/notation.js";
import type { Waypoint } from "../scenario/movement.js";
import { noteGateways, withDefaultRoutes } from "./gateways.js";
import { InterfaceNames, nameNodes } from "./identities.js";
import type { SettledLink } from "./merge-links.js";
import type { End, Survey, SurveyedNode } from "./reading/survey.js";
import { type FlatNetwork, placeOf, toCentimetres } from "./shared-media.js";
import { addressNodes, onlyFamily, writeInterfaces } from "./written-addresses.js";
import { writeChannels } from "./written-channels.js";
import { differences, writeLinks, type WrittenSettings } from "./written-links.js";
import { atTheStart, writeTimeline } from "./written-timeline.js";

/** Field networks are large and lossy, and a run ends as soon as it has converged. */
const CONVERGENCE_TIMEOUT = "5min";

const WIFI = /wi-?fi|wireless|wlan|radio|802\.?11/i;

/** A mesh measures its links with broadcasts, which are sent once. */
const WIFI_RETRIES = { retries: 6 };

export function writeScenario(
  network: FlatNetwork,
  name: string,
  times: Millis[],
  { notes, options, isFromMesh }: Survey,
): Record<string, unknown> {
  const { anonymize = false } = options;
  const { mobile } = network;
  const nodes = [...network.nodes.values()];
  const names = nameNodes(nodes, anonymize, notes);
  const addressing = addressNodes(nodes, anonymize, notes);
  const families = onlyFamily(nodes, [...addressing.values()], notes);
  noteGateways(nodes, notes);
  const channels = writeChannels(network, names, notes);
  const interfaces = new InterfaceNames(channels.interfaces, anonymize);
  const endText = (end: End): string => {
    const own = interfaces.of(end);
    return own === DEFAULT_INTERFACE ? names.get(end.node)! : `${names.get(end.node)}:${own}`;
  };
  const { defaults } = channels;
  const fixed = network.links.filter(({ medium }) => !channels.media.has(medium));
  // An emulator's channel loses what its file says, and no less.
  const isWifi = ({ type, medium }: SettledLink): boolean =>
    !medium && (type === undefined ? isFromMesh : WIFI.test(type));
  const allWifi = !mobile && fixed.length > 0 && fixed.every(isWifi);
  if (fixed.some(isWifi)) notes.remark("assumed", "Wi-Fi links try a unicast frame seven times");
  const extras = (link: SettledLink): WrittenSettings => (isWifi(link) && !allWifi ? WIFI_RETRIES : {});
  const links = writeLinks(fixed.map(atTheStart), { endText, defaults, notes, extras });
  const oneInterface = (end: End): string =>
    interfaces.countAt(end.node) > 1 ? `${names.get(end.node)}:${interfaces.of(end)}` : endText(end);
  const timeline = writeTimeline(fixed, times, oneInterface, notes);
  const linked = new Set(fixed.flatMap(({ from, to }) => [from.node, to.node]));

  let restsAt = 0;
  const described = nodes.flatMap((node): [string, object][] => {
    const { addresses, networks } = addressing.get(node.id)!;
    const waypoints = channels.placed.has(node.id) ? tidyWaypoints(node) : undefined;
    restsAt = Math.max(restsAt, waypoints?.at(-1)?.at ?? 0);
    const written = withoutEmpty({
      ...writeInterfaces(node, anonymize ? [] : addresses, interfaces),
      networks: withDefaultRoutes(node, networks, families ?? FAMILIES),
      position: waypoints && placeOf(node),
      waypoints: waypoints?.map(({ at, to }) => ({ at: formatDuration(at), to })),
    });
    return linked.has(node.id) && Object.keys(written).length === 0 ? [] : [[names.get(node.id)!, written]];
  });

  return withoutEmpty({
    version: SCENARIO_VERSION,
    name,
    families,
    defaults: withoutEmpty({ link: allWifi ? WIFI_RETRIES : defaults && differences(defaults) }),
    ...channels.keys,
    nodes: Object.fromEntries(described),
    links,
    timeline,
    steps: [
      ...(timeline.length > 0 ? [{ wait: "timeline" }] : []),
      ...(restsAt > 0 ? [{ wait: formatDuration(restsAt) }] : []),
      { expect: "converged", within: CONVERGENCE_TIMEOUT },
    ],
  });
}

function withoutEmpty(map: Record<string, object | string | number | undefined>): Record<string, unknown> {
  const kept = ([, value]: [string, unknown]): boolean =>
    typeof value === "object" ? Object.keys(value!).length > 0 : value !== undefined;
  return Object.fromEntries(Object.entries(map).filter(kept));
}

/** In whole milliseconds and centimetres, each later than the last, and without those that say nothing. */
function tidyWaypoints(node: SurveyedNode): Waypoint[] {
  const tidy: Waypoint[] = [{ at: 0, to: placeOf(node) }];
  const isAt = (place: Point, waypoint: Waypoint | undefined): boolean => String(place) === String(waypoint?.to);
  for (const waypoint of node.track?.waypoints ?? []) {
    const [at, to] = [Math.round(waypoint.at), waypoint.to.map(toCentimetres) as Point];
    if (isAt(to, tidy.at(-1)) && at <= tidy.at(-1)!.at) continue;
    if (isAt(to, tidy.at(-1)) && isAt(to, tidy.at(-2))) tidy.pop();
    tidy.push({ at: Math.max(at, tidy.at(-1)!.at + 1), to });
  }
  if (isAt(tidy.at(-1)!.to, tidy.at(-2))) tidy.pop();
  return tidy.slice(1);
}

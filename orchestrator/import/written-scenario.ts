// The imported network as a scenario file holds it.
import { formatDuration } from "../../daemon/input/values.js";
import { familyOf, withLength } from "../../daemon/wire/address.js";
import type { Point } from "../scenario/mobility-schema.js";
import { DEFAULT_INTERFACE } from "../scenario/notation.js";
import { SCENARIO_VERSION } from "../scenario/schema.js";
import type { Waypoint } from "../scenario/trajectory.js";
import { type Addressing, addressNodes } from "./addresses.js";
import { InterfaceNames, nameNodes } from "./names.js";
import type { End, Survey, SurveyedNode } from "./reading/survey.js";
import { type FlatNetwork, placeOf, toCentimetres } from "./shared-media.js";
import { differences, settingsOf, writeLinks } from "./written-links.js";

/** Field networks are large and lossy, and a run ends as soon as it has converged. */
const PATIENCE = "5min";

/** The RFCs' hold times are three intervals, which such a link misses every few minutes. A mesh of them never rests. */
const LOSSY_DELIVERY = 0.8;

/** olsrd2's defaults, which is what meshes in the field run on. */
const LONG_HOLD_TIMES = { nhdp: { helloHoldTime: "20s" }, olsrv2: { tcHoldTime: "5min" } };

export function writeScenario(network: FlatNetwork, name: string, { notes, options }: Survey): Record<string, unknown> {
  const { anonymize = false } = options;
  const { mobile } = network;
  const nodes = [...network.nodes.values()];
  const names = nameNodes(nodes, anonymize, notes);
  const addressing = addressNodes(nodes, anonymize, notes);
  const interfaces = new InterfaceNames(mobile?.radios ?? [], anonymize);
  const endText = (end: End): string => {
    const own = interfaces.of(end);
    return own === DEFAULT_INTERFACE ? names.get(end.node)! : `${names.get(end.node)}:${own}`;
  };
  // Links that come and go with distance take the scenario's default settings.
  const usual = mobile && settingsOf(mobile.medium.shared!.quality, notes);
  const fixed = network.links.filter(({ medium }) => !mobile || medium !== mobile.medium);
  const links = writeLinks(fixed, { endText, usual, notes });
  const linked = new Set(fixed.flatMap(({ from, to }) => [from.node, to.node]));

  const lossy = fixed.some(
    ({ forward, backward }) => Math.min(forward?.delivery ?? 1, backward?.delivery ?? 1) < LOSSY_DELIVERY,
  );
  if (lossy) notes.remark("assumed", "hold times of 20 s for HELLOs and 5 min for TCs, because some links are lossy");

  let restsAt = 0;
  const described = nodes.flatMap((node): [string, object][] => {
    const { addresses, networks } = addressing.get(node.id)!;
    const waypoints = mobile?.radios.has(node.id) ? tidyWaypoints(node) : undefined;
    restsAt = Math.max(restsAt, waypoints?.at(-1)?.at ?? 0);
    const written = withoutEmpty({
      ...(!anonymize && placeAddresses(node, addresses, interfaces)),
      networks,
      position: waypoints && placeOf(node),
      waypoints: waypoints?.map(({ at, to }) => ({ at: formatDuration(at), to })),
    });
    return linked.has(node.id) && Object.keys(written).length === 0 ? [] : [[names.get(node.id)!, written]];
  });

  return withoutEmpty({
    version: SCENARIO_VERSION,
    name,
    families: onlyFamily([...addressing.values()]),
    defaults: withoutEmpty({ config: lossy ? LONG_HOLD_TIMES : undefined, link: usual && differences(usual) }),
    mobility: mobile && { range: mobile.range },
    nodes: Object.fromEntries(described),
    links,
    steps: [...(restsAt > 0 ? [{ wait: formatDuration(restsAt) }] : []), { expect: "converged", within: PATIENCE }],
  });
}

function withoutEmpty(map: Record<string, object | string | number | undefined>): Record<string, unknown> {
  const kept = ([, value]: [string, unknown]): boolean =>
    typeof value === "object" ? Object.keys(value!).length > 0 : value !== undefined;
  return Object.fromEntries(Object.entries(map).filter(kept));
}

function placeAddresses({ id }: SurveyedNode, addresses: Addressing["addresses"], names: InterfaceNames): object {
  const own: string[] = [];
  const interfaces = new Map<string, { addresses: string[] }>();
  for (const { address, port } of addresses) {
    const name = port === undefined ? DEFAULT_INTERFACE : names.known({ node: id, port });
    if (name === DEFAULT_INTERFACE) own.push(withLength(address));
    else if (name)
      interfaces.set(name, { addresses: [...(interfaces.get(name)?.addresses ?? []), withLength(address)] });
  }
  return { addresses: own, interfaces: Object.fromEntries(interfaces) };
}

/** A network whose every node is known by one family's addresses ran only that family. */
function onlyFamily(all: Addressing[]): string[] | undefined {
  const families = new Set(
    all.flatMap(({ addresses, networks }) => [...addresses.map(({ address }) => address), ...networks]).map(familyOf),
  );
  return families.size === 1 && all.every(({ addresses }) => addresses.length > 0) ? [...families] : undefined;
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

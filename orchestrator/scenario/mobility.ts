// How nodes move, and who is in range of whom. Range and power belong to the sender, so unequal ones give one-way links.
import type { Source } from "../../daemon/input/source.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { LinkBudget } from "../medium/wifi/link-budget.js";
import { Propagation } from "../medium/wifi/propagation.js";
import { randomStream } from "../model/random.js";
import type { Direction, PlannedInterface, PlannedNode } from "../model/topology.js";
import type { Placement, Point } from "../model/wifi.js";
import { type Channel, channelsOf, wifiPath } from "./channels.js";
import { LIMITS } from "./limits.js";
import { MOBILITY_MODELS, mobilitySchema, type WrittenMobility } from "./mobility-schema.js";
import * as movement from "./movement.js";
import type { Trajectory } from "./movement.js";
import type { WrittenNode, WrittenScenario } from "./schema.js";

/** What distance does to a link. It has a rate if that comes of Wi-Fi's propagation. */
export interface Reception {
  loss: number;
  rate?: number;
}

export interface Radio {
  interface: PlannedInterface;
  trajectory: Trajectory;
  /** Nothing hears it beyond this. */
  range: number;
  /** The Wi-Fi model works out its signals, and so must know where it is. */
  propagates: boolean;
  heardAt(here: Point, there: Point): Reception | undefined;
}

export interface Mobility {
  /** The radios of each. */
  channels: Radio[][];
  /** By node. */
  trajectories: Map<string, Trajectory>;
  interval: Millis;
  /** After this, nothing moves. */
  restsAt: Millis;
}

export interface RadioLink extends Direction, Reception {}

type Described = [PlannedNode, WrittenNode];

/** With an area, every router that has no position gets a random one. */
export function hasRadio({ mobility }: WrittenScenario, node: WrittenNode): boolean {
  return node.position !== undefined || (mobility?.area !== undefined && node.gateway === undefined);
}

export function resolveMobility(source: Source, scenario: WrittenScenario, nodes: Described[]): Mobility | undefined {
  const written = scenario.mobility ?? mobilitySchema.parse({});
  const [model, second] = MOBILITY_MODELS.filter((key) => written[key]);
  if (second) source.fail(["mobility", second], `nodes move by one model, and "${model}" is given too`);
  if (model && !written.area) source.fail(["mobility", model], `${model} needs an "area" to move in`);
  if (written.manhattan && written.manhattan.block > Math.min(...written.area!))
    source.fail(["mobility", "manhattan"], 'the "area" must be at least one "block" each way');
  for (const [{ name }, node] of nodes) {
    const idle = (["range", "power", "waypoints"] as const).find((key) => node[key] !== undefined);
    if (idle && !hasRadio(scenario, node))
      source.fail(["nodes", name, idle], `"${idle}" needs a "position" for the node`);
  }
  const declared = channelsOf(scenario);
  const placed = nodes.filter(([, node]) => hasRadio(scenario, node));
  if (placed.length === 0) {
    for (const channel of declared) refuseIdleSettings(source, channel, []);
    const ranged = declared.find(({ range }) => range !== undefined)?.path;
    const path = scenario.mobility ? ["mobility"] : ranged;
    return path && source.fail(path, 'no node has a "position", and there is no "area" to place them in');
  }
  const roaming = model && written[model];
  const roamers = placed.filter(([, { waypoints }]) => roaming && !waypoints).map(([{ name }]) => name);
  const isOutside = (point: Point): boolean => point.some((value, axis) => value < 0 || value > written.area![axis]!);
  const stray =
    model &&
    model !== "randomWaypoint" &&
    placed.find(([, { position, waypoints }]) => position && !waypoints && isOutside(position));
  if (stray)
    source.fail(["nodes", stray[0].name, "position"], `${model} keeps nodes in the "area", and this is outside it`);
  const trajectories = new Map(
    placed.map(([{ name }, node]) => [
      name,
      movement.rewinding(() => trajectoryOf(scenario, written, name, node, roamers.indexOf(name))),
    ]),
  );
  const restsAt = placed.reduce(
    (latest, [, { waypoints }]) => Math.max(latest, waypoints?.at(-1)?.at ?? 0),
    roamers.length > 0 ? (roaming!.stop ?? Infinity) : 0,
  );
  const channels = declared.map((channel) => radiosOn(source, scenario.seed, channel, placed, trajectories));
  for (const [index, channel] of declared.entries()) refuseIdleSettings(source, channel, channels[index]!);
  const powerless = placed.find(
    ([{ name }, { power }]) =>
      power !== undefined && !channels.flat().some((radio) => radio.propagates && radio.interface.node === name),
  );
  if (powerless)
    source.fail(["nodes", powerless[0].name, "power"], '"power" is for a Wi-Fi channel that has no "range"');
  const mobility = { channels, trajectories, interval: written.interval, restsAt };
  let count = 0;
  for (const links = radioLinks(mobility, 0); !links.next().done;) {
    if (++count > LIMITS.directions)
      source.fail(["mobility"], `more than the limit of ${LIMITS.directions / 2} links are in range`);
  }
  return mobility;
}

function refuseIdleSettings(source: Source, { name, wifi, clear, path }: Channel, radios: readonly Radio[]): void {
  const propagates = radios.some((radio) => radio.propagates);
  if (propagates && clear !== 1)
    source.fail([...path, "clear"], '"clear" is a share of the "range", and there is none');
  const key = !propagates && wifi?.propagationKey;
  if (key) source.fail([...wifiPath(name), key], 'this has no effect unless nodes have positions, and no "range"');
}

/** `rank` is its place among the nodes that the scenario's model moves, or -1. */
function trajectoryOf(
  scenario: WrittenScenario,
  mobility: WrittenMobility,
  name: string,
  { position, waypoints = [] }: WrittenNode,
  rank: number,
): Trajectory {
  const { area, randomWaypoint, randomWalk, gaussMarkov, manhattan, group } = mobility;
  const random = randomStream(scenario.seed, `movement ${name}`);
  const origin = position ?? movement.randomPoint(area!, random);
  if (rank < 0) return movement.throughWaypoints(origin, waypoints);
  const endless = (): Trajectory => {
    if (randomWalk) return movement.randomWalk(origin, area!, randomWalk, random);
    if (gaussMarkov) return movement.gaussMarkov(origin, area!, gaussMarkov, random);
    if (manhattan) return movement.manhattan(origin, area!, manhattan, random);
    if (group) {
      const shared = randomStream(scenario.seed, `group ${Math.floor(rank / group.size)}`);
      return movement.inGroup(movement.steadyWaypoint(area!, group, shared), area!, group, random);
    }
    // A seed that is stored with a scenario of the first format, which had no Wi-Fi, must give the same movement.
    const { steady = channelsOf(scenario).some(({ wifi }) => wifi) } = randomWaypoint!;
    return steady && !position
      ? movement.steadyWaypoint(area!, randomWaypoint!, random)
      : movement.randomWaypoint(origin, area!, randomWaypoint!, random);
  };
  const trajectory = endless();
  const { stop = Infinity } = (randomWaypoint ?? randomWalk ?? gaussMarkov ?? manhattan ?? group)!;
  return (time) => trajectory(Math.min(time, stop));
}

function radiosOn(
  source: Source,
  seed: number,
  channel: Channel,
  placed: Described[],
  trajectories: ReadonlyMap<string, Trajectory>,
): Radio[] {
  const { wifi, clear } = channel;
  const isDefault = channel.path[0] === "mobility";
  const members = placed.flatMap(([{ name, interfaces }, node]) => {
    const own = interfaces.find((candidate) => candidate.name === channel.name);
    const range = (isDefault ? node.range : undefined) ?? channel.range;
    if (own?.wifi && !wifi)
      source.fail(
        ["links"],
        `a link cannot join two channels: it puts ${name}:${own.name} on the Wi-Fi channel ${own.wifi.channel}`,
      );
    return own ? { own, node, range, trajectory: trajectories.get(name)! } : [];
  });
  if (wifi && members.every(({ range }) => range === undefined)) {
    const [propagation, budget] = [new Propagation(wifi.settings, seed, channel.name), new LinkBudget(wifi.settings)];
    const ranges = new Map<number, number>();
    return members.map(({ own, trajectory }) => {
      const { power } = own.wifi!;
      return {
        interface: own,
        trajectory,
        range: entryOf(ranges, power, () => propagation.reach(budget.weakest - power)),
        propagates: true,
        heardAt: (here, there) => budget.at(power + propagation.meanGain(here, there)),
      };
    });
  }
  return members.map(({ own, node, range, trajectory }) => {
    if (range === undefined)
      source.fail(
        isDefault && node.position ? ["nodes", own.node] : channel.path,
        isDefault
          ? `"${own.node}" needs a "range", its own or under "mobility"`
          : 'give the channel a "range", or "wifi"',
      );
    const heardAt = (here: Point, there: Point): Reception | undefined => {
      const share = movement.distanceBetween(here, there) / range;
      // In whole percents, so that slow movement does not change every link at every tick.
      const loss = share <= clear ? 0 : Math.round((100 * (share - clear)) / (1 - clear)) / 100;
      return loss < 1 ? { loss } : undefined;
    };
    return { interface: own, trajectory, range, propagates: false, heardAt };
  });
}

/** From `since` on, the node stays at the point. */
export function withNodeAt(mobility: Mobility, name: string, point: Point, since: Millis): Mobility {
  const before = mobility.trajectories.get(name)!;
  const trajectory: Trajectory = (time) => (time >= since ? point : before(time));
  return {
    ...mobility,
    restsAt: Math.max(mobility.restsAt, since),
    trajectories: new Map(mobility.trajectories).set(name, trajectory),
    channels: mobility.channels.map((radios) =>
      radios.map((radio) => (radio.interface.node === name ? { ...radio, trajectory } : radio)),
    ),
  };
}

export function placementsAt({ channels }: Mobility, time: Millis): Placement[] {
  return channels
    .flat()
    .flatMap((radio) => (radio.propagates ? { port: radio.interface.port, point: radio.trajectory(time) } : []));
}

export function* radioLinks({ channels }: Mobility, time: Millis): Generator<RadioLink> {
  for (const radios of channels) {
    const placed = radios
      .map((radio) => ({ radio, point: radio.trajectory(time) }))
      .sort((a, b) => a.point[0] - b.point[0]);
    for (const [index, { radio, point }] of placed.entries()) {
      // Sorted from west to east, so that only those within range on that axis are looked at.
      for (const step of [-1, 1]) {
        for (
          let at = index + step;
          placed[at] && Math.abs(placed[at]!.point[0] - point[0]) <= radio.range;
          at += step
        ) {
          const other = placed[at]!;
          const reception = Math.abs(other.point[1] - point[1]) <= radio.range && radio.heardAt(point, other.point);
          if (reception)
            yield { from: radio.interface, to: other.radio.interface, loss: reception.loss, rate: reception.rate };
        }
      }
    }
  }
}

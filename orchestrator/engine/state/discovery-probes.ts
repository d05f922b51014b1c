// An on-demand protocol has no route until a packet needs one, and notices no broken link until a packet meets it. So
// while a step waits on routes, the lab sends a datagram now and then for each pair in question. What it judges is
// still only the kernels.
import { EXPIRED } from "../../../daemon/protocols/common/timers.js";
import type { Timer } from "../../../daemon/protocols/host/context.js";
import { type Address, addressOf, FAMILIES, familyOf, type Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { addressIn } from "../../model/addressing.js";
import type { Oracle } from "../../oracle/oracle.js";
import type { Pair } from "../../oracle/pairs.js";
import { routesOnDemand } from "../../routers/driver.js";
import type { LabState } from "./lab-state.js";

const TICK: Millis = 100;
const PAUSE_FOR_A_PAIR: Millis = 500;

/** In each family. Every one may flood the network, and all together must stay below the routers' rate limit. */
const PER_TICK = 3;

export interface Demand {
  source: string;
  address: Address;
}

export type Demands = (oracle: Oracle) => Iterable<Demand>;

export function isOnDemand({ routers }: LabState): boolean {
  return routers.all().some(routesOnDemand);
}

function addressFor({ families }: Oracle, prefix: Prefix): Address {
  const known = families.find(({ family }) => family === familyOf(prefix))?.destinations.get(prefix);
  return known?.probe ?? addressIn(prefix, []) ?? addressOf(prefix);
}

/** A stale route is among the faults, and traffic is what ends it. */
export function* faultyPairs(oracle: Oracle): Iterable<Demand> {
  for (const { source, prefix } of oracle.faults()) yield { source, address: addressFor(oracle, prefix) };
}

export function onePair({ source, target, families }: Pair): Demands {
  return (oracle) =>
    oracle.families
      .filter(({ family }) => families.includes(family))
      .flatMap((one) => ("node" in target ? (one.addressOfNode(target.node)?.prefix ?? []) : target.prefix))
      .map((prefix) => ({ source, address: addressFor(oracle, prefix) }));
}

/** Notes what the work judges. Sends nothing in a network that has no on-demand router. */
export async function whileProbing<T>(labState: LabState, demands: Demands, work: () => Promise<T>): Promise<T> {
  const oracle = labState.oracle();
  const pairs = demands === faultyPairs ? undefined : [...demands(oracle)];
  const subjects = pairs?.map(({ source, address }) => ({ source, target: oracle.destinationOf(address) })) ?? [{}];
  const ends = subjects.map((subject) => labState.subjects.begin(subject));
  try {
    return await (isOnDemand(labState) ? probing(labState, demands, work) : work());
  } finally {
    for (const end of ends) end();
  }
}

async function probing<T>(labState: LabState, demands: Demands, work: () => Promise<T>): Promise<T> {
  const sentAt = new Map<string, Millis>();
  let timer: Timer | undefined;
  const tick = (): void => {
    const began = labState.now();
    const due = [...demands(labState.oracle())]
      .map((demand) => ({ ...demand, key: `${demand.source} ${demand.address}` }))
      .map((demand) => ({ ...demand, last: sentAt.get(demand.key) ?? EXPIRED }))
      .filter(({ last }) => began - last >= PAUSE_FOR_A_PAIR)
      .sort((a, b) => (a.last === b.last ? 0 : a.last - b.last));
    for (const family of FAMILIES) {
      const own = due.filter(({ address }) => familyOf(address) === family);
      for (const { source, address, key } of own.slice(0, PER_TICK)) {
        sentAt.set(key, began);
        labState.testbed.node(source).sendDiscoveryProbe(address);
      }
    }
    timer = labState.testbed.clock.after(Math.max(TICK, 4 * (labState.now() - began)), guardedTick);
  };
  const guardedTick = (): void => {
    try {
      tick();
    } catch (error) {
      labState.abort(error);
    }
  };
  // Not at once, so that a condition that holds already, or must, is judged on what was there before.
  timer = labState.testbed.clock.after(1, guardedTick);
  try {
    return await work();
  } finally {
    timer.cancel();
  }
}

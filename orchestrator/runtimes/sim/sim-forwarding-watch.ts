// The ForwardingWatch facility of a simulated router. Probes cross the medium, so they can be lost, as ARP's can.
import { EXPIRED } from "../../../daemon/protocols/common/timers.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { OpenFacility } from "../../../daemon/protocols/host/facilities.js";
import { type NeighborFailed, type ProbeTiming, probeTiming } from "../../../daemon/protocols/host/forwarding-watch.js";
import { type Address, type Family, familyOf, type Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { SimHost } from "./sim-host.js";
import type { Departure } from "./sim-link-layer.js";

interface Entry {
  trustedUntil: Millis;
  probing: boolean;
}

interface Watcher {
  timing: ProbeTiming;
  failed: NeighborFailed;
}

export function openSimForwardingWatch(host: SimHost): OpenFacility<"forwardingWatch"> {
  const { clock, kernel, stack, random } = host.machine;
  const usedAt: Record<Family, Map<Prefix, Millis>> = { ipv4: new Map(), ipv6: new Map() };
  const watchers = new Map<Family, Watcher>();
  const entries = new Map<string, Entry>();

  function probe(departure: Departure, entry: Entry, watcher: Watcher, left: number): void {
    const { interfaceName, neighbor, ask } = departure;
    const { timing, failed } = watcher;
    if (!stack.departures.has(departed)) return;
    if (entry.trustedUntil > clock.now()) return void (entry.probing = false);
    if (left === 0) {
      entry.probing = false;
      return host.input(() => failed(interfaceName, neighbor));
    }
    ask(() => (entry.trustedUntil = clock.now() + timing.trusted * (0.5 + random())));
    clock.after(timing.interval, () => probe(departure, entry, watcher, left - 1));
  }

  function noteUse(destination: Address): void {
    const times = usedAt[familyOf(destination)];
    const prefix = times.has(destination) ? destination : kernel.routes.lookUp(destination)?.destination;
    if (prefix !== undefined && times.has(prefix)) times.set(prefix, clock.now());
  }

  function departed(departure: Departure): void {
    const { interfaceName, neighbor, destination } = departure;
    if (destination !== undefined) noteUse(destination);
    const watcher = watchers.get(familyOf(neighbor));
    const entry = entryOf(entries, `${interfaceName} ${neighbor}`, () => ({ trustedUntil: EXPIRED, probing: false }));
    if (!watcher || entry.probing || entry.trustedUntil > clock.now()) return;
    entry.probing = true;
    clock.after(watcher.timing.delay, () => probe(departure, entry, watcher, watcher.timing.probes));
  }

  stack.departures.add(departed);
  return {
    watchRoutes(family, destinations) {
      usedAt[family] = new Map(destinations.map((prefix) => [prefix, usedAt[family].get(prefix) ?? EXPIRED]));
    },
    idleTimes: (family) =>
      new Map([...usedAt[family]].flatMap(([prefix, at]) => (at === EXPIRED ? [] : [[prefix, clock.now() - at]]))),
    watchNeighbors: (family, timeout, failed) => void watchers.set(family, { timing: probeTiming(timeout), failed }),
    devicesChanged() {
      // Simulated interfaces have no timers of their own.
    },
    close: () => void stack.departures.delete(departed),
  };
}

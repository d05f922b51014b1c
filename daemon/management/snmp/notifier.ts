// The notifications of both modules, and the limits on how often they are sent (RFC 7939 §5.1.3, RFC 7184 §5.4).
import { entryOf } from "../../protocols/common/collections.js";
import type { ThresholdName } from "../../router/snmp-settings.js";
import type { Millis } from "../../wire/time-value.js";
import type { Oid, Varbind } from "./agentx/pdu.js";
import { CATALOG } from "./mib/catalog.js";
import { NHDP_MIB, OLSRV2_MIB } from "./mib/table.js";
import { type Subject, View } from "./mib/view.js";
import type { Computation, FamilyWatch } from "./watch/family-watch.js";
import type { StateChange } from "./watch/neighbor-history.js";
import type { WatchedInterface, WatchListener } from "./watch/router-watch.js";

const QUIET_INTERVALS = 3;

const ORIGINATOR = ["olsrv2OrigIpAddrType", "olsrv2OrigIpAddr"];
const PREVIOUS_ORIGINATOR = ["olsrv2PreviousOrigIpAddrType", "olsrv2PreviousOrigIpAddr"];

export const NOTIFICATIONS = {
  nhdpNbrStateChange: { oid: [...NHDP_MIB, 0, 0, 1], objects: ["nhdpIfName", "nhdpNbrState"] },
  nhdp2HopNbrStateChange: { oid: [...NHDP_MIB, 0, 0, 2], objects: ["nhdpIfName", "nhdp2HopNbrState"] },
  nhdpIfStateChange: { oid: [...NHDP_MIB, 0, 0, 3], objects: ["nhdpIfName", "nhdpIfStatus"] },
  olsrv2RouterStatusChange: { oid: [...OLSRV2_MIB, 0, 0, 1], objects: [...ORIGINATOR, "olsrv2AdminStatus"] },
  olsrv2OrigIpAddrChange: { oid: [...OLSRV2_MIB, 0, 0, 2], objects: [...ORIGINATOR, ...PREVIOUS_ORIGINATOR] },
  olsrv2RoutingSetRecalculationCountChange: {
    oid: [...OLSRV2_MIB, 0, 0, 3],
    objects: [...ORIGINATOR, "olsrv2RoutingSetRecalculationCount"],
  },
  olsrv2MPRSetRecalculationCountChange: {
    oid: [...OLSRV2_MIB, 0, 0, 4],
    objects: [...ORIGINATOR, "olsrv2MPRSetRecalculationCount"],
  },
};

type Notification = keyof typeof NOTIFICATIONS;

export class Notifier implements WatchListener {
  private readonly view: View;
  /** The times of events by threshold, and of sending by notification. Only as many as it takes to decide. */
  private readonly times = new Map<ThresholdName | Notification, Millis[]>();
  private readonly reportedAt: Record<Computation, Millis> = {
    routeComputations: -Infinity,
    mprComputations: -Infinity,
  };

  constructor(
    private readonly subject: Subject,
    private readonly transmit: (notification: Oid, varbinds: Varbind[]) => boolean,
  ) {
    this.view = new View(subject, "");
  }

  stateChanged({ kind }: StateChange, on: WatchedInterface): void {
    const ofNeighbor = kind === "neighbor";
    const name = ofNeighbor ? "neighborChanges" : "twoHopChanges";
    if (this.isQuiet(on) || !this.exceeds(name)) return;
    // Each change leads to one notification at most (§5.1.3.3).
    this.times.delete(name);
    this.send(ofNeighbor ? "nhdpNbrStateChange" : "nhdp2HopNbrStateChange", this.view, on);
  }

  interfaceChanged(watched: WatchedInterface): void {
    this.send("nhdpIfStateChange", this.view, watched);
  }

  routingChanged(): void {
    this.send("olsrv2RouterStatusChange", this.view);
  }

  originatorChanged({ family }: FamilyWatch): void {
    this.send("olsrv2OrigIpAddrChange", new View(this.subject, family));
  }

  computed(what: Computation): void {
    const running = [...this.subject.watch.interfaces.values()].filter((watched) => watched.running);
    if (running.every((watched) => this.isQuiet(watched)) || !this.exceeds(what)) return;
    if (this.now - this.reportedAt[what] < this.subject.settings()[what].window) return;
    this.reportedAt[what] = this.now;
    const ofRoutes = what === "routeComputations";
    this.send(
      ofRoutes ? "olsrv2RoutingSetRecalculationCountChange" : "olsrv2MPRSetRecalculationCountChange",
      this.view,
    );
  }

  private get now(): Millis {
    return this.subject.managed.host.clock.now();
  }

  /** §5.1.3.1. */
  private isQuiet({ name, startedAt }: WatchedInterface): boolean {
    const interval = this.view.config.interfaces.get(name)?.nhdp.timing.interval ?? 0;
    return this.now - startedAt < (this.subject.settings().quietTime ?? QUIET_INTERVALS * interval);
  }

  /** Counts one event. */
  private exceeds(name: ThresholdName): boolean {
    const { threshold, window } = this.subject.settings()[name];
    return this.recent(name, window, threshold).push(this.now) > threshold;
  }

  private recent(name: ThresholdName | Notification, window: Millis, max: number): Millis[] {
    const times = entryOf(this.times, name, (): Millis[] => []);
    const since = this.now - window;
    while (times.length > max || (times.length > 0 && times[0]! <= since)) times.shift();
    return times;
  }

  private send(notification: Notification, view: View, on?: WatchedInterface): void {
    const { router } = this.subject.managed;
    const { limit, window } = this.subject.settings().throttle;
    const sent = this.recent(notification, window, limit);
    if (sent.length >= limit) return router.count("snmp.notifications.throttled");
    const { oid, objects } = NOTIFICATIONS[notification];
    const varbinds = objects.map((name) => varbindOf(name, view, on));
    if (!this.transmit(oid, varbinds)) return router.count("snmp.notifications.unsent");
    sent.push(this.now);
    router.count("snmp.notifications.sent");
  }
}

/** Not by way of the table, since the interface may have gone. */
function varbindOf(name: string, view: View, on: WatchedInterface | undefined): Varbind {
  const { oid, column } = CATALOG.find((object) => object.name === name)!;
  const ofInterface: Record<string, unknown> = { nhdpIfName: on?.name, nhdpIfStatus: on?.running };
  const [index, value] = name in ofInterface ? [on!.ifIndex, ofInterface[name]] : [0, column.read(view)];
  return { name: [...oid, index], type: column.syntax.type, datum: column.syntax.encode(value, 0) };
}

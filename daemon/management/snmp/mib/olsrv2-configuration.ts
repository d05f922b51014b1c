// olsrv2ConfigurationGroup (RFC 7184).
import type { Olsrv2Settings } from "../../../protocols/olsrv2/config.js";
import type { WillingnessPair } from "../../../protocols/olsrv2/parameters.js";
import { type Address, familyOf, isRoutable } from "../../../wire/address.js";
import { UNSPECIFIED } from "../../../wire/ip-packet.js";
import type { Millis } from "../../../wire/time-value.js";
import { SnmpError } from "../agentx/pdu.js";
import type { Change } from "../change.js";
import { interfaceRows } from "./rows.js";
import { address, addressType, integer, truth, unsigned, willingness, type WritableSyntax } from "./syntax.js";
import { type Column, OLSRV2_MIB, scalars, type Table, table, writable } from "./table.js";
import type { View } from "./view.js";

const GROUP = [...OLSRV2_MIB, 1, 1];

/** Of Olsrv2TimeValueCompressedForm32TC. */
const LONGEST_TIME: Millis = 3_932_160_000;

const settingsOf = ({ subject }: View): Olsrv2Settings => subject.olsrv2Switch.config.olsrv2!;

function time(
  id: number,
  key: string,
  syntax: WritableSyntax<Millis>,
  read: (settings: Olsrv2Settings) => Millis,
): Column<View, Millis> {
  return writable(
    id,
    syntax,
    (view) => read(settingsOf(view)),
    (change, value) => change.setTime(["olsrv2", key], value),
  );
}

function will(id: number, key: keyof WillingnessPair): Column<View, number> {
  const path = ["olsrv2", "willingness"];
  return writable(
    id,
    willingness,
    (view) => settingsOf(view).willingness[key],
    (change, value, view) =>
      change.set(path, { ...settingsOf(view).willingness, ...change.gather(path, { [key]: value }) }),
  );
}

function originatorOf({ leader, subject }: View): Address {
  const configured = subject.olsrv2Switch.config.originators.find((own) => familyOf(own) === leader.family);
  return configured ?? leader.originator ?? UNSPECIFIED[leader.family];
}

function requireFamily(value: Address, { leader }: View): void {
  if (familyOf(value) === leader.family) return;
  throw new SnmpError("inconsistentValue", `that originator belongs in the context "${familyOf(value)}"`);
}

function setOriginator(change: Change, value: Address, view: View): void {
  if (!isRoutable(value)) throw new SnmpError("wrongValue", `${value} cannot identify a router across the network`);
  requireFamily(value, view);
  const others = view.subject.olsrv2Switch.config.originators.filter((own) => familyOf(own) !== familyOf(value));
  change.set(["originators"], [...others, value]);
}

export const OLSRV2_CONFIGURATION: Table[] = [
  table([...GROUP, 2, 1], interfaceRows, {
    olsrv2InterfaceAdminStatus: writable(
      1,
      truth,
      ({ view, config }) => view.routing && config.manet,
      (change, enabled, { watched }) => change.setOlsrv2On(watched.name, enabled),
    ),
  }),
  scalars(GROUP, {
    olsrv2AdminStatus: writable(
      1,
      truth,
      (view) => view.routing,
      (change, enabled) => change.setOlsrv2(enabled),
    ),
    olsrv2OrigIpAddrType: writable(3, addressType, originatorOf, (_, value, view) => requireFamily(value, view)),
    olsrv2OrigIpAddr: writable(4, address, originatorOf, setOriginator),
    olsrv2OHoldTime: time(5, "originatorHoldTime", unsigned(1), (all) => all.originatorHoldTime),
    olsrv2TcInterval: time(6, "tcInterval", unsigned(10, LONGEST_TIME), (all) => all.timing.interval),
    olsrv2TcMinInterval: time(7, "tcMinInterval", unsigned(1, LONGEST_TIME), (all) => all.timing.minInterval),
    olsrv2THoldTime: time(8, "tcHoldTime", unsigned(10, LONGEST_TIME), (all) => all.tcHoldTime),
    olsrv2AHoldTime: time(9, "advertisedHoldTime", unsigned(1, LONGEST_TIME), (all) => all.advertisedHoldTime),
    olsrv2RxHoldTime: time(10, "receivedHoldTime", unsigned(1), (all) => all.receivedHoldTime),
    olsrv2PHoldTime: time(11, "processedHoldTime", unsigned(1), (all) => all.processedHoldTime),
    olsrv2FHoldTime: time(12, "forwardedHoldTime", unsigned(1), (all) => all.forwardedHoldTime),
    olsrv2TpMaxJitter: time(13, "periodicJitter", unsigned(), (all) => all.timing.periodicJitter),
    olsrv2TtMaxJitter: time(14, "triggeredJitter", unsigned(), (all) => all.timing.triggeredJitter),
    olsrv2FMaxJitter: time(15, "forwardJitter", unsigned(), (all) => all.forwardJitter),
    olsrv2TcHopLimit: writable(
      16,
      unsigned(2, 255),
      (view) => settingsOf(view).hopLimits[0]!,
      (change, value) => change.set(["olsrv2", "hopLimit"], value),
    ),
    olsrv2WillRouting: will(17, "routing"),
    olsrv2WillFlooding: will(18, "flooding"),
    olsrv2LinkMetricType: writable(
      19,
      integer(0, 255),
      (view) => settingsOf(view).metricType,
      (change, value) => change.set(["olsrv2", "metricType"], value),
    ),
  }),
];

// nhdpConfigurationObjGrp (RFC 7939).
import type { LinkQualitySettings, NhdpInterfaceSettings } from "../../../protocols/nhdp/config.js";
import type { Millis } from "../../../wire/time-value.js";
import type { Change } from "../change.js";
import { byNumber, type InterfaceRow, interfaceRows } from "./rows.js";
import {
  address,
  addressType,
  integer,
  prefixLength,
  quality,
  rowStatus,
  text,
  timeStamp,
  truth,
  unsigned,
  type WritableSyntax,
} from "./syntax.js";
import { type Column, column, NHDP_MIB, scalars, type Table, table, writable } from "./table.js";

const GROUP = [...NHDP_MIB, 1, 1];
const interfaceIndex = integer(1, 0x7fff_ffff);

/** What is in force where link quality is not used (RFC 6130 §14.1). */
const NO_LINK_QUALITY = { accept: 1, reject: 0, initial: 1, pending: false };

function time(
  id: number,
  key: string,
  read: (settings: NhdpInterfaceSettings) => Millis,
  least = 0,
): Column<InterfaceRow, Millis> {
  return writable(
    id,
    unsigned(least),
    ({ config }) => read(config.nhdp),
    (change, value, { watched }) => change.setTime(["interfaces", watched.name, "nhdp", key], value),
  );
}

function linkQuality<Key extends keyof typeof NO_LINK_QUALITY>(
  id: number,
  key: Key,
  syntax: WritableSyntax<(typeof NO_LINK_QUALITY)[Key]>,
): Column<InterfaceRow> {
  const runningConfigOf = ({ config }: InterfaceRow): typeof NO_LINK_QUALITY =>
    config.nhdp.linkQuality ?? NO_LINK_QUALITY;
  return writable(
    id,
    syntax,
    (row: InterfaceRow) => runningConfigOf(row)[key],
    (change, value, row) => {
      const path = ["interfaces", row.watched.name, "nhdp", "linkQuality"];
      const given = change.gather<LinkQualitySettings>(path, { [key]: value });
      const whole = { ...runningConfigOf(row), ...given };
      // Unless it is given, it follows where RFC 6130 §14.2 leaves no choice.
      const pending =
        given.pending ?? (whole.initial < whole.reject || (whole.initial < whole.accept && whole.pending));
      change.set(path, { ...whole, pending });
    },
  );
}

function setRowStatus(change: Change, status: string, { watched: { name } }: InterfaceRow): void {
  if (status === "destroy") change.destroyInterface(name);
  else if (status === "createAndGo") change.createInterface(name);
  else change.requireInterface(name);
}

const localAddresses = byNumber((view) =>
  view.numbered("local", ({ nhdp }) =>
    nhdp!.neighborhood.local.interfaces.flatMap(({ name, addresses }) => {
      const ifIndex = view.subject.watch.interfaces.get(name)?.ifIndex;
      return ifIndex === undefined ? [] : addresses.map((own) => ({ key: `${ifIndex} ${own}`, ifIndex, own }));
    }),
  ),
);

const removedAddresses = byNumber((view) =>
  view.numbered("removed", ({ nhdp, homes }) => {
    const { removed } = nhdp!.neighborhood.local;
    const known = removed.members().filter((key) => homes.has(key));
    return known.map((key) => ({ key, ifIndex: homes.get(key)!, expiresAt: removed.expiryOf(key) }));
  }),
);

export const NHDP_CONFIGURATION: Table[] = [
  table([...GROUP, 1, 1], interfaceRows, {
    nhdpIfName: column(2, text, ({ watched }) => watched.name),
    nhdpIfStatus: writable(
      3,
      truth,
      ({ view, watched }) => view.runsOn(watched),
      (change, manet, { watched }) => change.setManet(watched.name, manet),
    ),
    nhdpHelloInterval: time(4, "helloInterval", ({ timing }) => timing.interval, 10),
    nhdpHelloMinInterval: time(5, "helloMinInterval", ({ timing }) => timing.minInterval),
    nhdpRefreshInterval: time(6, "refreshInterval", ({ refreshInterval }) => refreshInterval, 10),
    nhdpLHoldTime: time(7, "linkHoldTime", ({ linkHoldTime }) => linkHoldTime),
    nhdpHHoldTime: time(8, "helloHoldTime", ({ helloHoldTime }) => helloHoldTime, 10),
    nhdpHystAcceptQuality: linkQuality(9, "accept", quality),
    nhdpHystRejectQuality: linkQuality(10, "reject", quality),
    nhdpInitialQuality: linkQuality(11, "initial", quality),
    nhdpInitialPending: linkQuality(12, "pending", truth),
    nhdpHpMaxJitter: time(13, "periodicJitter", ({ timing }) => timing.periodicJitter),
    nhdpHtMaxJitter: time(14, "triggeredJitter", ({ timing }) => timing.triggeredJitter),
    nhdpIfRowStatus: writable(15, rowStatus, () => "active", setRowStatus),
  }),
  scalars(GROUP, {
    nhdpNHoldTime: writable(
      2,
      unsigned(),
      ({ config }) => config.nhdp.neighborHoldTime,
      (change, value) => change.setTime(["nhdp", "neighborHoldTime"], value),
    ),
    nhdpIHoldTime: writable(
      3,
      unsigned(),
      ({ config }) => config.nhdp.addressHoldTime,
      (change, value) => change.setTime(["nhdp", "addressHoldTime"], value),
    ),
  }),
  // The module lets a manager create these rows. Addresses are the system's, and the daemon only follows them.
  table([...GROUP, 4, 1], localAddresses, {
    nhdpLibLocalIfSetIfIndex: column(2, interfaceIndex, ({ ifIndex }) => ifIndex),
    nhdpLibLocalIfSetIpAddrType: column(3, addressType, ({ own }) => own),
    nhdpLibLocalIfSetIpAddr: column(4, address, ({ own }) => own),
    nhdpLibLocalIfSetIpAddrPrefixLen: column(5, prefixLength, ({ own }) => own),
    nhdpLibLocalIfSetRowStatus: column(6, rowStatus, () => "active"),
  }),
  table([...GROUP, 5, 1], removedAddresses, {
    nhdpLibRemovedIfAddrSetIpAddrType: column(2, addressType, ({ key }) => key),
    nhdpLibRemovedIfAddrSetIpAddr: column(3, address, ({ key }) => key),
    nhdpLibRemovedIfAddrSetIpAddrPrefixLen: column(4, prefixLength, ({ key }) => key),
    nhdpLibRemovedIfAddrSetIfIndex: column(5, interfaceIndex, ({ ifIndex }) => ifIndex),
    nhdpLibRemovedIfAddrSetIRTime: column(6, timeStamp, ({ expiresAt }) => expiresAt),
  }),
];

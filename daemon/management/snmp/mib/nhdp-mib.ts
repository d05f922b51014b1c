// NHDP-MIB (RFC 7939).
import { entryOf } from "../../../protocols/common/collections.js";
import type { LinkQualitySettings, NhdpInterfaceSettings } from "../../../protocols/nhdp/config.js";
import { isRejected } from "../../../protocols/nhdp/tuples.js";
import type { Millis } from "../../../wire/time-value.js";
import type { Change } from "../change.js";
import type { PacketCounts } from "../watch/family-watch.js";
import { byNumber, type InterfaceRow, interfaceRows, linkRows, neighborRows, total, twoHopRows } from "./rows.js";
import {
  address,
  addressType,
  type Column,
  column,
  counter32,
  counter64,
  integer,
  NHDP_MIB,
  prefixLength,
  quality,
  rowStatus,
  scalars,
  type Table,
  table,
  text,
  timeStamp,
  truth,
  unsigned,
  writable,
  type WritableSyntax,
} from "./table.js";

// nhdpConfigurationObjGrp (RFC 7939).

const GROUP = [...NHDP_MIB, 1, 1];
const interfaceIndex = integer(1, 0x7fff_ffff);

/** What applies where link quality is not used (RFC 6130 §14.1). */
const NO_LINK_QUALITY = { accept: 1, reject: 0, initial: 1, pending: false };

function time(
  id: number,
  key: string,
  read: (settings: NhdpInterfaceSettings) => Millis,
  min = 0,
): Column<InterfaceRow, Millis> {
  return writable(
    id,
    unsigned(min),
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

// nhdpStateObjGrp (RFC 7939).

const STATE = [...NHDP_MIB, 1, 2];

const localIndex = unsigned(1, 0x7fff_ffff);

const discoveredAddresses = byNumber((view) =>
  view.numbered("discovered", ({ discovery }) => [...discovery.addresses.values()]),
);

/** NHDP has a tuple for each address, and the module a row for each router. */
const lostNeighbors = byNumber((view) =>
  view.inNhdp(({ nhdp, discovery }) => {
    const { lostAddresses } = nhdp!.neighborhood;
    const expiries = new Map<number, Millis>();
    for (const lost of lostAddresses.members()) {
      const number = discovery.routers.get(lost)!;
      expiries.set(number, Math.max(lostAddresses.expiryOf(lost), expiries.get(number) ?? -Infinity));
    }
    return [...expiries].map(([number, expiresAt]) => ({ number, expiresAt }));
  }),
);

export const NHDP_STATE: Table[] = [
  scalars(STATE, {
    nhdpUpTime: column(1, timeStamp, ({ families }) => Math.min(...families.map(({ startedAt }) => startedAt))),
  }),
  table([...STATE, 2, 1], interfaceRows, {
    nhdpIfStateUpTime: column(1, timeStamp, ({ watched }) => watched.startedAt),
  }),
  table([...STATE, 3, 1], discoveredAddresses, {
    nhdpDiscIfIndex: column(2, localIndex, (row) => row.interfaceIndex),
    nhdpDiscRouterIndex: column(3, localIndex, (row) => row.routerIndex),
    nhdpDiscIfSetIpAddrType: column(4, addressType, (row) => row.address),
    nhdpDiscIfSetIpAddr: column(5, address, (row) => row.address),
    nhdpDiscIfSetIpAddrPrefixLen: column(6, prefixLength, (row) => row.address),
  }),
  table([...STATE, 4, 1], linkRows, {
    nhdpIibLinkSetLHeardTime: column(1, timeStamp, ({ link }) => link.heardUntil),
    nhdpIibLinkSetLSymTime: column(2, timeStamp, ({ link }) => link.symmetricUntil),
    nhdpIibLinkSetLPending: column(3, truth, ({ link }) => link.pending),
    nhdpIibLinkSetLLost: column(4, truth, ({ link }) => isRejected(link)),
    nhdpIibLinkSetLTime: column(5, timeStamp, ({ link }) => link.expiresAt),
  }),
  table([...STATE, 5, 1], twoHopRows, {
    nhdpIib2HopSetIpAddrPrefixLen: column(3, prefixLength, (row) => row.address),
    nhdpIib2HopSet1HopIfIndex: column(4, localIndex, (row) => row.interfaceIndex),
    nhdpIib2HopSetN2Time: column(5, timeStamp, ({ twoHop }) => twoHop.expiresAt),
    nhdpIib2HopSetN2Lost: column(6, truth, ({ link }) => link.status !== "symmetric"),
  }),
  table([...STATE, 6, 1], neighborRows, {
    nhdpNibNeighborSetNSymmetric: column(1, truth, ({ neighbor }) => neighbor.symmetric),
  }),
  table([...STATE, 7, 1], lostNeighbors, {
    nhdpNibLostNeighborSetNLTime: column(1, timeStamp, ({ expiresAt }) => expiresAt),
  }),
];

// nhdpPerformanceObjGrp (RFC 7939).

const PERFORMANCE = [...NHDP_MIB, 1, 3];

const heardInterfaces = byNumber((view) => {
  const counts = new Map<number, PacketCounts[]>();
  for (const { watch, link, interfaceIndex } of linkRows.list(view)) {
    entryOf(counts, interfaceIndex, () => []).push(watch.packetsOf(link));
  }
  return [...counts].map(([number, links]) => ({
    number,
    sum: (key: "received" | "missed") => links.reduce((sum, packets) => sum + packets[key], 0),
  }));
});

function withNumbers<Record>(records: ReadonlyMap<number, Record>): (Record & { number: number })[] {
  return [...records].map(([number, record]) => ({ ...record, number }));
}

const neighborHistories = byNumber((view) => view.inNhdp(({ history }) => withNumbers(history.neighbors)));
const twoHopHistories = byNumber((view) => view.inNhdp(({ history }) => withNumbers(history.twoHops)));

const HELLO_COUNTS = [
  ["nhdpIfHelloMessageXmits", counter32, total(({ hello }) => hello.sent)],
  ["nhdpIfHelloMessageRecvd", counter32, total(({ hello }) => hello.received)],
  ["nhdpIfHelloMessageXmitAccumulatedSize", counter64, total(({ hello }) => hello.sentOctets)],
  ["nhdpIfHelloMessageRecvdAccumulatedSize", counter64, total(({ hello }) => hello.receivedOctets)],
  ["nhdpIfHelloMessageTriggeredXmits", counter32, total(({ hello }) => hello.triggered)],
  ["nhdpIfHelloMessagePeriodicXmits", counter32, total(({ hello }) => hello.periodic)],
  ["nhdpIfHelloMessageXmitAccumulatedSymmetricNeighborCount", counter32, total((on) => on.advertised.symmetric)],
  ["nhdpIfHelloMessageXmitAccumulatedHeardNeighborCount", counter32, total((on) => on.advertised.heard)],
  ["nhdpIfHelloMessageXmitAccumulatedLostNeighborCount", counter32, total((on) => on.advertised.lost)],
] as const;

export const NHDP_PERFORMANCE: Table[] = [
  table([...PERFORMANCE, 1, 1], interfaceRows, {
    ...Object.fromEntries(HELLO_COUNTS.map(([name, syntax, read], at) => [name, column(at + 1, syntax, read)])),
    nhdpIfPerfCounterDiscontinuityTime: column(10, timeStamp, ({ watched }) => watched.countedSince),
  }),
  table([...PERFORMANCE, 2, 1], heardInterfaces, {
    nhdpDiscIfRecvdPackets: column(1, counter32, ({ sum }) => sum("received")),
    // Its description makes it the packets that were expected and did not come.
    nhdpDiscIfExpectedPackets: column(2, counter32, ({ sum }) => sum("missed")),
  }),
  scalars(PERFORMANCE, {
    nhdpNibNeighborSetChanges: column(3, counter32, (view) => view.sum(({ history }) => history.neighborSetChanges)),
  }),
  table([...PERFORMANCE, 4, 1], neighborHistories, {
    nhdpDiscNeighborNibNeighborSetChanges: column(1, counter32, ({ changes }) => changes),
    nhdpDiscNeighborNibNeighborSetUpTime: column(2, timeStamp, ({ since }) => since),
    nhdpDiscNeighborNibNeighborSetReachableLinkChanges: column(3, counter32, ({ linkChanges }) => linkChanges),
  }),
  table([...PERFORMANCE, 5, 1], twoHopHistories, {
    nhdpIib2HopSetPerfChanges: column(1, counter32, ({ changes }) => changes),
    nhdpIib2HopSetPerfUpTime: column(2, timeStamp, ({ since }) => since),
  }),
];

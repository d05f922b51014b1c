// nhdpPerformanceObjGrp (RFC 7939).
import { entryOf } from "../../../protocols/common/collections.js";
import type { PacketCounts } from "../watch/traffic.js";
import { byNumber, interfaceRows, linkRows, total } from "./rows.js";
import { counter32, counter64, timeStamp } from "./syntax.js";
import { column, NHDP_MIB, scalars, type Table, table } from "./table.js";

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

// Every object of the two modules.
import type { ThresholdName } from "../../../router/snmp-settings.js";
import type { Address } from "../../../wire/address.js";
import { UNSPECIFIED } from "../../../wire/ip-packet.js";
import { compareOids, type Oid } from "../agentx/pdu.js";
import { NHDP_CONFIGURATION, NHDP_PERFORMANCE, NHDP_STATE } from "./nhdp-mib.js";
import { OLSRV2_CONFIGURATION, OLSRV2_NEIGHBORHOOD, OLSRV2_PERFORMANCE, OLSRV2_TOPOLOGY } from "./olsrv2-mib.js";
import {
  address,
  addressType,
  type Column,
  column,
  integer,
  NHDP_MIB,
  OLSRV2_MIB,
  type Rows,
  scalars,
  type Table,
  timeTicks,
  writable,
} from "./table.js";
import type { View } from "./view.js";

// The objects that control notifications, and those that they carry (RFC 7939 and RFC 7184).

function threshold(id: number, name: ThresholdName): Column<View, number> {
  return writable(
    id,
    integer(0, 255),
    ({ subject }) => subject.settings()[name].threshold,
    (change, value) => change.set(["snmp", name, "threshold"], value),
  );
}

function window(id: number, name: ThresholdName): Column<View, number> {
  return writable(
    id,
    timeTicks,
    ({ subject }) => subject.settings()[name].window,
    (change, value) => change.setTime(["snmp", name, "window"], value),
  );
}

const previousOriginator = ({ leader }: View): Address => leader.previousOriginator ?? UNSPECIFIED[leader.family];

const NOTIFICATION_OBJECTS: Table[] = [
  scalars([...NHDP_MIB, 0, 1], {
    nhdpNbrStateChangeThreshold: threshold(1, "neighborChanges"),
    nhdpNbrStateChangeWindow: window(2, "neighborChanges"),
    nhdp2HopNbrStateChangeThreshold: threshold(3, "twoHopChanges"),
    nhdp2HopNbrStateChangeWindow: window(4, "twoHopChanges"),
  }),
  scalars([...NHDP_MIB, 0, 2], {
    nhdpNbrState: column(1, integer(0, 2), ({ subject }) => subject.watch.lastStates.neighbor),
    nhdp2HopNbrState: column(2, integer(0, 2), ({ subject }) => subject.watch.lastStates.twoHop),
  }),
  scalars([...OLSRV2_MIB, 0, 1], {
    olsrv2RoutingSetRecalculationCountThreshold: threshold(1, "routeComputations"),
    olsrv2RoutingSetRecalculationCountWindow: window(2, "routeComputations"),
    olsrv2MPRSetRecalculationCountThreshold: threshold(3, "mprComputations"),
    olsrv2MPRSetRecalculationCountWindow: window(4, "mprComputations"),
  }),
  scalars([...OLSRV2_MIB, 0, 2], {
    olsrv2PreviousOrigIpAddrType: column(1, addressType, previousOriginator),
    olsrv2PreviousOrigIpAddr: column(2, address, previousOriginator),
  }),
];

export interface MibObject {
  name: string;
  oid: Oid;
  rows: Rows;
  column: Column;
}

/** Every object of both modules, in the order of a walk. */
export const CATALOG: readonly MibObject[] = [
  ...NHDP_CONFIGURATION,
  ...NHDP_STATE,
  ...NHDP_PERFORMANCE,
  ...OLSRV2_CONFIGURATION,
  ...OLSRV2_NEIGHBORHOOD,
  ...OLSRV2_TOPOLOGY,
  ...OLSRV2_PERFORMANCE,
  ...NOTIFICATION_OBJECTS,
]
  .flatMap(({ entry, rows, columns }) =>
    Object.entries(columns).map(([name, column]) => ({ name, oid: [...entry, column.id], rows, column })),
  )
  .sort((a, b) => compareOids(a.oid, b.oid));

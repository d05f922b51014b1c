// The rows of those NHDP-MIB tables that OLSRv2-MIB augments.
import type { Link, Neighbor, TwoHop } from "../../../protocols/nhdp/tuples.js";
import type { NeighborStates } from "../../../protocols/olsrv2/neighbor-state.js";
import type { InterfaceConfig } from "../../../router/config.js";
import type { Prefix } from "../../../wire/address.js";
import { editSettings } from "../../resolve-settings.js";
import type { FamilyWatch, InterfaceCounts } from "../watch/family-watch.js";
import { newInterface, type WatchedInterface } from "../watch/router-watch.js";
import { addressIndex, type Rows } from "./table.js";
import type { View } from "./view.js";

export interface InterfaceRow {
  view: View;
  watched: WatchedInterface;
  /** For a row that does not exist yet, what it would have. */
  config: InterfaceConfig;
}

export const interfaceRows: Rows<InterfaceRow> = {
  list: (view) =>
    [...view.subject.watch.interfaces.values()].map((watched) => {
      return { view, watched, config: view.config.interfaces.get(watched.name)! };
    }),
  index: ({ watched }) => [watched.ifIndex],
  rowToCreate(view, [ifIndex, ...more]) {
    const { managed } = view.subject;
    const devices = managed.host.allInterfaces?.() ?? managed.host.interfaces();
    const name = devices.find(({ index }) => index === ifIndex)?.name;
    if (name === undefined || more.length > 0) return undefined;
    const config = editSettings(managed, [{ path: ["interfaces", name], value: {} }]).config.interfaces.get(name)!;
    return { view, watched: newInterface(name, ifIndex!, 0), config };
  },
};

/** Adds up a counter of an interface over the families in view. */
export function total(count: (counts: InterfaceCounts) => number): (row: InterfaceRow) => number {
  return ({ view, watched }) => view.sum(({ family }) => count(watched.counts[family]));
}

export interface LinkRow {
  watch: FamilyWatch;
  link: Link;
  ifIndex: number;
  interfaceIndex: number;
}

export const linkRows: Rows<LinkRow> = {
  list: (view) =>
    view.inNhdp((watch) =>
      [...watch.discovery.links].flatMap(([link, { interfaceIndex }]) => {
        const ifIndex = view.subject.watch.interfaces.get(link.interfaceName)?.ifIndex;
        return ifIndex === undefined ? [] : [{ watch, link, ifIndex, interfaceIndex }];
      }),
    ),
  index: ({ ifIndex, interfaceIndex }) => [ifIndex, interfaceIndex],
};

export const twoHopRows: Rows<LinkRow & { address: Prefix; twoHop: TwoHop }> = {
  list: (view) =>
    linkRows
      .list(view)
      .flatMap((row) => [...row.link.twoHops].map(([address, twoHop]) => ({ ...row, address, twoHop }))),
  index: (row) => [...linkRows.index(row), ...addressIndex(row.address)],
};

export const neighborRows: Rows<{ watch: FamilyWatch; neighbor: Neighbor; routerIndex: number }> = {
  list: (view) =>
    view.inNhdp((watch) =>
      [...watch.discovery.neighbors].map(([neighbor, routerIndex]) => ({ watch, neighbor, routerIndex })),
    ),
  index: ({ routerIndex }) => [routerIndex],
};

/** The same rows, in the families that run OLSRv2, with what it adds to their tuples. */
export function augmented<Row extends { watch: FamilyWatch }>(rows: Rows<Row>): Rows<Row & { states: NeighborStates }> {
  return {
    list: (view) =>
      rows.list(view).flatMap((row) => (row.watch.olsrv2 ? [{ ...row, states: row.watch.olsrv2.bases.states }] : [])),
    index: (row) => rows.index(row),
  };
}

/** For a table whose index is one number. */
export function byNumber<Row extends { number: number }>(list: (view: View) => Row[]): Rows<Row> {
  return { list, index: ({ number }) => [number] };
}

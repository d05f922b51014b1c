// The further topologies, for manetctl.
import type { Protocol, Row } from "../host/context.js";
import { olsrv2Views } from "../olsrv2/views.js";
import type { Layer } from "./layer.js";

export function multiTopologyViews(layers: readonly Layer[]): Protocol["views"] {
  /** One of OLSRv2's own tables, for each topology. */
  const rows = (view: string): Row[] =>
    layers.flatMap(({ states, topology, routes, settings: { name } }) => {
      const views = olsrv2Views(
        states,
        topology,
        () => routes,
        () => false,
      );
      return views[view]!().map(({ willFlooding, floodingMpr, advertised, ...row }) => ({ topology: name, ...row }));
    });
  return {
    topologies: () =>
      layers.map(({ settings: { name, metricType, dscp, table }, states, routes }) => {
        return {
          name,
          metricType,
          dscp: dscp.map(String),
          table,
          neighbors: states.peers().length,
          routes: routes.length,
        };
      }),
    "topology-neighbors": () => rows("neighbors").filter(({ outMetric }) => outMetric !== null),
    "topology-edges": () => rows("topology"),
    "topology-routes": () => rows("routes"),
  };
}

// The topologies of RFC 7722. The configs say only who should be in each; its tables are found through the kernels' rules.
import { metricOn, type TopologySettings } from "../../daemon/protocols/multi-topology/config.js";
import { Willingness } from "../../daemon/protocols/olsrv2/parameters.js";
import { addressOf } from "../../daemon/wire/address.js";
import type { Link } from "../model/topology.js";
import type { Observation, ObservedNode } from "./observation.js";

/** The routers and links of one topology. A link costs what its receiver is set to say, if that is a fixed figure. */
export function topologyOf(observation: Observation, dscp: number): Observation {
  const parts = new Map<string, TopologySettings>();
  const nodes = observation.nodes.map((node): ObservedNode => {
    const part = node.topologies?.find((topology) => topology.dscp.includes(dscp));
    if (!part) return { ...node, router: "stopped" };
    parts.set(node.plan.name, part);
    return { ...node, relays: part.willingness === undefined ? node.relays : part.willingness !== Willingness.NEVER };
  });
  const links = observation.links.flatMap((link): Link[] => {
    const [sent, heard] = [link.from, link.to].map(
      ({ node, name }) => parts.has(node) && metricOn(parts.get(node)!, name),
    );
    if (!sent || !heard) return [];
    const named =
      heard.type === "fixed" && link.from.addresses.map((one) => heard.neighbors[addressOf(one)]).find(Boolean);
    const cost = heard.type === "fixed" ? named || heard.value : heard.type === "hop-count" ? 1 : undefined;
    return [{ ...link, settings: { ...link.settings, cost } }];
  });
  return { ...observation, nodes, links };
}

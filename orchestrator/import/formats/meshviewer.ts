// meshviewer.json, as yanic writes it. Each end of a link reports its own TQ, and 0 stands where one reported nothing.
import { deliveryOfEtx } from "../reading/costs.js";
import type { Field, ForeignFile } from "../reading/field.js";
import { DEAD, type Quality, type Survey, type SurveyedLink, TUNNEL } from "../reading/survey.js";
import { linksIn, notePrivateKeys, roleIn } from "./node-link.js";

const OFFLINE = "offline nodes";

/** Babel's cost of an unusable link, and of a lossless wireless one (RFC 8966 A.2.2). */
const BABEL_INFINITY = 65_535;
const BABEL_ETX_SCALE = 256;

/** A tunnel that lost this much one way, and nothing the other way, would not stay up. */
const PENALTY_TQ = 0.01;

export function readMeshviewer(files: ForeignFile[], survey: Survey): void {
  for (const { json } of files) {
    const gateways = readNodes(json.get("nodes").list(), survey);
    const records = json.require("links", "edges").list();
    const links = linksIn(json, survey).map((link, index) =>
      isBabel(records[index]!) ? babelLink(link, survey) : withoutPenalty(link, survey),
    );
    survey.addLinks(withSilentServers(links, gateways, survey));
  }
}

/** Gives the gateways: those that say that they are one, and those that an online node uses. */
function readNodes(nodes: Field[], survey: Survey): Set<string> {
  const gateways = new Set<string>();
  for (const node of nodes) {
    const id = node.require("node_id").id();
    const offline = ["false", "0"].includes(node.get("is_online").word());
    const excluded = offline && !survey.options.keepOffline ? OFFLINE : undefined;
    const { gateway, clients } = roleIn(node);
    survey.nodes.push({ id, label: node.get("hostname").text(), excluded, clients });
    notePrivateKeys(node.keys(), survey);
    if (gateway) gateways.add(id);
    for (const used of offline ? [] : [node.get("gateway"), node.get("gateway6")])
      if (!["", "true", "false"].includes(used.word())) gateways.add(used.id());
  }
  for (const id of gateways) survey.additions.push({ id, gateway: true });
  return gateways;
}

/** batman-adv knows a neighbour by its MAC address, and Babel by its link-local address. */
function isBabel(link: Field): boolean {
  return [link.get("source_addr"), link.get("target_addr")].some((address) => address.word().startsWith("fe80:"));
}

/** yanic's TQ is 1 - cost/65535. A cost covers both directions, so one end's is enough. */
function babelLink(link: SurveyedLink, { notes }: Survey): SurveyedLink {
  notes.count("assumed", "Babel links, whose cost is ETX × 256, with the same loss in both directions");
  const costs = reportedBy(link).map((tq) => Math.round((1 - tq) * BABEL_INFINITY));
  // A tunnel's cost is set by its operator, and rises with delay.
  const etx = TUNNEL.test(link.type ?? "") ? 1 : Math.max(...costs) / BABEL_ETX_SCALE;
  const quality: Quality = costs.length === 0 ? DEAD : { delivery: deliveryOfEtx(etx) };
  return { ...link, forward: quality, backward: quality };
}

/** Communities weigh tunnels down so that radio links are preferred, and their maps show the result as a TQ. */
function withoutPenalty(link: SurveyedLink, { notes }: Survey): SurveyedLink {
  const [low = 0, high] = reportedBy(link).sort((a, b) => a - b);
  if (!TUNNEL.test(link.type ?? "") || low > PENALTY_TQ || high !== 1) return link;
  notes.count("assumed", `lossless tunnels, whose TQ of ${PENALTY_TQ} or less in one direction is a routing penalty`);
  return { ...link, forward: {}, backward: {} };
}

function reportedBy({ forward, backward }: SurveyedLink): number[] {
  return [forward, backward].flatMap((side) => (typeof side === "object" && side.delivery ? side.delivery : []));
}

/** Many VPN servers do not report their neighbours. Their links would be one-way, and nobody could use them. */
function withSilentServers(links: SurveyedLink[], gateways: Set<string>, { notes }: Survey): SurveyedLink[] {
  const isZero = (side: SurveyedLink["backward"]): boolean => typeof side === "object" && side.delivery === 0;
  const silent = new Set(gateways);
  for (const { from, to, forward, backward } of links) {
    if (!isZero(forward)) silent.delete(from.node);
    if (!isZero(backward)) silent.delete(to.node);
  }
  return links.map((link) => {
    const { from, to, forward, backward } = link;
    const server = [from, to].find(({ node }) => silent.has(node));
    if (!server || typeof backward !== "object" || isZero(forward) === isZero(backward)) return link;
    notes.count("assumed", "links of gateways that report none, the same in both directions", server.node);
    const reported = server === from ? backward : forward;
    return { ...link, forward: reported, backward: reported };
  });
}

// A file of each format that import reads, with so many nodes, and a link for each pair that `pairs` gives.
const address = (node) => `10.${node >> 16}.${(node >> 8) & 255}.${node & 255}`;
const each = (count, write) => Array.from({ length: count }, (_, node) => write(node));

export const chain = (nodes) => each(nodes - 1, (node) => [node, node + 1]);

/** Distinct ones, among a thousand nodes. */
export const crowd = (links) => each(links, (link) => [link % 500, 500 + Math.floor(link / 500)]);

const linksOf = (pairs, id = (node) => node) => pairs.map(([a, b]) => ({ source: id(a), target: id(b) }));

export const WITH_LINKS = {
  CSV: (_, pairs) => `source,target\n${pairs.map(([a, b]) => `n${a},n${b}\n`).join("")}`,
  DOT: (_, pairs) => `graph {\n${pairs.map(([a, b]) => `n${a} -- n${b}\n`).join("")}}`,
  GraphML: (_, pairs) =>
    `<graphml><graph>${pairs.map(([a, b]) => `<edge source="${a}" target="${b}"/>\n`).join("")}</graph></graphml>`,
  "CORE XML": (nodes, pairs) =>
    `<scenario><devices>${each(nodes, (node) => `<device id="${node}"/>`).join("")}</devices>
<links>${pairs.map(([a, b]) => `<link node1="${a}" node2="${b}"/>\n`).join("")}</links></scenario>`,
  NetJSON: (nodes, pairs) =>
    JSON.stringify({ type: "NetworkGraph", nodes: each(nodes, (id) => ({ id })), links: linksOf(pairs) }),
  olsrd2: (nodes, pairs) =>
    JSON.stringify({
      type: "NetworkGraph",
      router_id: "id_10.0.0.0",
      nodes: each(nodes, (node) => ({ id: `id_${address(node)}` })),
      links: linksOf(pairs, (node) => `id_${address(node)}`),
    }),
  Meshviewer: (nodes, pairs) =>
    JSON.stringify({ nodes: each(nodes, (node) => ({ node_id: node })), links: linksOf(pairs) }),
  "meshnet-lab": (_, pairs) => JSON.stringify({ links: linksOf(pairs) }),
  jsoninfo: (_, pairs) =>
    JSON.stringify({ topology: pairs.map(([a, b]) => ({ lastHopIP: address(a), destinationIP: address(b) })) }),
  txtinfo: (_, pairs) => `Table: Topology\n${pairs.map(([a, b]) => `${address(a)} ${address(b)} 1 1 1\n`).join("")}`,
};

export const WITHOUT_LINKS = {
  containerlab: (nodes) => `topology:\n  nodes:\n${each(nodes, (node) => `    n${node}: {}\n`).join("")}`,
  "ns-2": (nodes) => each(nodes, (node) => `$node_(${node}) set X_ 0\n$node_(${node}) set Y_ 0\n`).join(""),
  BonnMotion: (nodes) => each(nodes, (node) => `0.0 ${node}.0 0.0\n`).join(""),
};

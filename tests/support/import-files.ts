// One network in each format that `manetlab import` reads. Nodes are numbers from 0, and a link is { a, b, tq }.

const lines = (...rows) => `${rows.flat(2).join("\n")}\n`;
const json = (value) => JSON.stringify(value, null, 1);
const bytesOf = (node) => [(node + 1) >> 8, (node + 1) & 255];
const ip = (node) => `10.1.${bytesOf(node).join(".")}`;
const mac = (node) => `02:00:00:00:${Buffer.from(bytesOf(node)).toString("hex").replace(/../, "$&:")}`;
const etx = ({ tq }) => (1 / tq ** 2).toFixed(3);
const metric = ({ tq }) => (1 / tq).toFixed(3);

/** By node: its links, each as seen from that node. */
function adjacency({ nodes, links }) {
  const own = nodes.map(() => []);
  for (const { a, b, tq } of links) {
    own[a].push({ to: b, tq });
    own[b].push({ to: a, tq });
  }
  return own;
}

/** A cable needs an interface at each end, and a node has at most 200. */
function cables({ nodes, links }) {
  const used = nodes.map(() => 0);
  return links.flatMap((link) =>
    Math.max(used[link.a], used[link.b]) < 200 ? { ...link, portA: used[link.a]++, portB: used[link.b]++ } : [],
  );
}

/** Rows of 30, in which each radio hears its four neighbours. */
const place = (node) => [200 * (node % 30), 200 * Math.floor(node / 30)];

const graph = (network, idOf, costOf) => ({
  type: "NetworkGraph",
  nodes: network.nodes.map((node) => ({ id: idOf(node) })),
  links: network.links.map((link) => ({ source: idOf(link.a), target: idOf(link.b), cost: costOf(link) })),
});

/** Each gives a file's text, or the texts of a directory's files. */
export const WRITERS = {
  "meshnet-lab": ({ nodes, links }) =>
    json({
      nodes: nodes.map((id) => ({ id })),
      links: links.map(({ a, b, tq }) => ({ source: a, target: b, source_tq: tq, target_tq: tq })),
    }),
  meshviewer: ({ nodes, links }) =>
    json({
      nodes: nodes.map((node) => ({ node_id: node, is_online: true, is_gateway: node % 100 === 0 })),
      links: links.map(({ a, b, tq }) => ({ source: a, target: b, source_tq: tq, target_tq: tq, type: "wifi" })),
    }),
  netjson: (network) => json({ metric: "ETX", ...graph(network, ip, etx) }),
  olsrd2: (network) =>
    json({
      metric: "ff_dat_metric",
      router_id: `id_${ip(0)}`,
      ...graph(
        network,
        (node) => `id_${ip(node)}`,
        ({ tq }) => Math.round(2_105_088 / tq),
      ),
    }),
  jsoninfo: ({ links }) =>
    json({
      topology: links.map(({ a, b, tq }) => ({
        lastHopIP: ip(a),
        destinationIP: ip(b),
        linkQuality: tq,
        neighborLinkQuality: tq,
      })),
    }),
  txtinfo: ({ links }) =>
    lines(
      "Table: Topology",
      links.map((link) => [ip(link.a), ip(link.b), link.tq, link.tq, etx(link)].join("\t")),
    ),
  "batadv-json": (network) =>
    json({
      source_version: "2024.0",
      algorithm: 4,
      vis: adjacency(network).map((own, node) => ({
        primary: mac(node),
        neighbors: own.map((link) => ({ router: mac(node), neighbor: mac(link.to), metric: metric(link) })),
        clients: [],
      })),
    }),
  "batadv-dot": (network) =>
    lines(
      "digraph {",
      adjacency(network).map((own, node) => [
        `subgraph "cluster_${mac(node)}" {\n"${mac(node)}"\n}`,
        ...own.map((link) => `"${mac(node)}" -> "${mac(link.to)}" [label="${metric(link)}"]`),
      ]),
      "}",
    ),
  ffmap: ({ nodes, links }) => [
    json({
      batadv: {
        nodes: nodes.map((node) => ({ id: mac(node), node_id: `n${node}` })),
        links: links.map((link) => ({ source: link.a, target: link.b, tq: Number(metric(link)), bidirect: true })),
      },
    }),
    json({ version: 2, nodes: nodes.map((node) => ({ nodeinfo: { node_id: `n${node}` }, flags: { online: true } })) }),
  ],
  aredn: (network) =>
    adjacency(network).map((own, node) =>
      json({
        api_version: "1.7",
        node: `n${node}`,
        interfaces: [{ name: "wlan0", ip: ip(node) }],
        link_info: Object.fromEntries(
          own.map(({ to, tq }) => [
            ip(to),
            { hostname: `n${to}`, linkType: "RF", linkQuality: tq, neighborLinkQuality: tq },
          ]),
        ),
      }),
    ),
  csv: ({ links }) =>
    lines(
      "source,target,quality",
      links.map(({ a, b, tq }) => `n${a},n${b},${tq}`),
    ),
  dot: ({ links }) =>
    lines(
      "graph {",
      links.map(({ a, b, tq }) => `n${a} -- n${b} [quality=${tq}];`),
      "}",
    ),
  gml: ({ nodes, links }) =>
    lines(
      "graph [",
      nodes.map((node) => `node [ id ${node} label "n${node}" ]`),
      links.map(({ a, b, tq }) => `edge [ source ${a} target ${b} quality ${tq} ]`),
      "]",
    ),
  graphml: ({ nodes, links }) =>
    lines(
      '<graphml><key id="q" for="edge" attr.name="quality"/><graph edgedefault="undirected">',
      nodes.map((node) => `<node id="n${node}"/>`),
      links.map(({ a, b, tq }) => `<edge source="n${a}" target="n${b}"><data key="q">${tq}</data></edge>`),
      "</graph></graphml>",
    ),
  containerlab: (network) =>
    lines(
      "topology:\n  nodes:",
      network.nodes.map((node) => `    n${node}:`),
      "  links:",
      cables(network).map(({ a, b, portA, portB }) => `    - endpoints: ["n${a}:e${portA}", "n${b}:e${portB}"]`),
    ),
  "core-xml": (network) =>
    lines(
      "<scenario><devices>",
      network.nodes.map((node) => `<device id="${node + 1}" name="n${node}"/>`),
      "</devices><links>",
      cables(network).map(
        ({ a, b, portA, portB }) =>
          `<link node1="${a + 1}" node2="${b + 1}"><iface1 id="${portA}"/><iface2 id="${portB}"/></link>`,
      ),
      "</links></scenario>",
    ),
  imn: (network) => {
    const [all, peers] = [cables(network), network.nodes.map(() => [])];
    for (const { a, b, portA, portB } of all) {
      peers[a].push(`    interface-peer {eth${portA} n${b}}`);
      peers[b].push(`    interface-peer {eth${portB} n${a}}`);
    }
    return lines(
      peers.map((own, node) => [`node n${node} {\n    type router`, ...own, "}"]),
      all.map(({ a, b }, index) => `link l${index} {\n    nodes {n${a} n${b}}\n}`),
    );
  },
  eel: ({ links }) => lines(links.map(({ a, b, tq }) => `0.0 nem:${a + 1} pathloss nem:${b + 1},${110 - 20 * tq}`)),
  "ns-2": ({ nodes }) =>
    lines(
      nodes.map((node) => {
        const [x, y] = place(node);
        const name = `$node_(${node})`;
        return [`${name} set X_ ${x}`, `${name} set Y_ ${y}`, `$ns_ at 1.0 "${name} setdest ${x + 20} ${y} 2"`];
      }),
    ),
  bonnmotion: ({ nodes }) => lines(nodes.map(place).map(([x, y]) => `0.0 ${x}.0 ${y}.0 10.0 ${x + 20}.0 ${y}.0`)),
};

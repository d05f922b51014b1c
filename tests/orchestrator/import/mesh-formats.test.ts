import t from "tap";
import { fixture } from "./fixture.js";
import { importer, lines } from "./imports.js";

const imported = importer(t);
const mac = (end) => `02:00:00:00:${end}`;
const named = (text) => text.replace(/\b([abc])\b/g, "02-00-00-00-0$1-01");
const isGateway = (node) => node?.networks?.includes("0.0.0.0/0") ?? false;

t.test("batadv-vis gives one network in each of its three forms", async (t) => {
  const [a, b, b2, c] = ["0a:01", "0b:01", "0b:02", "0c:01"].map(mac);
  const clients = [mac("cc:01"), mac("cc:01"), "33:33:00:00:00:01", a];
  const routers = [
    { primary: a, neighbors: [[a, b, "1.000"]], clients },
    {
      primary: b,
      secondary: [b2],
      neighbors: [
        [b, a, "1.000"],
        [b2, c, "2.000"],
      ],
      clients: [],
    },
    { primary: c, neighbors: [[c, b2, "1.250"]], clients: [mac("cc:02")] },
  ];
  const vis = routers.map((own) => ({
    ...own,
    neighbors: own.neighbors.map(([router, neighbor, metric]) => ({ router, neighbor, metric })),
  }));
  const records = routers.flatMap(({ primary, secondary = [], neighbors, clients: stations }) => [
    ...neighbors.map(([router, neighbor, label]) => ({ router, neighbor, label })),
    ...stations.map((gateway) => ({ router: primary, gateway, label: "TT" })),
    ...secondary.map((address) => ({ secondary: address, of: primary })),
    { primary },
  ]);
  const byLine = lines("$ batadv-vis -f json", ...records.map((record) => JSON.stringify(record)));
  const drawing = fixture("batadv-vis.dot");
  const framed = `${drawing.replace("{", "{ subgraph cluster_town {")}}`;
  for (const content of [drawing, framed, { vis }, byLine, JSON.stringify(records, null, 2)]) {
    const { links, nodes, size, defaults, told } = await imported(content);
    t.strictSame(size, [3, 2]);
    t.strictSame(links, [
      named("a -- b"),
      { link: named("c -> b"), loss: "20%" },
      { link: named("b -> c"), loss: "50%" },
    ]);
    t.equal(nodes, undefined, "a client is no gateway");
    t.match(told, /clients, which do not route: 2\b/);
    t.strictSame(defaults, { link: { retries: 6 } });
  }
  await t.rejects(imported(byLine.slice(0, -9)), { message: /dump:14: not valid JSON.*is the dump complete/ });
});

t.test("a batadv-vis metric is towards the neighbour, and one end's report makes a two-way link", async (t) => {
  const text = fixture("batadv-vis.json");
  t.strictSame((await imported(text)).links, [named("b -> a"), { link: named("a -> b"), loss: "20%" }]);
  const oneEnd = { vis: JSON.parse(text).vis.slice(0, 1) };
  t.strictSame((await imported(oneEnd)).links, [{ link: named("a -- b"), loss: "20%" }]);
  await t.rejects(imported(text.replace("1.250", "0.8")), {
    message: /vis.0.neighbors.0: the metric 0.8 is less than 1/,
  });
});

t.test("in olsrd's DOT, one finite ETX makes a two-way link", async (t) => {
  const text = fixture("etx-infinite.dot");
  t.strictSame((await imported(text)).links, [{ link: "10.0.0.1 -- 10.0.0.2", loss: "50%" }]);
  t.strictSame((await imported(text.replace("4.000", "INFINITE"))).size, [2, 0]);
});

t.test("ffmap's ends are places in its list, and its tq is the inverse of a share", async (t) => {
  const text = fixture("ffmap-graph.json");
  t.strictSame((await imported(text)).links, [
    { link: "020000000a01 -- 020000000b01", retries: 6 },
    { link: "020000000b01 -- 020000000c01", loss: "50%" },
  ]);
  t.strictSame((await imported(text, { linkType: ["wifi"] })).size, [2, 1]);
  t.strictSame((await imported(text.replace("2.0", "0"))).size, [3, 1]);
  await t.rejects(imported(text.replace('"target":2', '"target":3')), { message: /links.1.target: .* from 0 to 2/ });
});

t.test("nodes.json adds names, gateways and clients, in both its versions and in either order", async (t) => {
  const graph = fixture("ffmap-graph.json");
  const nodes = [
    ["0a", "roof", { online: true, gateway: true }, 0],
    ["0b", "cafe", { online: true }, { total: 7 }],
    ["0c", "shed", { online: false }, 3],
  ].map(([id, hostname, flags, clients]) => ({
    nodeinfo: { node_id: `02000000${id}01`, hostname, owner: { contact: "someone@example.org" } },
    flags,
    statistics: { clients, gateway: mac("0a:01") },
  }));
  const byId = Object.fromEntries(nodes.map((node) => [node.nodeinfo.node_id, node]));
  for (const files of [
    [graph, { nodes }],
    [{ nodes: byId }, graph],
  ]) {
    const result = await imported(files);
    t.strictSame([result.links, result.nodes.cafe], [["roof -- cafe"], undefined]);
    t.match(result.told, /clients, which do not route: 7\b/);
    t.ok(isGateway(result.nodes.roof));
    t.notMatch(result.text, /example\.org/);
  }
  t.strictSame((await imported([graph, { nodes }], { keepOffline: true })).size, [3, 2]);
  const user = { ...nodes[0], flags: { online: true }, statistics: { gateway: "020000000b01" } };
  t.strictSame(Object.keys((await imported([graph, { nodes: [user] }])).nodes), ["020000000b01"], "a gateway in use");
  await t.rejects(imported({ nodes }), { message: /together with its graph.json/ });
});

t.test("a HopGlass link's tq is from its target to its source", async (t) => {
  const links = [
    { source: 0, target: 1, tq: 2, type: "wireless" },
    { source: 1, target: 0, tq: 1.25, type: "wireless" },
    { source: 2, target: 0, tq: 1, type: "fastd" },
    { source: 3, target: 0, tq: 1, type: "other" },
  ];
  const nodes = [{ id: "a" }, { id: "b" }, { id: "c" }, { id: "d", unseen: true }];
  const graph = { batadv: { directed: true, nodes, links } };
  t.strictSame((await imported(graph, { linkType: ["wifi"] })).links, [
    { link: "a -> b", loss: "20%" },
    { link: "b -> a", loss: "50%" },
  ]);
  t.strictSame((await imported(graph, { linkType: ["vpn"] })).links, ["a -- c"]);
  t.strictSame((await imported(graph)).size, [3, 2]);
});

t.test("AREDN's linkQuality is towards the node, and its neighborLinkQuality away from it", async (t) => {
  const { links, nodes } = await imported(fixture("aredn-sysinfo.json"));
  t.strictSame(links, [
    { link: "valley -> hill", loss: "10%" },
    { link: "hill -> valley", loss: "40%" },
  ]);
  t.strictSame(nodes, { hill: { addresses: ["10.1.0.1/32"] }, valley: { addresses: ["10.1.0.2/32"] } });
});

t.test("several AREDN nodes are one network, however they spell each other", async (t) => {
  const hill = fixture("aredn-sysinfo.json");
  const link = { linkType: "DTD", linkQuality: 1, neighborLinkQuality: 1 };
  const valley = (hostname, flag) => ({
    api_version: "1.9",
    node: "Valley",
    node_details: { mesh_gateway: flag },
    link_info: { "10.1.0.1": { ...link, hostname }, "10.1.0.3": { ...link, hostname: "mid2.Barn.local.mesh" } },
  });
  for (const hostname of ["dtdlink.HILL.local.mesh", ".hill", "hill\n1.0.1.10.in-addr.arpa", undefined]) {
    const { links, nodes } = await imported([hill, valley(hostname, "1")]);
    t.strictSame(links, ["hill -- Valley", "Barn -- Valley"]);
    t.strictSame([nodes.hill, nodes.Valley].map(isGateway), [false, true]);
  }
  t.notOk(isGateway((await imported(valley("hill", "0"))).nodes.Valley));
  await t.rejects(imported({ api_version: "1.9", node: "hill" }), { message: /\?link_info=1/ });
  await t.rejects(imported(hill.replace("0.9", "90")), { message: /linkQuality: expected a quality from 0 to 1/ });
});

t.test("AREDN's newer firmware has its qualities in lqm, and a record without one hides none", async (t) => {
  const dump = (node, hostname, trackers) => ({
    api_version: "2.0",
    node,
    link_info: { "10.1.0.9": { hostname, linkType: "RF" } },
    lqm: { info: { trackers } },
  });
  const bare = dump("valley", "hill");
  t.match(await imported(bare), { links: ["hill -- valley"], told: /lqm=1/ });
  const measured = dump("hill", "valley", { [mac("00:09")]: { ip: "10.1.0.9", lq: 75, rev_lq: 50 } });
  t.strictSame((await imported([bare, measured])).links, [
    { link: "valley -> hill", loss: "25%" },
    { link: "hill -> valley", loss: "50%" },
  ]);
});

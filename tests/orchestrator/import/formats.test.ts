import { gzipSync } from "node:zlib";
import t from "tap";
import { CORE, importer, lines, netJson } from "./imports.js";

const imported = importer(t);

t.test("an ETX becomes equal loss each way, on either scale, and a broken link is dropped", async (t) => {
  for (const scale of [1, 1024]) {
    const costs = [
      ["a", "b", scale],
      ["b", "c", 4 * scale],
      ["c", "a", 4096 * scale],
    ];
    const { links, told } = await imported(netJson("ETX", ["a", "b", "c"], costs));
    t.strictSame(links, ["a -- b", { link: "b -- c", loss: "50%" }]);
    t.match(told, /dropped dead links: 1 \(c -- a\)/);
  }
});

t.test("a cable that olsrd counts as a tenth loses nothing, and does not change the scale", async (t) => {
  const [a, b, c] = ["10.1.0.1", "10.1.0.2", "10.1.0.3"];
  const graph = (cable, radio) =>
    netJson(
      "etx_ffeth",
      [a, b, c],
      [
        [a, b, cable],
        [b, c, radio],
      ],
    );
  const drawing = `digraph topology { "${a}" -> "${b}"[label="0.100"]; "${b}" -> "${c}"[label="4.000"]; }`;
  for (const content of [graph(0.1, 4), graph(102, 4096), graph(0, 4096.5), drawing])
    t.strictSame((await imported(content)).links, [`${a} -- ${b}`, { link: `${b} -- ${c}`, loss: "50%" }]);
});

t.test("a DAT cost is loss in its own direction, unless speeds are part of it", async (t) => {
  const graph = (there, back) => ({
    type: "NetworkCollection",
    collection: [
      { type: "NetworkRoutes" },
      netJson(
        "ff_dat_metric",
        ["a", "b"],
        [
          ["a", "b", there],
          ["b", "a", back],
        ],
      ),
    ],
  });
  t.strictSame((await imported(graph(4_210_176, 2_105_088))).links, ["b -> a", { link: "a -> b", loss: "50%" }]);
  t.strictSame((await imported(graph(39, 350))).links, [
    { link: "a -> b", cost: 39 },
    { link: "b -> a", cost: 350 },
  ]);
  const absolute = await imported(graph(4_210_176, 4_210_176), { costUnit: "dat" });
  t.strictSame(absolute.links, [{ link: "a -- b", loss: "50%" }]);
  t.match(await imported(netJson("furlongs", ["a", "b"], [["a", "b", 9]])), { links: ["a -- b"], told: /--cost-unit/ });
});

t.test("an alias names its node, unless several nodes claim it", async (t) => {
  const nodes = [
    { id: "10.1.0.1", label: "roof", local_addresses: ["10.2.0.1", "192.168.1.1"] },
    { id: "10.1.0.2", local_addresses: ["192.168.1.1"] },
  ];
  const result = await imported(netJson("ETX", nodes, [["10.2.0.1", "10.1.0.2", 1]]));
  t.strictSame(result.links, ["roof -- 10.1.0.2"]);
  t.strictSame(result.nodes, { roof: { addresses: ["10.1.0.1/32"] }, "10.1.0.2": { addresses: ["10.1.0.2/32"] } });
  t.strictSame(result.families, ["ipv4"]);
});

t.test("olsrd2's partial views are merged, with both addresses and the attached networks", async (t) => {
  const CLEAN = 2_105_088;
  const dump = (self, edges) => ({
    type: "NetworkCollection",
    collection: [
      ["10.1.0.", "fd01::", "ipv4_0", "10.8.0.0/16"],
      ["fd01::", "10.1.0.", "ipv6_0", "::/0"],
    ].map(([own, other, topology_id, lan]) => ({
      type: "NetworkGraph",
      metric: "ff_dat_metric",
      router_id: `id_${own}${self}`,
      topology_id,
      nodes: [
        ...[1, 2, 3].map((n) => ({
          id: `id_${own}${n}`,
          properties: n === self ? { dualstack_id: `id_${other}${n}` } : {},
        })),
        { id: "id_lan", label: `${own}1 - ${lan}`, properties: { type: "attached" } },
      ],
      links: [
        ...edges.map(([a, b, cost]) => ({
          source: `id_${own}${a}`,
          target: `id_${own}${b}`,
          cost,
          properties: { in_cost: CLEAN },
        })),
        { source: `id_${own}1`, target: "id_lan", cost: 1, properties: { type: "attached" } },
      ],
    })),
  });
  const dumps = [
    dump(1, [
      [1, 2, CLEAN],
      [1, 3, CLEAN],
    ]),
    dump(3, [
      [3, 1, CLEAN],
      [3, 2, 4 * CLEAN],
    ]),
  ];
  t.strictSame((await imported(dumps[0])).size, [3, 2]);
  const { size, nodes, links, told } = await imported(dumps);
  t.strictSame(size, [3, 3]);
  t.strictSame(links.slice(2), [{ link: "10.1.0.3 -> 10.1.0.2", loss: "75%" }, "10.1.0.2 -> 10.1.0.3"]);
  t.strictSame(nodes["10.1.0.1"], { addresses: ["10.1.0.1/32", "fd01::1/128"], networks: ["10.8.0.0/16", "::/0"] });
  t.match(told, /routers without a dump of their own.*: 1 \(10.1.0.2\)/);
  t.equal((await imported(dumps, { family: "ipv6" })).links[0], "fd01-1 -- fd01-2");
});

t.test("a further address of a router is no network of the neighbour that advertises it", async (t) => {
  const dump = (self) => {
    const attached = [
      ["10.2.0.3", undefined],
      ["10.7.0.1", 2],
      ["10.8.0.0/16", undefined],
    ];
    return {
      type: "NetworkGraph",
      metric: "ff_dat_metric",
      router_id: `id_10.1.0.${self}`,
      nodes: [
        ...[1, 2, 3].map((n) => ({ id: `id_10.1.0.${n}`, properties: n === self ? { dualstack_id: "id_-" } : {} })),
        ...attached.map(([to]) => ({ id: `id_${to}`, label: `10.1.0.2 - ${to}`, properties: { type: "attached" } })),
      ],
      links: [
        ...[1, 3].map((n) => ({ source: "id_10.1.0.2", target: `id_10.1.0.${n}`, cost: 2_105_088 })),
        ...attached.map(([to, hopcount]) => ({
          source: "id_10.1.0.2",
          target: `id_${to}`,
          cost: 1,
          properties: { type: "attached", hopcount },
        })),
      ],
    };
  };
  const { nodes, told } = await imported([dump(1), dump(3)]);
  t.strictSame(nodes["10.1.0.2"].networks, ["10.7.0.1/32", "10.8.0.0/16"]);
  t.match(told, /further address.*\(10.2.0.3/);
  t.notMatch(told, /alias/, "a router with one family has no twin");
});

t.test("olsrd's LQ is towards the last hop and its NLQ away from it, in each of its formats", async (t) => {
  const json = {
    topology: [{ lastHopIP: "10.1.0.1", destinationIP: "10.2.0.2", linkQuality: 0.5, neighborLinkQuality: 0.9 }],
    mid: [{ main: { ipAddress: "10.1.0.2" }, aliases: [{ ipAddress: "10.2.0.2" }] }],
    hna: [{ destination: "0.0.0.0", genmask: 0, gateway: "10.1.0.2" }],
  };
  const text = lines(
    ...["Table: Topology", "Dest. IP\tLast hop IP\tLQ\tNLQ\tCost", "10.2.0.2\t10.1.0.1\t0.500\t0.900\t2.222", ""],
    ...["Table: HNA", "Destination\tGateway", "0.0.0.0/0\t10.1.0.2", "", "Table: MID", "10.1.0.2\t10.2.0.2;10.3.0.2"],
  );
  const http = "HTTP/1.0 200 OK\r\nContent-Type: text/plain\r\n\r\n";
  const version = "\nVersion: olsr.org - 0.9.8 (built on a day on a host)\n";
  for (const content of [
    json,
    http + JSON.stringify(json),
    text,
    http + text.replaceAll("\t", "   "),
    text + version,
    text.replace("\nTable: HNA", `${version}\nTable: HNA`),
    text.replace("10.2.0.2;10.3.0.2", "10.2.0.2\t281.004"),
    text.replace("10.2.0.2;10.3.0.2", "\t10.2.0.2:281.004\t10.3.0.2:281.004"),
  ]) {
    const { links, nodes } = await imported(content);
    t.strictSame(links, [
      { link: "10.1.0.1 -> 10.1.0.2", loss: "10%" },
      { link: "10.1.0.2 -> 10.1.0.1", loss: "50%" },
    ]);
    t.strictSame(nodes["10.1.0.2"].networks, ["0.0.0.0/0"]);
  }
});

t.test("meshnet-lab's source_tq is from source to target, and its ids may be of mixed type", async (t) => {
  const { links, told } = await imported({
    nodes: [{ id: 1 }, { id: "1" }, { id: "2" }, { id: "007" }],
    links: [
      { source: "1", target: 2, source_tq: 0.4, target_tq: 0.4 },
      { source: 1, target: 2, source_tq: 0.9, target_tq: 0.6 },
      { source: 2, target: "ic-0", source_tq: 0, target_tq: 1 },
    ],
  });
  t.strictSame(links, [{ link: "1 -> 2", loss: "10%" }, { link: "2 -> 1", loss: "40%" }, "ic-0 -> 2"]);
  for (const note of [/records of a node: 1/, /parallel.*: 1/, /only a link names: 1 \(ic-0\)/, /isolated.*\(007\)/])
    t.match(told, note);
});

t.test("GraphML data is found by its key's name, with defaults and directions", async (t) => {
  const { links } = await imported(`<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
    <key id="x" for="node" attr.name="label"/><key id="y" for="edge" attr.name="delay_ms"><default>2</default></key>
    <graph edgedefault="undirected">
      <node id="0"><data key="x">R &amp; D</data></node><node id="1"/><node id="2"/>
      <edge source="0" target="1"/><edge source="1" target="2" directed="true"><data key="y">7.5</data></edge>
    </graph></graphml>`);
  t.strictSame(links, [
    { link: "R-D -- 1", delay: "2ms" },
    { link: "1 -> 2", delay: "7.5ms" },
  ]);
});

t.test("an XML entity is refused, not resolved", async (t) => {
  for (const entity of ['"text"', 'SYSTEM "dump"']) {
    const xml = `<!DOCTYPE graphml [<!ENTITY e ${entity}>]>\n<graphml><graph><node id="a">&e;</node></graph></graphml>`;
    await t.rejects(imported(xml), { name: "InputError", message: /dump:2: .*never resolved/ });
  }
});

t.test("DOT keeps ports, chains, subgraphs and edge defaults", async (t) => {
  const { links, size } = await imported(`// a plan
    graph { a:swp1 -- b:swp1; a:swp2 -- b:"ge 0/2"; subgraph s { edge [loss="5%"]; b:n -- {1.1 1.10} } c -- d -- e }`);
  const lossy = ["1.1", "1.10"].map((name) => ({ link: `b -- ${name}`, loss: "5%" }));
  t.strictSame(links, ["a:swp1 -- b:swp1", "a:swp2 -- b:ge-0-2", ...lossy, "c -- d", "d -- e"]);
  t.strictSame(size, [7, 5]);
  t.strictSame((await imported("digraph { a -> b; b -> a; b -> c }")).links, ["a -- b", "b -> c"]);
  t.strictSame((await imported("digraph { b -> c }", { bothWays: true })).links, ["b -- c"]);
  await t.rejects(imported(`graph {${"{".repeat(40)}a${"}".repeat(41)}`), { message: /nested more than/ });
  await t.rejects(imported("graph {\na -- ;\n}"), { name: "InputError", message: /dump:2: not valid DOT/ });
});

t.test("in olsrd's DOT a label is an ETX, and an HNA is no router", async (t) => {
  const { links, nodes, size } = await imported(`digraph topology {
    "10.1.0.1" -> "10.1.0.2"[label="4.000"]; "10.1.0.2" -> "10.7.0.0/16"[label="HNA"]; "10.7.0.0/16"[shape=diamond]; }`);
  t.strictSame([size, links], [[2, 1], [{ link: "10.1.0.1 -- 10.1.0.2", loss: "50%" }]]);
  t.strictSame(nodes["10.1.0.2"].networks, ["10.7.0.0/16"]);
});

t.test("CORE's radios hear by range, and its cables add up across a switch", async (t) => {
  const { links, nodes } = await imported(CORE);
  t.strictSame(links, [
    { link: "c:wan -> d:eth1", loss: "5%" },
    { link: "d:eth1 -> c:wan", loss: "50%" },
    { link: "a:eth1 -- b", delay: "5ms", rate: "54Mbit" },
    { link: "b -- c", delay: "5ms", rate: "54Mbit" },
    { link: "a -- d", loss: "19%", delay: "3ms", rate: "2Mbit" },
  ]);
  t.strictSame(nodes.a, { interfaces: { eth1: { addresses: ["10.9.0.1/32"] } } });
  t.strictSame((await imported(CORE, { range: 200 })).size, [4, 5]);
});

t.test("a trace moves CORE's radios, and leaves its cables as they are", async (t) => {
  const trace = lines("$node_(1) set X_ 0", "$node_(1) set Y_ 0", '$ns_ at 0 "$node_(1) setdest 0 50 10"');
  const { nodes, mobility, defaults, links } = await imported([CORE, trace]);
  t.strictSame(nodes.a, { addresses: ["10.9.0.1/32"], position: [0, 0], waypoints: [{ at: "5s", to: [0, 50] }] });
  t.strictSame([mobility, defaults], [{ range: 100 }, { link: { delay: "5ms", rate: "54Mbit" } }]);
  t.strictSame(links[0], { link: "c:wan -> d:eth1", loss: "5%", delay: "0ms", rate: "unlimited" });
  t.equal(links.at(-1).link, "a:eth1 -- d");
});

t.test("containerlab's bridges become one segment, and nothing that it would run is copied", async (t) => {
  const { links, text, told } = await imported(`name: lab
topology:
  groups: { switches: { kind: bridge } }
  nodes: { r1: { exec: [reboot] }, r2: , r3: , br0: { group: switches }, br1: { kind: ovs-bridge } }
  links:
    - endpoints: ["r1:e1", "br0:p1"]
    - endpoints: ["r2:e1", "br0:p2"]
    - endpoints: ["br0:p3", "br1:p1"]
    - { type: veth, endpoints: [{ node: r3, interface: e1 }, { node: br1, interface: p2 }] }
    - endpoints: ["r1:e2", "host:out"]
`);
  t.strictSame(links, [{ segment: ["r1:e1", "r2:e1", "r3:e1"] }]);
  t.notMatch(text, /reboot/);
  t.match(told, /outside the lab: 1 \(host\)/);
});

t.test("an ns-2 move starts where the last one has got to, and speed 0 stops it", async (t) => {
  const { nodes, steps, mobility } = await imported(
    lines(
      '$ns_ at 7.0 "$node_(3) setdest 50 100 10"',
      ...["$node_(3) set X_ 0", "$node_(3) set Y_ 0", "$node_(5) set X_ 9", "$node_(5) set Y_ 9", "exec reboot"],
      '$ns_ at 2.0 "$node_(3) setdest 100 0 10"',
      '# $ns_ at 3.0 "$node_(5) setdest 1 1 1"',
      '$ns_ at 9.0 "$node_(3) setdest 1 1 0"',
    ),
    { range: 30 },
  );
  const waypoints = [
    { at: "2s", to: [0, 0] },
    { at: "7s", to: [50, 0] },
    { at: "9s", to: [50, 20] },
  ];
  t.strictSame(nodes, { 3: { position: [0, 0], waypoints }, 5: { position: [9, 9] } });
  t.strictSame([steps[0], mobility], [{ wait: "9s" }, { range: 30 }]);
  const jump = await imported(lines("$node_(0) set X_ 0", "$node_(0) set Y_ 0", '$ns_ at 1 "$node_(0) setdest 5 5 0"'));
  t.strictSame(jump.nodes[0].waypoints.at(-1), { at: "1.001s", to: [5, 5] }, "a node with no other speed jumps");
});

t.test("BonnMotion traces are read gzipped, and with heights", async (t) => {
  const expected = { 0: { position: [1, 2], waypoints: [{ at: "10s", to: [30, 40] }] }, 1: { position: [5, 5] } };
  const flat = lines("0.0 1.0 2.0 10.0 30.0 40.0", "0.0 5.0 5.0");
  for (const content of [flat, [gzipSync(flat), "model=Static\nnn=2\n"], "#3D\n0.0 1.0 2.0 9.0 10 30 40 9\n0 5 5 0"])
    t.strictSame((await imported(content)).nodes, expected);
  await t.rejects(imported("0.0 1.0 2.0 10.0\n"), { message: /dump:1: 4 numbers/ });
  await t.rejects(imported(gzipSync(flat).subarray(0, 20)), { message: /damaged gzip/ });
  await t.rejects(imported(gzipSync(Buffer.alloc(17 << 20, " "))), { message: /limit of 16 MiB/ });
});

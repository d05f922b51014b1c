import t from "tap";
import { chain } from "../../support/large-imports.js";
import { importer } from "./imports.js";

const hex = (number) => number.toString(16).padStart(2, "0");
const mac = (node) => `02:00:00:00:${hex(node >> 8)}:${hex(node & 255)}`;
const each = (write) => (pairs) => pairs.map(([a, b]) => write(a, b)).join("\n");

/** A chain of nodes in each format whose reader keeps to the limits itself. */
const FORMATS = {
  "batadv-vis json": each((a, b) => `{"primary":"${mac(a)}"}{"router":"${mac(a)}","neighbor":"${mac(b)}","label":"1"}`),
  "batadv-vis jsondoc": (pairs) => ({
    vis: pairs.map(([a, b]) => ({ primary: mac(a), neighbors: [{ router: mac(a), neighbor: mac(b), metric: 1 }] })),
  }),
  "batadv-vis DOT": (pairs) =>
    `digraph { subgraph "cluster_${mac(0)}" { "${mac(0)}" }\n${each((a, b) => `"${mac(a)}" -> "${mac(b)}" [label="1.0"]`)(pairs)}}`,
  ffmap: (pairs) => ({
    batadv: {
      nodes: [{ id: 0 }, ...pairs.map(([, id]) => ({ id }))],
      links: pairs.map(([source, target]) => ({ source, target, tq: 1 })),
    },
  }),
  AREDN: (pairs) => ({ node: "hub", link_info: Object.fromEntries(pairs.map(([a]) => [a, { hostname: `n${a}` }])) }),
  GML: (pairs) => `graph [\n${each((a, b) => `edge [ source ${a} target ${b} ]`)(pairs)} ]`,
  imn: (pairs) =>
    `node n0 { type router }\n${each((a, b) => `node n${b} { type router }\nlink l${a} { nodes {n${a} n${b}} }`)(pairs)}`,
  EEL: each((a, b) => `0 nem:${a} pathloss nem:${b},80`),
};

for (const [format, write] of Object.entries(FORMATS)) {
  t.test(`${format} is read within the limits, and refused past them`, async (t) => {
    const imported = importer(t);
    t.strictSame((await imported(write(chain(300)))).size, [300, 299]);
    await t.rejects(imported(write(chain(20_001))), {
      message: /dump: more than the limit of 20000 nodes; keep a part/,
    });
  });
}

import { readdirSync } from "node:fs";
import t from "tap";
import { distanceBetween } from "#orchestrator/scenario/movement.js";
import { corpusPath, needsCorpus } from "../../support/corpus.js";
import { importChecked } from "./imports.js";

/** The ids and link records that the corpus lists for a file, then the nodes and links of its scenario if they differ. */
const COUNTS = {
  "meshnet-lab/two_way.json": [4, 4],
  "meshnet-lab/17_node_mesh_network.json": [18, 25],
  "meshnet-lab/freifunk_mesh_cloud.json": [7, 14, 7, 13],
  "meshnet-lab/grid4-0049.json": [49, 84],
  "meshnet-lab/grid4-0100.json": [100, 180],
  "meshnet-lab/grid8-0049.json": [49, 156],
  "meshnet-lab/line-0050.json": [50, 49],
  "meshnet-lab/freifunk-leipzig.json": [210, 413],
  "meshnet-lab/freifunk-ulm.json": [217, 447],
  "meshnet-lab/freifunk-berlin.json": [761, 1123, 761, 1123 - 18],
  "meshviewer/freifunk-leipzig-meshviewer.json": [279, 347, 279 - 71, 330],
  "meshviewer/freifunk-ulm-meshviewer.json": [228, 234, 228 - 15, 234],
  "netjson/netjson-2-links.json": [3, 2],
  "netjson/ninux-roma-olsr.json": [147, 191, 147, 190],
  "netjson/netjson-multipleInterfaces.json": [9, 4, 6, 2],
  "olsrd/olsr-2-links.json": [3, 2],
  "olsrd/olsr-2-links-newformat.json": [3, 2],
  "olsrd/olsr-5-links.txt": [5, 5],
  "core-xml/sample1.xml": [15, 15, 13, 20],
  "core-xml/tutorial1.xml": [2, 1],
  "core-xml/tutorial3.xml": [4, 3, 3, 2],
  "containerlab/frr01.clab.yml": [6, 6],
  "containerlab/br01.clab.yml": [4, 3, 3, 3],
  "containerlab/clos02.clab.yml": [14, 16],
  "graphml/Abilene.graphml": [11, 14],
  "graphml/Airtel.graphml": [16, 37, 16, 26],
  "dot/3switch_circular.dot": [3, 3],
  "ns2-mobility/sample1.scen": [4, 0, 4, 5],
  "ns2-mobility/movements1.txt": [3, 0, 3, 2],
  "ns2-mobility/rwp_10.ns_movements": [10, 0, 10, 24],
  "bonnmotion/rwp_10.movements": [10, 0, 10, 24],
  "olsrd2/netjsoninfo-graph.json": [4, 4, 4, 3],
};
const NO_TOPOLOGY = ["bonnmotion/rwp_10.params", "olsrd2/netjsoninfo-route.json"];

const imported = (name, options) => importChecked([corpusPath("topologies", name)], options);

t.test("every topology imports with its known counts, less what the summary accounts for", needsCorpus, async (t) => {
  const files = readdirSync(corpusPath("topologies"), { recursive: true }).filter((name) => name.includes("/"));
  t.strictSame(files.sort(), [...Object.keys(COUNTS), ...NO_TOPOLOGY].sort());
  for (const [name, [ids, records, nodes = ids, links = records]] of Object.entries(COUNTS)) {
    const { summary, size } = await imported(name);
    t.strictSame([summary.read.nodes, summary.read.links, ...size], [ids, records, nodes, links], name);
  }
  for (const name of NO_TOPOLOGY) await t.rejects(imported(name), { name: "InputError" }, name);
});

t.test("Leipzig's largest wifi component has 87 nodes", needsCorpus, async (t) => {
  const options = { linkType: ["wifi"], largestComponent: true };
  t.equal((await imported("meshviewer/freifunk-leipzig-meshviewer.json", options)).size[0], 87);
});

t.test("the link that was lossy when olsrd2 was recorded is the worst, in that direction", needsCorpus, async (t) => {
  const { links } = (await imported("olsrd2/netjsoninfo-graph.json")).plan;
  const [{ from, to, settings }] = links.toSorted((a, b) => b.settings.loss.good - a.settings.loss.good);
  t.strictSame([from.node, to.node], ["10.99.0.1", "10.99.0.2"]);
  t.ok(Math.abs(settings.loss.good - 0.3) < 0.05);
});

t.test(
  "one movement in BonnMotion's format and in ns-2's puts the nodes in the same places",
  needsCorpus,
  async (t) => {
    const radiosOf = async (name) => (await imported(name)).plan.mobility.channels[0];
    const [native, exported] = [
      await radiosOf("bonnmotion/rwp_10.movements"),
      await radiosOf("ns2-mobility/rwp_10.ns_movements"),
    ];
    const gaps = native.flatMap(({ trajectory }, index) =>
      Array.from({ length: 61 }, (_, step) => {
        const shifted = trajectory(step * 10_000).map((coordinate) => coordinate + 10);
        return distanceBetween(shifted, exported[index].trajectory(step * 10_000));
      }),
    );
    t.equal(gaps.length, 610);
    t.ok(Math.max(...gaps) < 0.05);
  },
);

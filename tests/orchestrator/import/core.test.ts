import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { radioLinks } from "#orchestrator/scenario/mobility.js";
import { scratch } from "../../support/labs.js";
import { fixture } from "./fixture.js";
import { importChecked, importer, lines } from "./imports.js";

const imported = importer(t);
const RADIO = { delay: "5ms", rate: "54Mbit" };

const settings = (values) =>
  Object.entries(values)
    .map(([name, value]) => `<configuration name="${name}" value="${value}"/>`)
    .join("");
const model = (node, name, values) =>
  `<mobility_configuration node="${node}" model="${name}">${settings(values)}</mobility_configuration>`;

/** Nodes a, b, ... in a row, on one network. */
const session = (type, places, { wireless, models = "" } = {}) => `<scenario>
  <networks><network id="9" name="air" type="${type}">${wireless ? `<wireless>${settings(wireless)}</wireless>` : ""}</network></networks>
  <devices>${places.map((x, n) => `<device id="${n + 1}" name="${"abc"[n]}"><position x="${x}" y="0"/></device>`).join("")}</devices>
  <links>${places.map((_, n) => `<link node1="9" node2="${n + 1}"><iface2 id="0"/></link>`).join("")}</links>
  <mobility_configurations>${models}</mobility_configurations>
</scenario>`;
const move = (number) => `$ns_ at 1 "$node_(${number}) setdest 0 1000 100"\n`;

const hearing = ({ mobility }, time) =>
  [...radioLinks(mobility, time)].map(({ from, to }) => `${from.node} ${to.node}`).sort();

t.test("a WLAN with no saved settings has CORE's", async (t) => {
  t.strictSame((await imported(session("WIRELESS_LAN", [100, 300, 500]))).links, [
    { link: "a -- b", ...RADIO },
    { link: "b -- c", ...RADIO },
  ]);
  const deaf = session("WIRELESS_LAN", [0, 9], { models: model(9, "basic_range", { range: 0 }) });
  await t.rejects(imported(deaf), { message: /dump:2: "air" joins no nodes by distance/ });
});

t.test("a wireless node loses more with distance, and never less than its own loss", async (t) => {
  const wireless = { "max-range": 200, "loss-range": 100, loss: 10, delay: 2000, bandwidth: 1e6 };
  const losses = async (values) =>
    (await imported(session("WIRELESS", [0, 105, 255], { wireless: { ...wireless, ...values } }))).links;
  t.strictSame(await losses({}), [
    { link: "a -- b", loss: "10%", delay: "2ms", rate: "1Mbit" },
    { link: "b -- c", loss: "50%", delay: "2ms", rate: "1Mbit" },
  ]);
  t.equal((await losses({ "loss-factor": 0.5 }))[1].loss, "25%");
  t.equal((await losses({ "loss-factor": 1.5 }))[1].loss, "75%");
  await t.rejects(losses({ movement: 0 }), { message: /give a --range/ });
  const moving = await imported([session("WIRELESS", [0, 350]), move(1)]);
  t.strictSame([moving.mobility, moving.defaults], [{ range: 400, clear: "75%" }, { link: RADIO }]);
});

t.test("a script's map says which node moves, in either order of the files", async (t) => {
  const xml = session("WIRELESS_LAN", [0, 200, 400], { models: model(9, "ns2script", { map: "1:3, 0:7" }) });
  for (const files of [
    [xml, move(1) + move(0)],
    [move(1) + move(0), xml],
  ]) {
    const { nodes, told, size } = await imported(files);
    t.strictSame([nodes.a.waypoints, nodes.c.position, nodes.c.waypoints.at(-1).to], [undefined, [400, 0], [0, 1000]]);
    t.strictSame(size, [3, 2]);
    t.match(told, /not on the script's wireless network: 1 \(0\)/);
  }
  await t.rejects(imported(xml.replace("1:3", "1-3")), { message: /map has "1-3"/ });
});

t.test("a script is told from another network's by its file's name", async (t) => {
  const scripts =
    model(4, "ns2script", { file: "/a/west.scen", map: "0:2" }) +
    model(5, "ns2script", { file: "east.scen", map: "0:3" });
  const xml = fixture("two-wlans.xml").replace("</mobility_configurations>", `${scripts}$&`);
  await t.rejects(imported([xml, move(0)]), { message: /name the file as one does: "west.scen", "east.scen"/ });
  const directory = scratch(t);
  const paths = Object.entries({ "two.xml": xml, "east.scen": move(0) }).map(([name, text]) => {
    writeFileSync(join(directory, name), text);
    return join(directory, name);
  });
  const { nodes } = await importChecked(paths);
  t.strictSame([nodes.left.waypoints, nodes.right.waypoints.at(-1).to], [undefined, [0, 1000]]);
});

t.test("nodes move on two WLANs, and hear each other only within one", async (t) => {
  const [xml, script] = [fixture("two-wlans.xml"), fixture("two-wlans.scen")];
  const { plan, size } = await imported([xml, script]);
  t.strictSame(size, [3, 2]);
  t.strictSame(hearing(plan, 0), ["left mid", "mid left", "mid right", "right mid"]);
  t.strictSame(hearing(plan, 23_400), ["mid right", "right mid"]);
  t.strictSame(hearing(plan, 30_000), []);

  const cable = '<link node1="2" node2="3"><iface1 id="5" name="eth5"/><iface2 id="5" name="eth5"/></link></links>';
  const cabled = xml.replace("</links>", cable.replaceAll("eth5", "wlan1"));
  t.strictSame(hearing((await imported([cabled, script], { anonymize: true })).plan, 0).length, 4);
  t.strictSame(hearing((await imported([cabled, script])).plan, 0), hearing(plan, 0));
  t.strictSame((await imported([xml, script], { around: "left", hops: 0, detours: false })).size, [1, 0]);

  const slower = xml.replace('value="275"/>', '$&<configuration name="delay" value="9000"/>');
  await t.rejects(imported([slower, script]), { message: /"west" and on "east", which differ in delay/ });
});

t.test("a script moves the radios of a network without a range only if one is given", async (t) => {
  const files = [session("EMANE", [0, 200]), move(1)];
  const fixed = await imported(files);
  t.strictSame([fixed.links, fixed.mobility], [["a -- b"], undefined]);
  t.match(fixed.told, /no radio with a range: 1/);
  t.strictSame((await imported(files, { range: 300 })).mobility, { range: 300 });
});

t.test("two sessions are not merged", async (t) => {
  await t.rejects(imported([session("HUB", [0, 1]), session("HUB", [0, 1])]), { message: /second CORE session/ });
});

const imnNode = (id, type, ...rest) => lines(`node ${id} {`, `type ${type}`, ...rest, "}");
const imnLink = (id, ends, ...rest) => lines(`link ${id} {`, `nodes {${ends}}`, ...rest, "}");

t.test("an imn file has its nodes' names, interfaces and addresses, and each direction's settings", async (t) => {
  const pair = fixture("pair.imn");
  t.strictSame((await imported(pair)).links, ["a -- b"]);
  const { links, nodes } = await imported(
    pair
      .replace("hostname a", "$&\n\t!\n\tinterface eth1\n\t ip address 10.0.3.2/24\n\t!")
      .replace("{eth0 n2}", "{eth1 n2}")
      .replace("nodes {n1 n2}", "$&\n delay {1000 3000}\n ber 5\n bandwidth 2000000")
      .concat("comments {\nnode n7 {\n type router\n}\n}\n"),
  );
  t.strictSame(links, [
    { link: "a:eth1 -> b", loss: "5%", delay: "1ms", rate: "2Mbit" },
    { link: "b -> a:eth1", loss: "5%", delay: "3ms", rate: "2Mbit" },
  ]);
  t.strictSame(nodes, { a: { interfaces: { eth1: { addresses: ["10.0.3.2/32"] } } } });
  await t.rejects(imported(pair.trimEnd().slice(0, -1)), { message: /dump:17: this "{" is not closed/ });
  await t.rejects(imported(pair.replace("{n1 n2}", "{n1 n3}")), { message: /dump:17: there is no node "n3"/ });
});

t.test("an imn WLAN has its own settings, with or without their names, and takes a script", async (t) => {
  const file = (config) =>
    imnNode("n9", "wlan", "custom-config {", "custom-config-id basic_range", `config {\n${config}\n}`, "}") +
    [1, 2, 3]
      .map(
        (n) =>
          imnNode(`n${n}`, "router", `iconcoords {${90 * n}.0 0}`, "interface-peer {eth0 n9}") +
          imnLink(`l${n}`, `n9 n${n}`, "delay 25000"),
      )
      .join("");
  for (const config of ["delay=7000\nrange=100\nbandwidth=0", "100\n0\n0\n7000\n0"])
    t.strictSame((await imported(file(config))).links, [
      { link: "n1 -- n2", delay: "7ms" },
      { link: "n2 -- n3", delay: "7ms" },
    ]);
  t.strictSame((await imported([file("range=100"), move(3)])).nodes.n3.waypoints.at(-1).to, [0, 1000]);
});

t.test("an imn link between two canvases is one link", async (t) => {
  const halves = [1, 2].map(
    (n) =>
      imnNode(`n${n}`, "router", `interface-peer {eth${n} n${n + 2}}`) +
      imnNode(`n${n + 2}`, "pseudo") +
      imnLink(`l${n}`, `n${n} n${n + 2}`, `mirror l${3 - n}`),
  );
  const { links, size } = await imported(halves.join(""));
  t.strictSame([links, size], [["n1:eth1 -- n2:eth2"], [2, 1]]);
});

import t from "tap";
import { manetlab, scenarioFile } from "../../support/labs.js";
import { importer, meshviewer, netJson } from "./imports.js";

const imported = importer(t);

const BOTH = ["0.0.0.0/0", "::/0"];
const announced = ({ plan }) =>
  Object.fromEntries(
    [...plan.nodes].flatMap(([name, { networks }]) => (networks.length > 0 ? [[name, networks]] : [])),
  );

const TOWN = meshviewer(["a b 1 1 wifi", "b c 1 1 wifi", "c server 0.9 0 vpn"], {
  server: { is_gateway: true },
  a: { clients: 3 },
  b: { clients: 4 },
});

t.test("every node of a map gets a default route, though the VPN server reports no link", async (t) => {
  const { text, told, ...town } = await imported(TOWN);
  t.strictSame(announced(town), { server: BOTH });
  t.match(town.links.at(-1), { link: "c -- server", loss: "10%" });
  t.match(told, /clients, which do not route: 7/);
  const steps = ["203.0.113.9", "2001:db8:9::9"].map(
    (to) => `  - { expect: { reachable: [a, "${to}"] }, within: 1min }\n`,
  );
  const run = await manetlab(["run", scenarioFile(t, text + steps.join("")), "--runtime", "sim"]);
  t.equal(run.exitCode, 0, run.stdout);
});

t.test("a gateway that reports some links has a one-way link where it reports none", async (t) => {
  const { links } = await imported(meshviewer(["a gw 1 0", "b gw 1 1"], { gw: { is_gateway: true } }));
  t.strictSame(links, ["a -> gw", "b -- gw"]);
});

t.test("a tunnel's routing penalty is no loss, and a radio's loss is no penalty", async (t) => {
  const { links } = await imported(meshviewer(["a gw 0.01 1 vpn", "b gw 0.25 1 vpn", "c gw 0.01 1"]));
  const lossy = (link, loss) => ({ link, loss });
  t.strictSame(links, ["a -- gw", lossy("b -> gw", "75%"), "gw -> b", lossy("c -> gw", "99%"), "gw -> c"]);
});

t.test("a node is a gateway if an online node uses it as one", async (t) => {
  const uses = { a: { gateway: "b", gateway6: "elsewhere" }, old: { is_online: false, gateway: "c" } };
  const result = await imported(meshviewer(["a b", "b c"], uses));
  t.strictSame(announced(result), { b: BOTH });
  t.match(result.told, /gateway that is not listed: 1 \(elsewhere\)/);
});

t.test("where tunnels are left out, the nodes that had one to a gateway are the gateways", async (t) => {
  t.strictSame(announced(await imported(TOWN, { linkType: ["wifi"] })), { c: BOTH });
  const cabled = meshviewer(["a gw 1 1 wifi", "a b 1 1 wifi", "b gw"], { gw: { is_gateway: true } });
  t.strictSame(announced(await imported(cabled, { linkType: ["wifi"] })), { gw: BOTH });
});

t.test("NetJSON's gateways announce the families that the network has", async (t) => {
  const [a, b] = ["10.1.0.1", "10.1.0.2"];
  const pair = (properties) => netJson("ETX", [a, { id: b, properties }], [[a, b, 1]]);
  for (const properties of [{ gateway: true }, { is_gateway: true }, { hna: ["0.0.0.0/0"] }])
    t.strictSame(announced(await imported(pair(properties))), { [b]: ["0.0.0.0/0"] });
  t.strictSame(announced(await imported(pair({ gateway: a }))), {}, "the gateway that it uses");

  const drawn = pair({});
  drawn.nodes.push({ id: "0.0.0.0/0" });
  drawn.links.push({ source: b, target: "0.0.0.0/0", cost: 1 });
  const result = await imported(drawn);
  t.strictSame([result.size, announced(result)], [[2, 1], { [b]: ["0.0.0.0/0"] }], "a network is no router");
});

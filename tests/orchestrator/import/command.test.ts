import { readFileSync, symlinkSync } from "node:fs";
import { execa } from "execa";
import t from "tap";
import { toDot, toNetJson } from "#orchestrator/import/export.js";
import { loadScenarioSource } from "#orchestrator/import/load.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { MANETLAB, manetlab, scenarioFile } from "../../support/labs.js";
import { importer, lines } from "./imports.js";

const imported = importer(t);

/** Wifi joins a-b-c and d-e, a tunnel joins c-d, and f is offline. */
const MAP = {
  nodes: [..."abcdef"].map((letter) => ({
    node_id: `c0ffee00000${letter}`,
    hostname: `roof ${letter}`,
    is_online: letter !== "f",
    owner: "ada@example.org",
    location: { latitude: 51.339, longitude: 12.377 },
  })),
  links: ["ab wifi", "bc wifi", "cd vpn", "de wifi", "ef wifi"].map((link) => ({
    source: `c0ffee00000${link[0]}`,
    target: `c0ffee00000${link[1]}`,
    source_tq: 1,
    target_tq: link[0] === "a" ? 0.75 : 1,
    type: link.slice(3),
  })),
};

t.test("options keep a part of the network", async (t) => {
  const kept = async (options) =>
    [...(await imported(MAP, options)).plan.nodes.keys()].map((name) => name.at(-1)).join("");
  t.equal(await kept({}), "abcde");
  t.equal(await kept({ keepOffline: true }), "abcdef");
  t.equal(await kept({ linkType: ["VPN"] }), "cd");
  t.equal(await kept({ linkType: ["wifi"], largestComponent: true }), "abc");
  for (const around of ["roof d", "roof-d", "c0ffee00000d"]) t.equal(await kept({ around, hops: 1 }), "cde");
  await t.rejects(kept({ around: "rof-d" }), { message: /did you mean "roof-d"/ });
  await t.rejects(kept({ linkType: ["wlan"] }), { message: /the types are "wifi", "vpn"/ });
});

t.test("owners and places never reach the scenario, and with --anonymize no name or address does", async (t) => {
  const { text, told } = await imported(MAP);
  t.match(text, /roof-b -> roof-a, loss: 25%/);
  t.notMatch(text, /ada|example|51\.3|12\.3/);
  t.match(told, /owners, contacts or coordinates of nodes: 6/);
  t.notMatch((await imported(MAP, { anonymize: true })).text, /roof|c0ffee|dump/);

  const dump = lines(
    "Table: Topology",
    "172.20.0.2 172.20.0.1 1 1 1",
    "Table: HNA",
    "172.21.0.0/16 172.20.0.1",
    "0.0.0.0/0 172.20.0.1",
  );
  const hidden = await imported(dump, { anonymize: true });
  t.notMatch(hidden.text, /172/);
  t.strictSame([hidden.nodes, hidden.links], [{ n1: { networks: ["100.64.0.0/28", "0.0.0.0/0"] } }, ["n1 -- n2"]]);
});

t.test("an export imports as the same network", async (t) => {
  const links = [
    "a:wan -- b",
    { link: "b -> c", loss: "20%", delay: "5ms" },
    { link: "c -> b", rate: "2Mbit" },
    "c -> d",
  ];
  const plan = await loadPlan({ name: 'a "lab"', nodes: { alone: { networks: ["10.7.0.0/16"] } }, links });
  const directions = ({ links: all }) =>
    all.map(({ from, to, settings }) => JSON.stringify([from.node, from.name, to.node, to.name, settings])).sort();
  for (const write of [toNetJson, toDot]) {
    const again = await imported(write(plan));
    t.strictSame([again.size, directions(again.plan)], [[5, 3], directions(plan)], write.name);
  }
  t.strictSame((await imported(toNetJson(plan))).nodes.alone.networks, ["10.7.0.0/16"]);
  t.hasStrict(JSON.parse(toNetJson(plan)).links[2], { source: "b", target: "c", cost: 1.25 });
});

t.test("a scenario is never taken for another format, so its own errors show", async (t) => {
  for (const text of [
    "# source,target\nlinks: [a -- b]",
    '{"links": ["a -- b"]}',
    "{links: [a -- b, b -- c]}",
    "lnks: [a, b]",
  ])
    await loadScenarioSource(scenarioFile(t, text), () => t.fail(`imported ${text}`)).then(({ value }) =>
      t.type(value, "object"),
    );
});

t.test("the commands import, check and export a dump, and never write over it", async (t) => {
  const dump = scenarioFile(t, JSON.stringify(MAP), "map.json");
  symlinkSync(dump, `${dump}.link`);
  const [written, piped, overwriting, checked, exported] = await Promise.all([
    manetlab(["import", dump, "--link-type", "wifi", "--largest-component", "-o", `${dump}.yaml`, "--json"]),
    manetlab(["import", dump]),
    manetlab(["import", dump, "-o", `${dump}.link`]),
    manetlab(["check", dump, "--json"]),
    manetlab(["export", dump, "--format", "dot"]),
  ]);
  t.hasStrict(JSON.parse(written.stdout), { version: 1, read: { nodes: 6, links: 5 }, nodes: 3, links: 2 });
  t.equal((await loadPlan(`${dump}.yaml`)).nodes.size, 3);
  t.match(piped, { stdout: /^version: 1$/m, stderr: /dropped offline nodes: 1 \(roof f\)/ });
  t.match(overwriting, { exitCode: 2, stderr: /is an input/ });
  t.equal(readFileSync(dump, "utf8"), JSON.stringify(MAP));
  t.hasStrict(JSON.parse(checked.stdout), { nodes: 5, links: 4 });
  t.match(exported, { stdout: '"roof-b" -- "roof-c";', stderr: /dropped offline nodes: 1/ });
});

t.test("the command takes a pair, a budget and a pace, and refuses them where they mean nothing", async (t) => {
  const dump = scenarioFile(t, JSON.stringify(MAP), "map.json");
  const later = scenarioFile(t, JSON.stringify({ ...MAP, links: MAP.links.slice(1) }), "later.json");
  const options = ["--around", "roof-a", "--around", "roof-c", "--max-nodes", "4", "--timeline", "--every", "2min"];
  t.match(await manetlab(["import", dump, later, ...options]), {
    stdout: "{ at: 120s, cut: [roof-a -- roof-b] }",
    stderr: "Imported 4 nodes",
  });
  for (const stray of [["--max-nodes", "4"], ["--no-detours"], ["--every", "1s"]])
    t.match(await manetlab(["import", dump, ...stray]), { exitCode: 2, stderr: `${stray[0]} needs --` });
});

t.test("a gzipped dump is read from a pipe", async (t) => {
  const dump = scenarioFile(t, JSON.stringify(MAP), "map.json");
  const { stdout } = await execa("sh", [
    "-c",
    'gzip -c "$0" | "$@" import /dev/stdin',
    dump,
    process.execPath,
    MANETLAB,
  ]);
  t.match(stdout, /roof-b -- roof-c/);
});

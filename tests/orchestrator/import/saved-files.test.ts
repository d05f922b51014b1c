import fc from "fast-check";
import t from "tap";
import { InputError } from "#daemon/input/errors.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { scenarioFile } from "../../support/labs.js";
import { CORE, importer, lines, netJson } from "./imports.js";

const imported = importer(t);
const refused = (t, content, message) => t.rejects(imported(content), { name: "InputError", message }, String(message));

t.test("a spreadsheet gives the same links however it was saved", async (t) => {
  const clean = lines("source,target,loss,delay", "Küche,b,12.5%,2.5ms", "b,c,0,0");
  const german = lines("Mesh survey;;;", ";;;", "FROM;TO;Loss (%);Delay [ms]", "Küche;b;12,5;2,5", ";;;", "b;c;0;0");
  const variants = {
    clean,
    "a mark and CRLF": `\ufeff${clean.replaceAll("\n", "\r\n")}`,
    "UTF-16 with tabs": Buffer.from(`\ufeff${clean.replaceAll(",", "\t")}`, "utf16le"),
    "a title, semicolons, decimal commas and empty rows": german,
    "a title that reads like a scenario's key": `Version: 2\nNodes: 3\n\n${clean}`,
    "Excel's hint": `sep=;\n${german}`,
    "quotes and spaces": lines(
      '"Source", "Target", "loss_pct", "note", "delay_ms"',
      '"Küche", b ,"12,5","a, b",2.5',
      "b,c",
    ),
    "a code fence": `\`\`\`csv\n${clean}\`\`\`\n`,
    "wide brackets": lines("source,target,loss（％）,delay（ms）", "Küche,b,１２．５,2.5", "b,c,n/a,"),
  };
  for (const [name, content] of Object.entries(variants))
    t.strictSame(
      (await imported(content)).links,
      [{ link: "Küche -- b", loss: "12.5%", delay: "2.5ms" }, "b -- c"],
      name,
    );
  t.strictSame((await imported("x,y\ny,z\n")).links, ["x -- y", "y -- z"], "no header");
});

t.test("a scenario is never taken for another format, whatever stands at its margin", async (t) => {
  for (const text of [
    "{ name: x,\nnodes: [\na, b,\nc, d\n] }\n",
    "# from, to\nnodes: [a, b, source, target]\n...\n",
    "description: |\n  digraph x { a -> b }\nlinks: [a -- b -- c -- d]\n...\n",
  ])
    t.equal((await loadPlan(scenarioFile(t, text))).nodes.size, 4, text);
});

t.test("a link whose ends are named like columns is not taken for the header", async (t) => {
  for (const rows of [
    ["a,b", "b,c"],
    ["x,y", "y,a", "a,b", "b,z"],
    ["node1,node2", "node2,node3"],
    ["nodeA,nodeB", "nodeB,nodeC"],
  ])
    t.strictSame(
      (await imported(lines(...rows))).links,
      rows.map((row) => row.replace(",", " -- ")),
    );
  await refused(t, "a,b,5%\nb,c,10%", /more than two columns need a header/);
  t.strictSame((await imported("a,b,loss\na,b,5%\nb,c,0")).links, [{ link: "a -- b", loss: "5%" }, "b -- c"]);
  const { links, told } = await imported("node1,node2\nx,y");
  t.strictSame(links, ["x -- y"]);
  t.match(told, /could be a link, and are the header: 1 \(node1 node2\)/);
});

t.test("a row for each direction, or a column for each, makes a link asymmetric", async (t) => {
  const expected = [
    { link: "x -> y", loss: "10%" },
    { link: "y -> x", loss: "40%" },
  ];
  t.strictSame((await imported("from,to,loss\nx,y,10%\ny,x,40%")).links, expected);
  t.strictSame((await imported("from,to,loss,reverse loss\nx,y,10%,40%")).links, expected);
  t.strictSame((await imported("from,to,lq,nlq\nx,y,0.6,0.9")).links, expected);
  t.strictSame((await imported("Source,Target,Type\nx,y,Directed")).links, ["x -> y"]);
});

t.test("an ambiguous number is refused with its cause, and an option settles it", async (t) => {
  const bare = "source,target,loss\nx,y,0.3\n";
  await refused(t, bare, /dump:2: loss "0.3" is ambiguous: is it 30% or 0.3%\?/);
  t.equal((await imported(bare, { unit: { loss: "fraction" } })).links[0].loss, "30%");
  t.equal((await imported(`${bare}y,z,20`)).links[0].loss, "0.3%", "20 cannot be a fraction");
  await refused(t, "source,target,delay\nx,y,5", /needs a unit/);
  await refused(t, 'source,target,delay_ms\nx,y,"1,200"', /ambiguous: write 1200 or 1.200/);
  await refused(t, "source,target,loss_pct\nx,y,2,5", /decimal comma needs quotes/);
  await refused(t, "source,target,loss\nx,y,130%", /more than 100%/);
  await refused(t, "source,target,rate\nx,y,5MBps", /has the unit "MBps"/);
  await refused(t, "source,target,tq\nx,y,200", /scale is unknown/);
});

t.test("a misspelt key is an error with a suggestion, and a key of the file's own is not", async (t) => {
  await refused(t, "source,target,dealy (ms)\nx,y,5", /dump:1: .*did you mean "delay"/);
  await refused(t, "sorce,target\nx,y", /did you mean "source"/);
  await refused(t, { links: [{ source: 1, traget: 2 }] }, /at links.0: unknown key "traget" \(did you mean "target"/);
  await refused(t, { links: [{ source: 1, target: 2, sorce_tq: 1 }] }, /did you mean "source_tq"/);
  t.match((await imported("source,target,date,host\nx,y,today,z")).told, /not used: 2 \(date, host\)/);
  for (const content of ["source,target,dist,desc\nx,y,80,roof", "graph { x -- y [dist=80 desc=roof] }"])
    t.match((await imported(content)).told, /not used: 2 \(dist, desc\)/);
});

t.test("JSON and XML are read in any letter case, and as UTF-8 whatever they declare", async (t) => {
  const shouted = JSON.stringify(netJson("etx", ["A", "B"], [["A", "B", "4,0"]])).toUpperCase();
  t.strictSame((await imported(shouted)).links, [{ link: "A -- B", loss: "50%" }]);
  const xml = '<?xml version="1.0" encoding="ISO-8859-1"?><GraphML><Graph><Node ID="Küche"/></Graph></GraphML>';
  t.strictSame((await imported(xml)).nodes, { Küche: {} });
  await refused(t, Buffer.from(xml, "latin1"), /dump:1:71: not UTF-8 text: .*Windows-1252.*; save the file as UTF-8/);
});

t.test("what cannot be imported says why", async (t) => {
  await refused(t, "", /is empty/);
  await refused(t, "Dear diary\n", /format is not known/);
  await refused(t, "links:\n  - a -- b\n", /is a scenario already/);
  await refused(t, { ...netJson("ETX", ["a"], []), type: "NetworkGrahp" }, /expected the "type" NetworkGraph/);
  await refused(t, { type: "NetworkRoutes", routes: [] }, /holds no NetworkGraph/);
  await refused(t, '{"type": "NetworkRoutes",\n"routes": [],\n}', /not valid JSON/);
  await refused(t, '{"links": [\n{"source": 1, "target": 2},\n{"source": 1', /dump:3: not valid JSON/);
});

t.test("any id becomes a valid name of its own", async (t) => {
  const awkward = fc.constantFrom(
    "__proto__",
    "constructor",
    "1e3",
    "0x1f",
    "null",
    "a--b",
    "a-b",
    "a-b_2",
    "010",
    "é",
    "-",
  );
  const ids = fc.uniqueArray(
    fc.oneof(awkward, fc.string({ unit: "binary", minLength: 1, maxLength: 70, size: "max" })),
    {
      minLength: 2,
      selector: (id) => id.trim().normalize(),
    },
  );
  const keepsAll = fc.asyncProperty(ids, async (given) => {
    const usable = given.filter((id) => id.trim() !== "" && !id.includes("\u009b"));
    fc.pre(usable.length >= 2);
    const links = usable.slice(1).map((target) => ({ source: usable[0], target }));
    return (await imported({ nodes: usable.map((id) => ({ id })), links })).size[0] === usable.length;
  });
  await t.resolves(fc.assert(keepsAll, { seed: 1, numRuns: 60 }));
});

t.test("a damaged file is imported or refused, and never crashes the reader", async (t) => {
  const samples = [
    CORE,
    JSON.stringify(netJson("ETX", [{ id: "10.1.0.1", local_addresses: ["b"] }, "c"], [["b", "c", 2]])),
    'digraph g { edge [delay="5ms"]; a:p -> {b c} [loss="5%"]; subgraph s { d } }',
    lines("source;target;loss (%);direction", "x;y;1,5;->", 'y;"z";20;both'),
    lines("$node_(0) set X_ 0", "$node_(0) set Y_ 0", '$ns_ at 1 "$node_(0) setdest 5 5 2"'),
    lines("Table: Topology", "10.1.0.2\t10.1.0.1\t0.5\t0.9\t2.2", "Table: HNA", "10.7.0.0/16\t10.1.0.2"),
    lines("topology:", "  nodes: { a: , b: { kind: bridge } }", "  links:", '    - endpoints: ["a:e1", "b:e1"]'),
  ];
  const edit = fc.tuple(fc.nat(), fc.nat(8), fc.constantFrom("", "0", "-", '"', ",", "{", "}", "\n", "9e9"));
  const survives = fc.asyncProperty(fc.constantFrom(...samples), edit, (sample, [place, length, insert]) => {
    const at = place % sample.length;
    return imported(sample.slice(0, at) + insert + sample.slice(at + length)).then(
      () => true,
      (error) => error instanceof InputError || Promise.reject(error),
    );
  });
  await t.resolves(fc.assert(survives, { seed: 1, numRuns: 200 }));
});

t.test("a no-break space is a space, in a name and between thousands", async (t) => {
  const { links } = await imported("source;target;rate (kbit)\nx;gw\u00a01;54\u202f000\ngw 1;y;1 200,5");
  t.strictSame(links, [
    { link: "x -- gw-1", rate: "54Mbit" },
    { link: "gw-1 -- y", rate: "1.2005Mbit" },
  ]);
});

t.test("a label is the same name however its accents are stored", async (t) => {
  const graph = netJson("ETX", [{ id: "a", label: "Küche".normalize("NFD") }, "b"], [["a", "b", 1]]);
  t.strictSame((await imported(graph, { around: "Küche" })).links, ["Küche -- b"]);
});

t.test("a number that JSON does not have is shown with its line", async (t) => {
  for (const word of ["NaN", "Infinity", "inf", "nan"]) {
    const dump = `{"label": "inf", "links": [\n{"source": 1, "target": 2, "cost": ${word}}]}`;
    await t.rejects(imported(dump), { message: new RegExp(`dump:2: not valid JSON: ${word} is no number`) });
  }
});

import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import * as library from "#orchestrator/api/index.js";
import { labFor, ROOT, scratch } from "../../support/labs.js";
import { blocksOf, proseOf } from "../../support/manual.js";
import { readText } from "../../support/out-files.js";

const PAGE = "docs/api.md";
const sourceOf = (path) => readFileSync(join(ROOT, "orchestrator", path), "utf8");

/** What the first column of the page's tables names. */
const documented = new Set(
  [...proseOf(PAGE).matchAll(/^\| ([^|]*)\|/gm)].flatMap(([, cell]) => cell.match(/(?<=(?:^|, )`)\w+/g) ?? []),
);
const undocumented = (names) => names.filter((name) => !documented.has(name));

t.test("every export is documented, and so is every option and every member of a lab", async (t) => {
  const types = [...sourceOf("api/index.ts").matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, names]) =>
    names.match(/\b[A-Z]\w+/g),
  );
  t.ok(types.includes("RunResult"));
  t.same(undocumented([...Object.keys(library), ...types]), []);
  const members = ["api/lab.ts", "api/options.ts", "model/result.ts", "tools/shrink/shrunk.ts"]
    .flatMap((path) => sourceOf(path).match(/^export interface (Lab|\w+Options) [^]*?^\}/gm))
    .flatMap((declaration) => declaration.match(/(?<=^ {2}(?:readonly )?)\w+(?=[?:(])/gm));
  t.ok(["close", "seed", "budget"].every((name) => members.includes(name)));
  t.same(undocumented(members), []);
});

t.test("the declarations need no other package, and none of Node's types", async (t) => {
  const files = new Set(["dist/orchestrator/api/index.d.ts"]);
  const foreign = [];
  for (const file of files) {
    const text = readFileSync(join(ROOT, file), "utf8").replace(/\/\*[^]*?\*\//g, "");
    foreign.push(...(text.match(/\b(Buffer|NodeJS)\b/g) ?? []).map((name) => `${file}: ${name}`));
    for (const [, from] of text.matchAll(/(?:from |import\()"([^"]+)"/g)) {
      if (from.startsWith(".")) files.add(join(dirname(file), from.replace(/js$/, "d.ts")));
      else foreign.push(`${file}: ${from}`);
    }
  }
  t.ok(files.has("dist/orchestrator/api/lab.d.ts"));
  t.same(foreign, []);
});

t.test("the page's example runs", async (t) => {
  const [example] = blocksOf(PAGE, "js");
  const printed = t.capture(console, "log");
  const located = example.replace('"manetlab"', JSON.stringify(import.meta.resolve("manetlab")));
  await import(`data:text/javascript,${encodeURIComponent(located)}`);
  t.match(printed.args(), [[/^n1 reaches n2 through 10\.0\.0\.4 after \d/], [/^converged after \d/]]);
});

t.test("a wrong option is refused before anything is built", async (t) => {
  const scenario = { links: ["a -- b"] };
  const onProgress = () => t.fail("it began");
  const refusal = (message) => ({ name: "InputError", message });
  await t.rejects(library.startLab(scenario, { runtime: "simm", onProgress }), refusal(/runtime.*"sim"/));
  await t.rejects(library.runScenario(scenario, { runtime: "sim", seed: -1, onProgress }), refusal(/at seed/));
  await t.rejects(library.shrinkScenario(scenario, { runtime: "sim", budget: "1m" }), refusal(/at budget/));
});

t.test("a wrong argument of a lab's method is refused, and the lab goes on", async (t) => {
  const lab = await labFor(t, "sim", { links: ["a -- b"] });
  const refusal = (message) => ({ name: "InputError", message });
  const ping = ["ping", "-c1", "10.0.0.2"];
  await t.rejects(lab.run("a", ping.join(" ")), refusal(/at command.*list/));
  await t.rejects(lab.run("a", []), refusal(/at command/));
  await t.rejects(lab.run("a", ping, "5s"), refusal(/at timeout.*milliseconds/));
  await t.rejects(lab.run("c", ping), refusal(/no node "c"/));
  t.throws(() => lab.addressOf("a", "IPv6"), refusal(/"ipv6"/));
  await lab.act({ expect: "converged" });
  t.match(await lab.run("a", ping, Infinity), { exitCode: 0 });
});

t.test("a signal ends a step or a command that is awaited, with its reason", async (t) => {
  for (const call of [(lab) => lab.wait("1h"), (lab) => lab.run("a", ["ping", "127.0.0.1"], 3_600_000)]) {
    const controller = new AbortController();
    const awaited = call(await labFor(t, "sim", { nodes: ["a"] }, { signal: controller.signal }));
    controller.abort(new Error("enough"));
    await t.rejects(awaited, /enough/);
  }
});

t.test("a lab with `out` leaves a run's files when it is closed, and its result can be repeated", async (t) => {
  const out = scratch(t);
  const options = { runtime: "sim", out, pcap: true };
  const lab = await library.startLab({ links: ["a -- b"], onFailure: ["ping -c1 10.0.0.1"] }, options);
  await t.rejects(library.startLab({ nodes: ["a"] }, options), /another run is writing/);
  await lab.act({ expect: "converged" });
  await lab.cut("a -- b");
  await lab.expect({ reachable: ["a", "b"] }, { within: "1s" });
  await Promise.all([lab.close(), lab.close()]);
  const verdicts = ({ steps }) => steps.map(({ passed }) => passed);
  t.same(verdicts(JSON.parse(readText(out, "result.json"))), [true, true, false]);
  t.match(readText(out, "nodes/a.log"), "originator");
  t.match(readText(out, "nodes/a.state"), "1 received");
  t.ok(readText(out, "nodes/a@eth0.pcap").length > 100);
  t.match(readText(out, "report.html"), "cut a -- b");
  t.same(verdicts(await library.runScenario(join(out, "result.json"))), [true, true, false]);
  await t.rejects(library.startLab({ links: ["a -"] }, options), { name: "InputError" });
  await (await library.startLab({ nodes: ["a"] }, options)).close();
  t.has(JSON.parse(readText(out, "result.json")), { passed: true });
});

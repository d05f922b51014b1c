// The library's declarations, as a TypeScript project outside the checkout meets them.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { parse } from "yaml";
import { ROOT, scratch } from "../support/labs.js";
import { needsNamespaces } from "../support/machine.js";
import { blocksOf } from "../support/manual.js";
import { readText } from "../support/out-files.js";
import { shippedScenarios } from "../support/shipped.js";
import { TSX } from "../support/typescript.js";

const [EXAMPLE] = blocksOf("docs/api.md", "ts");

function projectWith(t, files) {
  const cwd = scratch(t);
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/manetlab"));
  for (const name of ["tap", "@types"]) symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name));
  for (const [name, text] of Object.entries({ "package.json": '{ "type": "module" }', ...files }))
    writeFileSync(join(cwd, name), text);
  return cwd;
}

/** A line that is marked must fail, or the compiler complains of the mark. */
const USES = `import { runScenario, shrinkScenario, startLab } from "manetlab";
const lab = await startLab({ links: ["a -- b"] });
// @ts-expect-error
await startLab({ link: ["a -- b"] });
// @ts-expect-error
await runScenario({ nodes: { a: { netwroks: [] } } });
// @ts-expect-error
await runScenario({ links: [{ link: "a -- b", los: "1%" }] });
// @ts-expect-error
await runScenario({ routers: { mine: { comand: ["bird"] } } });
// @ts-expect-error
await runScenario({ steps: [{ expect: "converged", witihn: "1s" }] });
// @ts-expect-error
await runScenario({ timeline: [{ at: "1s", flow: { form: "a" } }] });
// @ts-expect-error
await lab.step({ kil: "a" });
// @ts-expect-error
await lab.act({ down: { node: "a" } });
// @ts-expect-error
await lab.expect({ paht: ["a", "b"] });
// @ts-expect-error
await lab.expect("converged", { withn: "1s" });
// @ts-expect-error
await lab.set("a -- b", { dealy: "1ms" });

const widened = { families: ["ipv4"], steps: [{ expect: "converged" }, { expect: { reachable: ["a", "b"] } }] };
declare const opaque: object;
declare const parsed: Record<string, unknown>;
for (const scenario of [widened, { families: ["ipv4"] } as const]) await runScenario(scenario);
await Promise.all([runScenario(opaque), lab.step(opaque), lab.expect(opaque), lab.set("a -- b", opaque)]);
await Promise.all([runScenario(parsed), lab.step(parsed), runScenario({ steps: [parsed, opaque] })]);
await runScenario((await shrinkScenario("failing.yaml")).scenario);
`;

t.test("a misspelt key does not compile, and every shipped scenario and the manual's test do", async (t) => {
  const calls = (await shippedScenarios()).map(({ path }) => {
    const scenario = parse(readFileSync(path, "utf8"), { merge: true });
    return `await runScenario(${JSON.stringify(scenario)});`;
  });
  const cwd = projectWith(t, { "uses.ts": [USES, ...calls].join("\n"), "mesh.test.ts": EXAMPLE });
  const flags = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2023", "--skipLibCheck"];
  const compiled = await execa(join(ROOT, "node_modules/.bin/tsc"), [...flags, "uses.ts", "mesh.test.ts"], {
    cwd,
    reject: false,
  });
  t.has(compiled, { exitCode: 0, stdout: "" });
});

t.test("the manual's tap test passes on real kernels, and leaves its files", needsNamespaces, async (t) => {
  const cwd = projectWith(t, { "mesh.test.ts": EXAMPLE });
  const { stdout } = await execa(TSX[0], [...TSX.slice(1), "mesh.test.ts"], { cwd });
  t.match(stdout, /^ok 1 - a ring goes round a cut/m);
  t.has(JSON.parse(readText(cwd, "results/ring/result.json")), { passed: true, runtime: "netns" });
  t.ok(readText(cwd, "results/ring/nodes/n1@eth0.pcap").length > 100);
});

import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { inShell, MANETLAB, manetlab, ROOT, scenarioFile, scratch } from "../../support/labs.js";

const FAILING = "links: [a -- b]\nsteps: [{ cut: a -- b }, { expect: { path: [a, b] }, within: 1s }]\n";
const FULL = "cannot write to standard output: no space left on device";

const read = (path) => readFileSync(path, "utf8");

const WRITERS = {
  import: (t) => ["import", scenarioFile(t, "source,target\nx,y\n", "links.csv"), "-o"],
  export: () => ["export", "demo", "-o"],
  shrink: (t) => ["shrink", scenarioFile(t, FAILING), "--runtime", "sim", "-o"],
  init: () => ["init"],
};

for (const [name, wordsFor] of Object.entries(WRITERS)) {
  t.test(`${name} replaces a different file only with --force`, async (t) => {
    const path = scenarioFile(t, "mine", "output");
    chmodSync(path, 0o600);
    const words = [...wordsFor(t), path];
    const refusal = `${path}: exists, and is not overwritten; give another name, or add --force`;
    t.hasStrict(await manetlab(words), { exitCode: 2, stderr: refusal });
    t.equal(read(path), "mine");
    t.equal((await manetlab([...words, "--force"])).exitCode, 0);
    t.match(read(path), /links|steps/);
    t.equal(statSync(path).mode & 0o777, 0o600, "it keeps its permissions");
    t.equal((await manetlab(words)).exitCode, 0, "the same content is no error");
  });
}

t.test("shrink keeps an earlier search's different result, and prints its own", async (t) => {
  const earlier = "description: Cut down by manetlab shrink.\n";
  const path = scenarioFile(t, earlier);
  t.match(await manetlab([...WRITERS.shrink(t), path]), { exitCode: 2, stdout: "steps:", stderr: "add --force" });
  t.equal(read(path), earlier);
});

t.test("a glob after -o does not destroy the first dump", async (t) => {
  const dumps = ["x,y\n", "y,z\n"].map((row) => scenarioFile(t, `source,target\n${row}`));
  t.equal((await manetlab(["import", "-o", ...dumps])).exitCode, 2);
  t.equal(read(dumps[0]), "source,target\nx,y\n");
});

t.test("links, pipes and devices are written through", async (t) => {
  const cwd = scratch(t);
  const { stdout: whole } = await manetlab(["export", "demo"]);
  symlinkSync("target", join(cwd, "link"));
  await manetlab(["export", "demo", "-o", "link"], { cwd });
  t.equal(read(join(cwd, "target")).trim(), whole);
  t.equal((await manetlab(["init", "link"], { cwd })).exitCode, 2, "what a link names is a file like any other");
  await manetlab(["init", "link", "--force"], { cwd });
  t.same([lstatSync(join(cwd, "link")).isSymbolicLink(), read(join(cwd, "target"))[0]], [true, "#"]);
  for (const script of [
    '"$@" -o /dev/stdout',
    'mkfifo pipe; cat pipe & "$@" -o pipe; wait',
    '"$@" -o /dev/fd/3 3>opened; cat opened',
  ])
    t.equal((await inShell(script, ["export", "demo"], { cwd })).stdout, whole, script);
  writeFileSync(join(cwd, "log"), "first\n");
  await inShell('"$@" -o /dev/stdout >>log', ["export", "demo"], { cwd });
  t.equal(read(join(cwd, "log")), `first\n${whole}\n`);
});

t.test("a write that fails halfway leaves the old file, and says so in one line", async (t) => {
  const cwd = scratch(t);
  writeFileSync(join(cwd, "old"), "mine");
  t.hasStrict(await inShell('ulimit -f 1; "$@"', ["export", "demo", "-o", "old", "--force"], { cwd }), {
    exitCode: 3,
    stderr: "cannot write old: file too large",
  });
  t.same([readdirSync(cwd), read(join(cwd, "old"))], [["old"], "mine"]);
});

t.test("every program says when its standard output cannot be written", async (t) => {
  const [manetd, manetctl] = ["manetd", "manetctl"].map((name) => join(ROOT, `dist/bin/${name}.cjs`));
  for (const words of [
    [MANETLAB, "--help"],
    [MANETLAB, "schema"],
    [MANETLAB, "export", "demo"],
    [MANETLAB, "decode", "--hex", "08002a"],
    [MANETLAB, "run", "--runtime", "sim", scenarioFile(t, "links: [a -- b]")],
    [manetd, "--version"],
    [manetd, "--check", "eth0"],
    [manetctl, "--help"],
  ]) {
    const ending = await execa("sh", ["-c", '"$@" >/dev/full', "sh", process.execPath, ...words], { reject: false });
    t.hasStrict(ending, { exitCode: 3, stderr: FULL }, words.join(" "));
  }
  t.hasStrict(
    await inShell('ulimit -f 1; "$@" >cut', ["schema"], { cwd: scratch(t) }),
    { exitCode: 3, stderr: "cannot write to standard output: file too large" },
    "also if a part of it was taken",
  );
});

t.test("a reader that has left gives the exit code of SIGPIPE, and no message", async (t) => {
  const script = 'mkfifo pipe; exec 3<>pipe 4>pipe 3<&-; "$@" >&4';
  t.hasStrict(await inShell(script, ["schema"], { cwd: scratch(t) }), { exitCode: 141, stderr: "" });
});

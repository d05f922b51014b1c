// `manetlab image`, with its layers unpacked into a directory that programs then have as their root.
import { copyFileSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { requireProgram } from "#orchestrator/machine/programs.js";
import { canMakeUserNamespace } from "#orchestrator/machine/user-namespace.js";
import { defaultAgentImage } from "#orchestrator/runtimes/kubernetes/agent-image.js";
import { manetlab, scratch } from "../../../support/labs.js";

const needsOwnRoot = { skip: !(await canMakeUserNamespace()) && "needs user namespaces" };

async function build(t, flags = [], env = {}) {
  const archive = join(scratch(t), "image.tar");
  const { stdout } = await manetlab(["image", "--out", archive, ...flags], { env, reject: true });
  const read = async (name) => JSON.parse((await execa("tar", ["-xOf", archive, name])).stdout);
  const [manifest] = await read("manifest.json");
  return { archive, stdout, manifest, config: await read(manifest.Config) };
}

async function unpacked(t, { archive, manifest, config }) {
  const root = scratch(t);
  for (const layer of manifest.Layers)
    await execa("sh", ["-c", 'tar -xOf "$1" "$2" | tar -xC "$3"', "sh", archive, layer, root]);
  // As every container has. Without it, the loader cannot find libraries beside their program, as conda-forge's Node has.
  mkdirSync(join(root, "proc"));
  const inside = [
    "-Urnpf",
    "--mount-proc",
    "--root",
    root,
    "/usr/bin/env",
    "-i",
    ...config.config.Env,
    "/bin/sh",
    "-ec",
  ];
  return { root, shell: async (script) => (await execa("unshare", [...inside, script])).stdout };
}

t.test(
  "the image runs the lab and its tools, and what --with adds, with no file of the host's",
  needsOwnRoot,
  async (t) => {
    const own = scratch(t);
    mkdirSync(join(own, "data"));
    writeFileSync(join(own, "data/greeting"), "olleh\n");
    symlinkSync("..", join(own, "data/circle"));
    writeFileSync(join(own, "script-1"), `#!/usr/bin/env rev\n`, { mode: 0o755 });
    symlinkSync("script-1", join(own, "script"));
    copyFileSync(requireProgram("echo"), join(own, "own-olsrd2"));
    const flags = ["--with", join(own, "script"), "--with", join(own, "data"), "--with", "tac"];
    const image = await build(t, flags, { MANETLAB_OLSRD2: join(own, "own-olsrd2") });
    t.same(image.manifest.RepoTags, [defaultAgentImage()]);
    t.match(image.stdout, defaultAgentImage());

    const { root, shell } = await unpacked(t, image);
    t.equal(
      await shell(`tac ${own}/data/greeting | rev`),
      "hello",
      "a directory, a program, and a script's interpreter",
    );
    t.equal(await shell("script"), "ver vne/nib/rsu/!#", "a link is on the PATH under its own name");
    t.equal(await shell("own-olsrd2 here"), "here");
    t.match(await shell("ip link set lo up; nft -v; tc -V; ping -c1 127.0.0.1; manetctl --version"), "1 received");
    const scenario = JSON.stringify({ version: 1, links: ["a -- b"], steps: [{ expect: "converged", within: "60s" }] });
    t.match(
      await shell(`echo '${scenario}' >/tmp/s.yaml; manetlab run /tmp/s.yaml --runtime sim --out /tmp/out`),
      "PASSED",
    );
    t.ok(existsSync(join(root, "tmp/out/report.html")));
    t.match(await shell("manetlab check bird-babel"), "bird-babel", "templates are rendered");
    t.notOk(existsSync(join(root, "opt/manetlab/node_modules/@kubernetes")));
    t.match(readFileSync(join(root, "etc/passwd"), "utf8"), /^root:.*\nnobody:.*\n$/, "the host's users are not in it");
  },
);

t.test("the same files give the same image, and a further program changes no other layer", async (t) => {
  const plain = () => build(t, [], { MANETLAB_OLSRD2: undefined });
  const [first, again, more] = [await plain(), await plain(), await build(t, ["--with", "tac", "--tag", "a/b:1"])];
  t.ok(readFileSync(first.archive).equals(readFileSync(again.archive)));
  t.same(more.manifest.Layers.toSpliced(1, 1), first.manifest.Layers);
  t.same(more.manifest.RepoTags, ["a/b:1"]);
});

t.test("bad input is refused, and no file is lost", async (t) => {
  const cwd = scratch(t);
  writeFileSync(join(cwd, "precious"), "mine");
  const cases = [
    [["--with", "no-such-program"], "--with no-such-program: no such program"],
    [["--with", "./absent"], "no such file or directory"],
    [["--with", "/"], "an image cannot hold that"],
    [["--tag", "untagged"], "and a tag"],
    [["--tag", "Upper:1"], "lower case"],
    [["--out", "precious"], "add --force"],
    [["--out", "absent/image.tar"], "its directory does not exist"],
  ];
  for (const [flags, stderr] of cases)
    t.match(await manetlab(["image", ...flags], { cwd }), { exitCode: 2, stderr }, flags.join(" "));
  t.equal(readFileSync(join(cwd, "precious"), "utf8"), "mine");
});

// A scenario's `routers`, as host programs and from images.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { execa } from "execa";
import t from "tap";
import { otherProcesses, readProc, startTimeOf } from "#orchestrator/machine/processes.js";
import { imageOf, layerOf } from "../../support/images.js";
import { labFor, manetlab, passes, QUICK, ROOT, scenarioFile, scratch } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";
import { readText } from "../../support/out-files.js";
import { BABEL, FAMILY, MEMBERS, TOOLS } from "../../support/own-daemons.js";
import { until } from "../../support/waiting.js";

const PLACES = [
  { place: "as a host program", runtime: "netns", needs: needsNamespaces, from: async () => ({}) },
  {
    place: "from an image",
    runtime: "docker",
    needs: needsDocker,
    from: async (t, programs) => ({ image: await imageOf(t, programs, { changes: ["USER 1234"] }) }),
  },
];

function familyOn(lab, node) {
  const { identity } = lab.labState.testbed.node(node).network.namespace;
  return otherProcesses().filter(
    (pid) => readProc(pid, "ns/net") === identity && readProc(pid, "cmdline")?.includes("family") && startTimeOf(pid),
  );
}

for (const { place, runtime, needs, from } of PLACES) {
  t.test(`a daemon ${place} routes, and gives way to others and comes back`, needs, async (t) => {
    const lab = await labFor(t, runtime, {
      routers: { mine: { ...BABEL, ...(await from(t, ["babeld"])) } },
      defaults: { router: "mine", config: QUICK },
      links: ["a -- b -- c"],
    });
    await passes(t, lab, { expect: "converged" });
    t.notOk(existsSync("/etc/manetlab-test"), "nothing is written to the host");
    await passes(t, lab, { run: { node: "a", command: ["ping", "-c1", "10.0.0.3"] } });
    for (const router of ["manetd", "babeld", "mine"]) {
      await lab.act({ restart: ["a", "b", "c"], router });
      await passes(t, lab, { expect: "converged", within: "60s" });
      const asked = await lab.step({ manetctl: { node: "b", command: "status" } });
      t.match(asked, router === "manetd" ? { passed: true } : { passed: false, message: `runs ${router} now` });
    }
  });

  t.test(`every process of a daemon ${place} is frozen, reloaded, stopped and killed`, needs, async (t) => {
    const routers = { family: { ...FAMILY, ...(await from(t, TOOLS)) } };
    const lab = await labFor(t, runtime, { routers, defaults: { router: "family" }, nodes: ["a", "b"] });
    const allSay = (words, times = 1, node = "a") =>
      until(words, () => MEMBERS.every((name) => lab.log(node).split(`${name} ${words}`).length > times));
    const states = (node) => familyOn(lab, node).map((pid) => /State:\s*(\w)/.exec(readProc(pid, "status"))[1]);
    await Promise.all([allSay("runs"), allSay("runs", 1, "b")]);
    const seen = await lab.run("a", ["sh", "-c", 'echo "$GREETING $MANETLAB_INTERFACES"; cat /run/started; exit 4']);
    t.same(seen.output.trim().split("\n").sort(), ["child runs", "first runs", "hello a eth0", "orphan runs"]);
    t.equal(seen.exitCode, 4);
    t.equal((await lab.run("a", ["sh", "-c", "sleep 1000 & sleep 1000"], 200)).exitCode, undefined);

    await lab.act({ freeze: "a" });
    await until("all are frozen", () => states("a").join("") === "TTT");
    t.notMatch(states("b").join(""), "T");
    await lab.act({ thaw: "a" });
    await lab.act({ reload: "a", config: { level: 2 } });
    await allSay("reloads 2");
    await lab.act({ stop: "a" });
    t.same(familyOn(lab, "a"), []);
    await allSay("stops");
    await lab.act({ start: "a" });
    await allSay("runs", 2);
    await lab.act({ kill: "a" });
    t.same(familyOn(lab, "a"), []);
    t.equal(familyOn(lab, "b").length, 3);
    t.same([...lab.labState.warnings], []);
  });

  t.test(`a failed run of a daemon ${place} keeps its config, state and figures`, needs, async (t) => {
    const out = scratch(t);
    const file = scenarioFile(t, {
      routers: { family: { ...FAMILY, ...(await from(t, TOOLS)), onFailure: ["cat /run/started", ["cat", "/none"]] } },
      nodes: { a: { router: "family", config: { level: 5 } } },
      links: ["a -- b"],
      onFailure: ["ip address"],
      steps: [
        { run: { node: "a", command: ["cat", "/run/started"], output: "orphan" }, within: "30s" },
        { expect: "converged", within: "100ms" },
      ],
    });
    for (const scenario of [file, join(out, "first/result.json")]) {
      const directory = join(out, scenario === file ? "first" : "again");
      t.match(await manetlab(["run", scenario, "--runtime", runtime, "--out", directory]), { exitCode: 1 });
      t.equal(readText(directory, "nodes/a@manetlab-test_level"), "5\n");
      t.match(readText(directory, "nodes/b@manetd.yaml"), "eth0");
      t.match(
        readText(directory, "nodes/a.state"),
        /^\$ cat \/run\/started\n[^]*orphan runs[^]*exited with 1[^]*10\.0\.0\.1/,
      );
      t.match(readText(directory, "nodes/b.state"), /^\$ ip address\n/);
      t.match(readText(directory, "nodes/a.log"), "first runs");
      const { router, privateBytes } = JSON.parse(readText(directory, "result.json")).metrics.nodes.a;
      t.ok(router === "family" && privateBytes > 0);
    }
  });

  t.test(`exec on a node ${place} has its files, environment, streams and exit code`, needs, async (t) => {
    const env = { MANETLAB_HOME: scratch(t) };
    const routers = { family: { ...FAMILY, ...(await from(t, TOOLS)) } };
    const file = scenarioFile(t, { name: "own", routers, nodes: { a: { router: "family" } } });
    t.match(await manetlab(["up", file, "--runtime", runtime], { env }), { exitCode: 0 });
    const script = 'echo "$GREETING"; cat /manetlab-test/level -; echo wrong >&2; exit 5';
    const ran = await manetlab(["exec", "own", "a", "--", "sh", "-c", script], { env, input: "typed" });
    t.has(ran, { exitCode: 5, stdout: "hello a\n1\ntyped", stderr: "wrong" });
    t.match(await manetlab(["down", "own"], { env }), { exitCode: 0 });
  });
}

t.test(
  "a host program is found beside the scenario, and a file can hide one of the host's",
  needsNamespaces,
  async (t) => {
    const files = { "/etc/hostname": { text: "{{ node }}\n" } };
    const steps = [{ run: { node: "a", command: ["cat", "/run/seen"], output: "a\nbeside" }, within: "30s" }];
    const file = scenarioFile(t, {
      routers: { x: { command: ["./daemon"], files } },
      nodes: { a: { router: "x" } },
      steps,
    });
    t.match(await manetlab(["run", file, "--runtime", "netns"]), { exitCode: 3, stderr: '/daemon" was not found' });
    writeFileSync(join(dirname(file), "note"), "beside");
    const script = "#!/bin/sh\ncat /etc/hostname note >/run/seen\nexec sleep 1000\n";
    writeFileSync(join(dirname(file), "daemon"), script, { mode: 0o755 });
    t.match(await manetlab(["run", file, "--runtime", "netns"]), { exitCode: 0 });
  },
);

t.test("a daemon that goes into the background is told not to", needsNamespaces, async (t) => {
  const routers = { x: { command: ["sh", "-c", "sleep 1000 &"] } };
  const lab = await labFor(t, "netns", { routers, nodes: { a: { router: "x" } } });
  t.match(await lab.step({ wait: "60s" }), { passed: false, message: /exited with 0 .* must stay in the foreground/ });
});

t.test("an image has no more privilege than a node, and its links lead nowhere on the host", needsDocker, async (t) => {
  const target = scratch(t);
  const more = [
    { name: target.slice(1), type: "directory" },
    { name: "way", type: "symlink", linkname: target },
  ];
  const image = await imageOf(t, ["sleep", "cat"], { more, changes: ['ENTRYPOINT ["sleep"]', 'CMD ["1000"]'] });
  const routers = { x: { image, files: { "/way/file": { text: "inside" } } } };
  const lab = await labFor(t, "docker", { routers, nodes: { a: { router: "x" }, b: {} } });
  const [own, manetd] = ["a", "b"].map((node) => lab.labState.testbed.node(node).daemonPid);
  const privileges = (pid) => readProc(pid, "status").match(/^(Cap\w+|Seccomp):.*/gm);
  t.same(privileges(own), privileges(manetd));
  t.match(privileges(own).join(), "CapBnd:\t0000000000003400");
  t.same(readProc(own, "net/dev").match(/\w+(?=:)/g), ["lo", "eth0"]);
  t.has(await lab.run("a", ["cat", join(target, "file")]), { output: "inside" });
  t.same(readdirSync(target), []);
});

t.test("what an image lacks is a fault of the machine, with a remedy", needsDocker, async (t) => {
  const image = await imageOf(t, ["cat"]);
  const run = (definition, runtime = "docker") =>
    manetlab([
      "run",
      scenarioFile(t, { routers: { x: definition }, nodes: { a: { router: "x" } } }),
      "--runtime",
      runtime,
    ]);
  t.match(await run({ image, command: ["bird"] }), { exitCode: 3, stderr: 'cannot run "bird"' });
  t.match(await run({ image }), { exitCode: 3, stderr: "no command of its own" });
  t.match(await run({ image }, "netns"), { exitCode: 3, stderr: "only the Docker runtime" });
  t.match(await run({ image, command: ["cat"], workingDirectory: "/no" }), { exitCode: 3, stderr: '"cat" in /no' });
  const hiding = await run({ image, files: { "/usr/bin": { text: "" } } });
  t.match(hiding, { exitCode: 2, stderr: /\/usr\/bin is a directory in the image/ });
});

/** A registry on the loopback, which has one image: sleeper:latest. */
async function registry(t) {
  const digestOf = (content) => `sha256:${createHash("sha256").update(content).digest("hex")}`;
  const tar = await layerOf(["sleep"], [{ name: "unique", content: String(Math.random()) }]);
  const rootfs = { type: "layers", diff_ids: [digestOf(tar)] };
  const architecture = process.arch === "x64" ? "amd64" : process.arch;
  const config = Buffer.from(JSON.stringify({ architecture, os: "linux", rootfs, config: { Cmd: ["sleep", "1000"] } }));
  const layer = gzipSync(tar);
  const described = (kind, blob) => ({
    mediaType: `application/vnd.docker.${kind}`,
    size: blob.length,
    digest: digestOf(blob),
  });
  const mediaType = "application/vnd.docker.distribution.manifest.v2+json";
  const manifest = JSON.stringify({
    schemaVersion: 2,
    mediaType,
    config: described("container.image.v1+json", config),
    layers: [described("image.rootfs.diff.tar.gzip", layer)],
  });
  const served = {
    "/v2/": "{}",
    ...Object.fromEntries(["latest", digestOf(manifest)].map((tag) => [`/v2/sleeper/manifests/${tag}`, manifest])),
    ...Object.fromEntries([config, layer].map((blob) => [`/v2/sleeper/blobs/${digestOf(blob)}`, blob])),
  };
  const server = createServer(({ url }, response) => {
    const content = served[url] ?? "";
    const headers = {
      "content-type": mediaType,
      "content-length": content.length,
      "docker-content-digest": digestOf(content),
    };
    response.writeHead(content ? 200 : 404, headers).end(content);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.teardown(() => server.close().closeAllConnections());
  return `127.0.0.1:${server.address().port}`;
}

t.test("a missing image is pulled, with progress, or refused with the remedy", needsDocker, async (t) => {
  const host = await registry(t);
  t.teardown(() => execa("docker", ["rmi", `${host}/sleeper`], { reject: false }));
  const run = (name) => {
    const scenario = {
      routers: { x: { image: `${host}/${name}` } },
      nodes: { a: { router: "x" } },
      steps: [{ wait: "1ms" }],
    };
    return manetlab(["run", scenarioFile(t, scenario), "--runtime", "docker"]);
  };
  t.match(await run("sleeper"), { exitCode: 0, stdout: /sleeper: pulling\n.*sleeper: 1 of 1 layers\n/ });
  t.match(await run("sleeper"), { exitCode: 0, stdout: /^scenario: 1 node/ });
  t.match(await run("absent"), { exitCode: 3, stderr: /no image ".*absent", and could not pull it .*docker pull/ });
});

t.test("the FRR example ends when one of its daemons does", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", join(ROOT, "topologies/other-daemons/frr-ospf.yaml"));
  const kill = [
    "sh",
    "-c",
    "until [ -s /run/lab/ospfd.pid ]; do sleep 0.1; done; kill -KILL $(cat /run/lab/ospfd.pid)",
  ];
  await t.rejects(lab.ask("n1", "routes"), { name: "InputError", message: "runs frr" });
  await lab.run("n1", kill);
  t.match(await lab.step({ wait: "60s" }), { passed: false, message: /router of n1[^]*ospfd has ended with 137/ });
});

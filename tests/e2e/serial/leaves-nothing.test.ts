import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { isOfThisHome, ownerMark } from "#orchestrator/machine/lab-directory.js";
import { readProc, startTimeOf } from "#orchestrator/machine/processes.js";
import { requireProgram } from "#orchestrator/machine/programs.js";
import { connectEngine, LABELS } from "#orchestrator/runtimes/docker/engine.js";
import { ensureImage } from "#orchestrator/runtimes/docker/image.js";
import { listLabs } from "#orchestrator/tools/detached/listing.js";
import { ends, privateHome, until } from "../../support/home.js";
import { scenarioFile, scratch } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";

const home = privateHome(t);
const { ml } = home;
const docker = needsDocker.skip ? undefined : await connectEngine();

const HOST_LISTINGS = [
  "ip link",
  "ip address",
  "ip -4 route show table all",
  "ip -6 route show table all",
  "ip rule",
  "ip netns",
  "nft --stateless list ruleset",
];

async function containers() {
  const all = (await docker?.listContainers({ all: true })) ?? [];
  return all.filter(({ Labels }) => isOfThisHome(Labels[LABELS.owner] ?? "")).map(({ Id }) => Id);
}

/** What is ours is looked at first, since it must be gone the moment that the command returns. */
async function machineState() {
  const state = { processes: home.processes(), files: home.entries(), containers: (await containers()).sort() };
  for (const listing of HOST_LISTINGS) {
    const [program, ...words] = listing.split(" ");
    state[listing] = (await execa(requireProgram(program), words)).stdout.replace(/\d+sec/g, "");
  }
  return state;
}

/** With a delay line, and a process that has left its parent and its session, and would outlive a killed lab. */
function scenario(name, ...lastSteps) {
  const stray = { run: { node: "a", command: ["sh", "-c", "setsid sleep 601 >/dev/null 2>&1 &"] } };
  return { version: 1, name, links: [{ link: "a -- b", delay: "1ms" }], steps: [stray, ...lastSteps] };
}

const endless = (t, name) => scenarioFile(t, scenario(name, { wait: "600s" }), `${name}.yaml`);
const strays = () => home.processes().filter((pid) => readProc(pid, "cmdline") === "sleep\x00601\0");
const isAlive = (pid) => startTimeOf(pid) !== undefined;

/** The options of a command whose `nft` first runs this script. The nftables back end cannot be built without it. */
function withNftAfter(t, script) {
  const directory = scratch(t);
  writeFileSync(join(directory, "nft"), `#!/bin/sh\n${script}\nexec ${requireProgram("nft")} "$@"\n`, { mode: 0o755 });
  return { env: { PATH: `${directory}:${process.env.PATH}` } };
}

/** Keeps a lab from being finished, however late the test comes to interrupt it. */
function hindrance(t) {
  const gate = join(scratch(t), "gate");
  return { options: withNftAfter(t, `until [ -e ${gate} ]; do sleep 0.05; done`), lift: () => writeFileSync(gate, "") };
}

for (const [runtime, needs] of [
  ["netns", needsNamespaces],
  ["docker", needsDocker],
]) {
  const flags = ["--runtime", runtime];
  const beingBuilt = async () =>
    (runtime === "docker" ? await containers() : home.entries().filter((name) => name.startsWith("lab-"))).length > 0;

  t.test(`${runtime}: runs that pass and fail leave the host as it was`, needs, async (t) => {
    const before = await machineState();
    const files = ["true", "false"].map((name) =>
      scenarioFile(t, scenario(name, { run: { node: "b", command: [name] } })),
    );
    ends(t, await ml(["run", ...files, ...flags]), 1, /1 passed, 1 failed/, "both ran");
    t.strictSame(await machineState(), before);
  });

  t.test(`${runtime}: SIGTERM to runs side by side leaves the host as it was`, needs, async (t) => {
    const before = await machineState();
    const run = ml(["run", endless(t, "one"), endless(t, "two"), "--jobs", "2", ...flags]);
    await until("both labs are in their steps", () => strays().length === 2);
    // A second signal must not cut the removal short.
    for (const signal of ["SIGTERM", "SIGINT"]) process.kill(run.pid, signal);
    t.match(await run, { stderr: /interrupted by SIG/ });
    t.strictSame(await machineState(), before);
  });

  for (const command of ["run", "up"]) {
    t.test(`${runtime}: Ctrl-C while ${command} builds leaves the host as it was`, needs, async (t) => {
      const before = await machineState();
      const file = scenarioFile(t, { version: 1, generate: { chain: 6 }, steps: [{ wait: "600s" }] });
      const { options, lift } = hindrance(t);
      const building = ml([command, file, "--backend", "nftables", ...flags], { ...options, detached: true });
      await until("building has begun", beingBuilt);
      process.kill(-building.pid, "SIGINT");
      lift();
      ends(t, await building, 130, /interrupted by SIGINT/, "it says so");
      t.strictSame(await machineState(), before);
    });
  }

  t.test(`${runtime}: an error while building leaves the host as it was`, needs, async (t) => {
    const before = await machineState();
    const broken = withNftAfter(t, "echo out of order >&2; exit 1");
    const words = ["run", endless(t, "stillborn"), "--backend", "nftables", ...flags];
    ends(t, await ml(words, broken), 3, /nft failed: out of order/, "it says so");
    t.strictSame(await machineState(), before);
  });

  t.test(`${runtime}: a killed run and clean leave the host as it was`, needs, async (t) => {
    const before = await machineState();
    const run = ml(["run", endless(t, "doomed"), ...flags]);
    await until("the lab is in its steps", () => strays().length === 1);
    t.match(await listLabs(), [{ name: "doomed", state: "running", runtime, pid: run.pid }], "the run is listed");
    process.kill(run.pid, "SIGKILL");
    await run;
    t.equal(strays().length, 1, "a process is left");
    t.equal((await containers()).length, runtime === "docker" ? 2 : 0, "and the containers, if any");
    ends(t, await ml(["ls"]), 0, /^doomed +dead [^]*manetlab clean/m, "ls shows that it is dead");
    ends(t, await ml(["clean"]), 0, /removed 1 dead lab \(doomed\).* stray process/, "clean");
    t.strictSame(await machineState(), before);
  });
}

t.test("a lab is removed when up is killed before it returns", needsNamespaces, async (t) => {
  const { options, lift } = hindrance(t);
  const up = ml(["up", endless(t, "orphan"), "--runtime", "netns", "--backend", "nftables"], options);
  await until("building has begun", () => home.holderOf("orphan"));
  process.kill(up.pid, "SIGKILL");
  lift();
  await until("the supervisor has ended", () => home.processes().length === 0);
  t.same(home.entries(), []);
});

/** As ours, but of a process that started at another time. */
const deadMark = () => ownerMark().replace(/_\d+(_[\da-f]+)$/, "_1$1");
const deadMarkOfAnotherHome = () => deadMark().replace(/[\da-f]+$/, "0123456789ab");

t.test(
  "clean spares a live lab, others' processes, a user's shell and a record it cannot read",
  needsNamespaces,
  async (t) => {
    const file = endless(t, "lab");
    await Promise.all(["live", "killed"].map((name) => ml(["up", file, "--runtime", "netns", "--name", name])));
    const killed = home.holderOf("killed");
    process.kill(killed.pid, "SIGKILL");

    const sleeper = async (prefix, mark, seconds) => {
      const [program, ...words] = [...prefix, "sleep", seconds];
      const child = execa(program, words, { env: { MANETLAB_OWNER: mark }, detached: true, reject: false });
      t.teardown(() => void child.kill("SIGKILL"));
      return until("it sleeps", () =>
        home.processes().find((pid) => readProc(pid, "cmdline") === `sleep\0${seconds}\0`),
      );
    };
    const apart = ["unshare", "--net"];
    const stray = await sleeper(apart, deadMark(), "610");
    const spared = {
      "a process with no mark": await sleeper(apart, undefined, "611"),
      "a process of another home's dead lab": await sleeper(apart, deadMarkOfAnotherHome(), "612"),
      "a process on the host that inherited a dead lab's mark": await sleeper([], killed.mark, "613"),
    };
    const onTerminal = [
      "sh",
      "-c",
      'exec script -qc "exec unshare --net env MANETLAB_OWNER=$0 $*" /dev/null',
      killed.mark,
    ];
    spared["a process with a terminal"] = await sleeper(onTerminal, undefined, "614");
    const record = join(home.path, "lab-future", "lab.json");
    mkdirSync(dirname(record));
    writeFileSync(record, '{"version": 2}');

    const cleaned = await ml(["clean"]);
    ends(t, cleaned, 1, /removed 1 dead lab \(killed\)/, "the dead lab goes");
    t.notOk(isAlive(stray), "as does a stray whose lab has no record");
    for (const [what, pid] of Object.entries(spared)) t.ok(isAlive(pid), `${what} stays`);
    t.match(
      cleaned.stderr,
      `process ${spared["a process with a terminal"]} is in a dead lab's network`,
      "and is reported",
    );
    t.match(cleaned.stderr, /lab-future: its record cannot be read/, "the record is reported");
    t.equal(readFileSync(record, "utf8"), '{"version": 2}', "and kept");
    rmSync(dirname(record), { recursive: true });
    ends(t, await ml(["exec", "live", "a", "--", "manetctl", "status"]), 0, /olsrv2/, "the live lab works");

    process.kill(home.holderOf("live").pid, "SIGKILL");
    ends(t, await ml(["down", "live"]), 0, /live is down/, "down removes a dead lab too");
    t.same(home.entries(), []);
  },
);

t.test("clean finds containers by their labels alone, and spares all others", needsDocker, async (t) => {
  const Image = await ensureImage(docker, []);
  const labelsOf = (mark) => ({ [LABELS.lab]: "lab-norecd", [LABELS.owner]: mark });
  const kinds = {
    dead: labelsOf(deadMark()),
    live: labelsOf(ownerMark()),
    otherHome: labelsOf(deadMarkOfAnotherHome()),
    strangeMark: labelsOf("someone"),
    foreign: {},
  };
  const made = {};
  for (const [kind, Labels] of Object.entries(kinds)) {
    made[kind] = await docker.createContainer({ Image, Cmd: ["sleep", "1"], Labels, NetworkDisabled: true });
    t.teardown(() => made[kind].remove({ force: true }).catch(() => undefined));
  }
  ends(t, await ml(["clean"]), 0, /removed 1 container$/m, "clean");
  const ids = (await docker.listContainers({ all: true })).map(({ Id }) => Id);
  t.same(
    Object.keys(made).filter((kind) => ids.includes(made[kind].id)),
    ["live", "otherHome", "strangeMark", "foreign"],
  );
});

t.test("clean keeps the record of a dead lab whose engine it cannot reach", async (t) => {
  const directory = join(home.path, "lab-noengn");
  const dockerHost = `unix://${home.path}/stopped.sock`;
  const record = {
    version: 1,
    name: "boxed",
    owner: deadMark(),
    runtime: "docker",
    nodes: 1,
    startedAt: "",
    dockerHost,
  };
  mkdirSync(directory);
  writeFileSync(join(directory, "lab.json"), JSON.stringify(record));
  ends(t, await ml(["clean"]), 1, /containers may remain.*stopped\.sock/, "it says so");
  t.same(home.entries(), ["lab-noengn"]);
  rmSync(directory, { recursive: true });
});

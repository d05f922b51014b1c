// Container engines other than a plain dockerd. Each is the test's own, and makes no network.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { layerOf } from "../../support/images.js";
import { manetlab, QUICK, ROOT, scenarioFile, scratch } from "../../support/labs.js";
import { needsRoot } from "../../support/machine.js";
import { readText } from "../../support/out-files.js";
import { until } from "../../support/waiting.js";

const IMAGE = "manetlab-test:sleeper";

/** manetd with its state file and its socket, and a daemon from an image with a file of the scenario's. */
const SCENARIO = {
  routers: { mine: { image: IMAGE, command: ["sleep", "1000"], files: { "/etc/name": { text: "I am {{ node }}" } } } },
  defaults: { config: QUICK },
  nodes: { own: { router: "mine" } },
  links: ["a -- b -- c"],
  steps: [
    { expect: "converged", within: "60s" },
    { stop: "b" },
    { state: { node: "b", lost: true } },
    { start: "b" },
    { expect: "converged", within: "60s" },
    { manetctl: { node: "b", command: "status" } },
    { run: { node: "own", command: ["cat", "/etc/name"], output: "I am own" } },
  ],
};

/** Starts the command, which serves until the test ends, and waits until it has made `path`. */
async function engine(t, [program, ...words], env, path) {
  const child = execa(program, words, { env, reject: false });
  t.teardown(async () => {
    child.kill();
    child.stdin.end();
    await child;
  });
  await until("the engine listens", () => existsSync(path) || child.exitCode !== null);
  if (!existsSync(path)) throw await child;
}

async function podman(t, settings = "") {
  const directory = scratch(t);
  const [config, socket] = [join(directory, "containers.conf"), join(directory, "socket")];
  // Its own limits are above those that a container, which the tests may run in, can grant.
  writeFileSync(config, `[containers]\ndefault_ulimits = ["nofile=1024:1024", "nproc=4096:4096"]\n${settings}`);
  const places = ["root", "runroot", "tmpdir", "network-config-dir"].map((key) => `--${key}=${join(directory, key)}`);
  const flags = ["--storage-driver=vfs", "--cgroup-manager=cgroupfs", "--events-backend=none"];
  const command = ["podman", ...places, ...flags, "system", "service", "--time=0", `unix://${socket}`];
  await engine(t, command, { CONTAINERS_CONF: config }, socket);
  return { DOCKER_HOST: `unix://${socket}` };
}

/** It remaps users, and sees an empty directory where the labs are. */
async function confinedDocker(t) {
  const [directory, home] = [scratch(t), scratch(t)];
  const [ranges, told] = [join(directory, "ranges"), join(directory, "host")];
  writeFileSync(ranges, "nobody:200000:65536\nnogroup:200000:65536\n");
  const script = `mount --bind "$1" /etc/subuid; mount --bind "$1" /etc/subgid; mount -t tmpfs none "$2"
    exec sh "$3" sh -c 'printf %s "$DOCKER_HOST" >"$0.new"; mv "$0.new" "$0"; cat' "$4"`;
  const words = [ranges, home, join(ROOT, "scripts/private-docker.sh"), told];
  const env = { DOCKERD_FLAGS: "--userns-remap=nobody:nogroup" };
  await engine(t, ["unshare", "--mount", "sh", "-ec", script, "sh", ...words], env, told);
  return { DOCKER_HOST: readText(told), MANETLAB_HOME: home };
}

for (const [name, start] of Object.entries({ Podman: podman, "a confined dockerd": confinedDocker })) {
  t.test(`manetd and a daemon from an image run on ${name}, and leave no container`, needsRoot, async (t) => {
    const env = await start(t);
    await execa("docker", ["import", "-", IMAGE], { env, input: await layerOf(["sleep", "cat"]) });
    const { exitCode, all } = await manetlab(["run", scenarioFile(t, SCENARIO)], { env, all: true });
    t.equal(exitCode, 0, "passed", { all });
    t.match(all, "runtime docker");
    t.equal((await execa("docker", ["ps", "--all", "--quiet"], { env })).stdout, "");
  });
}

t.test(
  "an engine that answers but starts nothing is passed over by auto, and named by doctor",
  needsRoot,
  async (t) => {
    const env = await podman(t, 'seccomp_profile = "/nonexistent"\n');
    const file = scenarioFile(t, { defaults: { config: QUICK }, links: ["a -- b"] });
    t.match(await manetlab(["run", file], { env }), { exitCode: 0, stdout: /runtime netns \(Docker could not make/ });
    t.match(await manetlab(["run", file, "--runtime", "docker"], { env }), { exitCode: 3, stderr: "--runtime netns" });
    t.has(JSON.parse((await manetlab(["doctor", "--json"], { env })).stdout).runtimes, { docker: false, netns: true });
    t.equal((await execa("docker", ["ps", "--all", "--quiet"], { env })).stdout, "");
  },
);

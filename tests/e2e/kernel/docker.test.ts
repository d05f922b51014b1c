import Docker from "dockerode";
import { execa } from "execa";
import t from "tap";
import { LABELS } from "#orchestrator/runtimes/docker/engine.js";
import { ensureImage } from "#orchestrator/runtimes/docker/image.js";
import { inShell, labFor, manetlab, passes, QUICK, ROOT, scenarioFile } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";

const CHAIN = { defaults: { config: QUICK }, links: ["a -- b -- c"] };

async function containersOf(lab) {
  const docker = new Docker();
  const listed = await docker.listContainers({
    all: true,
    filters: { label: [`${LABELS.lab}=${lab.labState.testbed.directory.id}`] },
  });
  return Promise.all(listed.map(({ Id }) => docker.getContainer(Id).inspect()));
}

t.test("each node is an unprivileged container on no network, with its daemon inside", needsDocker, async (t) => {
  const lab = await labFor(t, "auto", CHAIN);
  t.equal(lab.runtime, "docker");
  await passes(t, lab, { expect: "converged" });
  const containers = await containersOf(lab);
  t.same(containers.map(({ Config }) => Config.Labels[LABELS.node]).sort(), ["a", "b", "c"]);
  for (const { HostConfig } of containers)
    t.match(HostConfig, { Privileged: false, NetworkMode: "none", CapAdd: [/NET_ADMIN/] });
  t.match((await execa("docker", ["top", containers[0].Id])).stdout, "manetd.cjs");
  t.match((await execa("docker", ["exec", containers[0].Id, "manetctl", "--help"])).stdout, "Usage: manetctl");
  t.notMatch(lab.log("a"), /warn|error/);
  await lab.close();
  t.same(await containersOf(lab), []);
});

t.test("a daemon in a container can be stopped, frozen, reloaded and restarted", needsDocker, async (t) => {
  const lab = await labFor(t, "docker", CHAIN);
  await passes(t, lab, { expect: "converged" });
  for (const step of [
    { stop: "c" },
    { start: "c" },
    { freeze: "b" },
    { thaw: "b" },
    { reload: "a", networks: ["192.0.2.0/24"] },
    { kill: "a" },
  ]) {
    await lab.act(step);
    await passes(t, lab, { expect: "converged" });
  }
});

t.test("a container that is killed from outside fails the run", needsDocker, async (t) => {
  const lab = await labFor(t, "docker", { nodes: ["a"] });
  await execa("docker", ["kill", (await containersOf(lab))[0].Id]);
  t.match(await lab.step({ wait: "300s" }), { passed: false, message: /the router of a \(manetd\) exited with 137/ });
});

t.test("the image is reused while its files stay the same", needsDocker, async (t) => {
  const docker = new Docker();
  const name = await ensureImage(docker, []);
  let imports = 0;
  docker.importImage = () => imports++;
  t.same([await ensureImage(docker, []), imports], [name, 0]);
});

t.test("docker/Dockerfile builds on a given base, and a lab runs on the result", needsDocker, async (t) => {
  // The base has Node and no daemon, so that the daemon can only come from the Dockerfile.
  const tag = `manetlab-test:${process.pid}`;
  const strip = `FROM ${await ensureImage(new Docker(), [])}\nRUN ["node", "-e", "for (const path of ['/usr/local/bin/manetctl', '/opt/manetlab']) fs.rmSync(path, { recursive: true })"]`;
  t.teardown(() => execa("docker", ["rmi", tag, `${tag}-base`], { reject: false }));
  await execa("docker", ["build", "--network", "none", "-t", `${tag}-base`, "-"], { input: strip });
  await execa("docker", ["build", "-f", "docker/Dockerfile", "--build-arg", `BASE=${tag}-base`, "-t", tag, "."], {
    cwd: ROOT,
  });
  const file = scenarioFile(t, CHAIN);
  t.match(await manetlab(["run", file, "--runtime", "docker", "--image", tag]), { exitCode: 0 });
  t.match(await manetlab(["run", file, "--runtime", "docker", "--image", `${tag}-base`]), {
    exitCode: 3,
    stderr: /manetd does not run in the node image .*Cannot find module/,
  });
  t.match(await manetlab(["run", file, "--runtime", "docker", "--image", "absent"]), {
    exitCode: 3,
    stderr: 'no image "absent"',
  });
});

t.test("without an engine, auto takes namespaces and says so, and docker exits 3", needsNamespaces, async (t) => {
  const file = scenarioFile(t, { nodes: ["a"] });
  const env = { DOCKER_HOST: `unix://${file}.sock` };
  t.match(await manetlab(["run", file], { env }), { exitCode: 0, stdout: /runtime netns \(.*Docker.*\)/ });
  t.match(await manetlab(["run", file, "--runtime", "docker"], { env }), { exitCode: 3, stderr: "--runtime netns" });
});

t.test("with a read-only /proc/sys, doctor finds no runtime, and a run exits 3", needsDocker, async (t) => {
  const readOnly = (...words) =>
    inShell(`unshare --mount sh -c 'mount --bind -o ro /proc/sys /proc/sys && exec "$@"' sh "$@"`, words);
  const [fit, unfit] = await Promise.all([manetlab(["doctor", "--json"]), readOnly("doctor", "--json")]);
  t.has(JSON.parse(fit.stdout).runtimes, { docker: true, netns: true });
  t.has(JSON.parse(unfit.stdout).runtimes, { docker: false, netns: false });
  const run = await readOnly("run", scenarioFile(t, CHAIN), "--runtime", "netns");
  t.match(run, { exitCode: 3, stderr: /read-only.*privileged/ });
});

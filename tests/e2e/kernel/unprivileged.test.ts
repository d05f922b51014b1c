import { chmodSync, copyFileSync, mkdirSync, readFileSync, symlinkSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { stringify } from "yaml";
import { readProc } from "#orchestrator/machine/processes.js";
import { requireProgram } from "#orchestrator/machine/programs.js";
import { UNSHARE_FLAGS } from "#orchestrator/machine/user-namespace.js";
import { ends, privateHome, until } from "../../support/home.js";
import { QUICK, ROOT, scratch } from "../../support/labs.js";
import { flow, staticChain } from "../../support/traffic.js";

const NOBODY = 65534;
const isRoot = process.getuid() === 0;
const uid = isRoot ? NOBODY : process.getuid();
const dropping = isRoot ? [requireProgram("setpriv"), `--reuid=${uid}`, `--regid=${uid}`, "--clear-groups", "--"] : [];

const place = scratch(t);
chmodSync(place, 0o755);

function asUser(command, options = {}) {
  const [program, ...words] = [...dropping, ...command];
  return execa(program, words, { reject: false, cwd: place, ...options });
}

/** The checkout, and Node too, may be where only root can read. */
async function install() {
  const { packages } = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8"));
  const needed = Object.keys(packages).filter((path) => path && !packages[path].dev && existsSync(join(ROOT, path)));
  await execa("cp", ["-RL", "--parents", "package.json", "dist", ...needed, place], { cwd: ROOT });
  const reachable = !(await asUser([process.execPath, "--version"])).failed;
  if (!reachable) copyFileSync(process.execPath, join(place, "node"));
  await execa("chmod", ["-R", "a+rX", place]);
  return [reachable ? process.execPath : join(place, "node"), join(place, "dist/lab/manetlab.js")];
}

const file = join(place, "pair.yaml");
const steps = [{ expect: "converged" }, { run: { node: "a", command: ["ping", "-c1", "10.0.0.2"] }, within: "30s" }];
writeFileSync(file, stringify({ version: 1, defaults: { config: QUICK }, links: ["a -- b"], steps }));
const installed = await install();
const home = privateHome(t, { uid, run: (words, options) => asUser([...installed, ...words], options) });
const { ml } = home;
const left = () => [...home.entries(), ...home.processes()];
const needsUserNamespaces = {
  skip: (await asUser(["unshare", ...UNSHARE_FLAGS, "true"])).failed && "this machine gives a user no user namespace",
};

const RUNTIMES = ["netns", "auto"];
const forEach = (values, work) => Promise.all(values.map(work));

t.test("an ordinary user runs scenarios side by side", needsUserNamespaces, async (t) => {
  await forEach(RUNTIMES, async (runtime) =>
    ends(t, await ml(["run", file, "--runtime", runtime]), 0, /runtime netns[^]*PASSED/, runtime),
  );
  t.same(left(), [], "nothing is left");
});

t.test("an ordinary user's links delay, lose and pace frames", needsUserNamespaces, async (t) => {
  const judged = (name, link, traffic, limits) => [
    { set: { link: "b -> c", ...link } },
    flow(name, "udp", { for: "1s", ...traffic }),
    { expect: { flow: name, ...limits } },
  ];
  const path = join(place, "links.yaml");
  const steps = [
    { expect: { ping: ["a", "c"] } },
    ...judged("delayed", { delay: "50ms" }, {}, { delivery: "100%", latency: ["49ms", "10s"] }),
    ...judged("paced", { delay: "0ms", rate: "100kbit" }, { rate: "150kbit" }, { throughput: ["10kbit", "115kbit"] }),
    ...judged("lossy", { rate: "unlimited", loss: "30%" }, { interval: "1ms", size: 16 }, { delivery: ["62%", "78%"] }),
  ];
  writeFileSync(path, stringify(staticChain({}, { steps })));
  chmodSync(path, 0o644);
  ends(t, await ml(["run", path]), 0, /PASSED/, "run");
});

t.test("an ordinary user makes, enters and removes detached labs", needsUserNamespaces, async (t) => {
  await forEach(RUNTIMES, async (name) => {
    ends(t, await ml(["up", file, "--runtime", name, "--name", name]), 0, /runtime netns[^]* is up/, `up ${name}`);
    t.match(readProc(home.holderOf(name).pid, "status"), new RegExp(`^Uid:\\s+${uid}\\s`, "m"), "as that user");
    const script = "manetctl status && ip link set eth0 mtu 1400 && ip address show eth0";
    ends(
      t,
      await ml(["exec", name, "b", "--", "sh", "-c", script]),
      0,
      /olsrv2[^]*mtu 1400[^]*10\.0\.0\.2/,
      `exec ${name}`,
    );
    ends(t, await ml(["down", name]), 0, / is down/, `down ${name}`);
  });
  t.same(left(), [], "nothing is left");
});

t.test("an ordinary user's run is removed even when its command is killed", needsUserNamespaces, async (t) => {
  const endless = join(place, "endless.yaml");
  writeFileSync(endless, stringify({ version: 1, links: ["a -- b"], steps: [{ wait: "600s" }] }));
  chmodSync(endless, 0o644);
  const run = ml(["run", endless]);
  await until("the lab is there", () => home.holderOf("endless"));
  run.kill("SIGKILL");
  await run;
  await until("its processes have ended", () => home.processes().length === 0);
  t.same(left(), []);
});

t.test("an ordinary user who asks for Docker is told the remedy", async (t) => {
  await forEach(["run", "up"], async (command) =>
    ends(t, await ml([command, file, "--runtime", "docker"]), 3, /sudo; or use --runtime netns/, command),
  );
});

t.test("a lab that needs more open files than it may have is refused", needsUserNamespaces, async (t) => {
  const path = join(place, "long.yaml");
  writeFileSync(path, stringify({ generate: { chain: 80 }, defaults: { router: "none" }, steps: [{ wait: "1ms" }] }));
  chmodSync(path, 0o644);
  const runWith = (files) => asUser(["prlimit", `--nofile=${files}`, ...installed, "run", path, "--runtime", "netns"]);
  const refused = await runWith(256);
  ends(t, refused, 3, /80 nodes need at least \d+ open files, and the limit is 256; raise/, "it is told the remedy");
  const needed = Number(/at least (\d+)/.exec(refused.stderr)[1]);
  ends(t, await runWith(needed + 8), 0, /PASSED/, "and a few more than that are enough");
  t.same(left(), [], "nothing is left");
});

const needsGuardedTun = {
  skip:
    needsUserNamespaces.skip ||
    (!(await asUser(["test", "-w", "/dev/net/tun"])).failed && "anyone may open a TUN here"),
};

t.test("an ordinary user who may open no TUN is told so before anything is built", needsGuardedTun, async (t) => {
  const path = join(place, "multicast.yaml");
  writeFileSync(path, stringify({ defaults: { config: { smf: { groups: ["239.1.0.0/16"] } } }, links: ["a -- b"] }));
  ends(t, await ml(["run", path]), 3, /\/dev\/net\/tun cannot be opened .*, or use --runtime sim/, "run");
});

t.test("a missing tool is named with its package, by run, up and doctor", needsUserNamespaces, async (t) => {
  // The sbin directories are always searched, so the tool to withhold is one from elsewhere.
  const PATH = join(place, "few");
  mkdirSync(PATH);
  chmodSync(PATH, 0o755);
  for (const tool of ["env", "setpriv", "unshare"]) symlinkSync(requireProgram(tool), join(PATH, tool));
  await forEach(["run", "up"], async (command) =>
    ends(t, await ml([command, file], { env: { PATH } }), 3, /"nsenter" was not found.*install util-linux/, command),
  );
  ends(
    t,
    await ml(["doctor"], { env: { PATH } }),
    3,
    /MISSING +nsenter.*\n.*install util-linux[^]*here: sim$/m,
    "doctor",
  );
  t.same(left(), [], "nothing is left");
});

t.test("doctor tells an ordinary user that namespaces work and Docker does not", needsUserNamespaces, async (t) => {
  const { exitCode, stdout } = await ml(["doctor", "--json"]);
  const { runtimes, findings } = JSON.parse(stdout);
  t.equal(exitCode, 0);
  t.same(runtimes, { docker: false, netns: true, sim: true });
  t.match(Object.fromEntries(findings.map((finding) => [finding.name, finding])), {
    privileges: { status: "limited" },
    veth: { status: "ok" },
    "nftables netdev dup": { status: "ok" },
    Docker: { status: "limited", remedy: /sudo/ },
    memory: { detail: /manetd takes [1-9]\d* MiB/ },
    "neighbour tables": { remedy: /sysctl .*gc_thresh3/ },
  });
  t.same(left(), [], "nothing is left");
});

// The Debian package's whole life, with the real dpkg and Debian's own nodejs.
import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { execa, execaNode } from "execa";
import t from "tap";
import { VERSION } from "#orchestrator/package.js";
import { ROOT } from "../support/labs.js";
import { needsRoot } from "../support/machine.js";
import { emptyNetwork, scratchSystem } from "../support/scratch-system.js";

const CONFIG = "/etc/manetd/manetd.yaml";
const STATE = "/var/lib/private/manetd/state.json";
const ENABLED = "/etc/systemd/system/multi-user.target.wants/manetd.service";

const isDebian = existsSync("/etc/os-release") && /^ID=debian$/m.test(readFileSync("/etc/os-release", "utf8"));
const needsDebian = { skip: needsRoot.skip || (!isDebian && "needs Debian") };

/** Debian's builds have "dfsg" in their versions, and NodeSource's have not. */
const DEBIANS_NODE = `apt-get install -qq -y --no-install-recommends --allow-downgrades \
  nodejs=$(apt-cache madison nodejs | awk '/dfsg/ { print $3; exit }')`;

/** The scripts take it that systemd runs, and what they ask of it is noted and refused. */
const NOTE_REQUESTS = `mkdir -p /run/systemd/system; : >/run/requests
printf '#!/bin/sh\\necho "$2 $1" >>/run/requests; exit 101\\n' >/usr/sbin/policy-rc.d; chmod +x /usr/sbin/policy-rc.d`;

/** What systemd does for the unit: its directories, a user without privileges, and its capabilities. */
function asService(unit) {
  const setting = (key) => new RegExp(`^${key}=(.*)$`, "m").exec(unit)[1];
  const capabilities = setting("AmbientCapabilities").replaceAll("CAP_", "+").replaceAll(" ", ",").toLowerCase();
  return `install -d -o nobody /run/manetd /var/lib/private/manetd; chmod 755 /var/lib/private
    ln -sfn private/manetd /var/lib/manetd
    exec setpriv --reuid=nobody --inh-caps=${capabilities} --ambient-caps=${capabilities} \
      ${setting("ExecStart").replace("%S", "/var/lib").replace("%t", "/run")}`;
}

t.test("the package is installed, routes, and is upgraded, removed and purged", needsDebian, async (t) => {
  const { shared, run } = await scratchSystem(t);
  const output = async (script, options) => (await run(script, options)).stdout;
  const present = async (...paths) => (await run(`ls -d ${paths.join(" ")}`, { reject: false, lines: true })).stdout;
  const requests = () => output("cat /run/requests; : >/run/requests");
  const build = async (revision) => {
    const words = ["--out", shared, "--revision", revision];
    return basename((await execaNode(join(ROOT, "scripts/deb.js"), words, { nodeOptions: [] })).stdout);
  };

  const [first, second] = [await build("1"), await build("2")];
  t.ok(statSync(join(shared, first)).size < 10e6, "it is under 10 MB");
  t.match(await output(`dpkg-deb -f /mnt/${first} Depends`), /^nodejs \(>= [\d.]+\), libc6 .*libstdc\+\+6/);

  await run(`apt-get update -qq; ${DEBIANS_NODE} --download-only`, { network: process.pid });
  await run(`${NOTE_REQUESTS}\n${DEBIANS_NODE}`);
  t.match(await output("dpkg-query -W nodejs"), /dfsg/, "Node is Debian's");
  await requests();

  t.match(await output(`dpkg -i /mnt/${first}`), /manetd is not started/);
  await run("systemctl --root=/ preset manetd");
  t.same([await requests(), await present(ENABLED)], ["", []], "nothing starts it, now or at the next boot");
  t.equal(await output("dpkg --verify manetd; manetd -V; manetctl -V"), `${VERSION}\n${VERSION}`);
  t.match(await output(`manetd --config ${CONFIG} --check`), /is valid/);
  t.notMatch((await run("systemd-analyze verify manetd.service", { all: true })).all, /manetd/);
  const licensed = (await output("cat /usr/share/doc/manetd/copyright")).split("\n");
  t.same(
    ["core-js", "koffi", "yaml", "zod"].filter((name) => !licensed.includes(name)),
    [],
  );

  const [router, peer] = [await emptyNetwork(t), await emptyNetwork(t)];
  await run(`ip link add mesh0 netns ${router} type veth peer mesh0 netns ${peer}`);
  for (const [index, network] of [router, peer].entries())
    await run(`ip address add 10.0.0.${index + 1}/32 dev mesh0; ip link set mesh0 up`, { network });
  const edited = "interfaces: { mesh0: {} }\nnetworks: [192.0.2.0/24]";
  await run(`echo '${edited}' >${CONFIG}; systemctl --root=/ enable manetd`);

  const routes = async (title) => {
    const unit = await output("cat /usr/lib/systemd/system/manetd.service");
    const options = { reject: false, all: true, timeout: 120_000 };
    const daemons = [
      run(asService(unit), { network: router, ...options }),
      run("exec manetd --state-dir /tmp/peer --socket /tmp/peer.sock mesh0", { network: peer, ...options }),
    ];
    const wait = "until ip route show 192.0.2.0/24 | grep -q .; do sleep 0.1; done; ip route show 192.0.2.0/24";
    const route = await run(wait, { network: peer, ...options, timeout: 60_000 });
    const neighbors = await run("manetctl neighbors", options);
    for (const daemon of daemons) daemon.kill();
    const ends = await Promise.all(daemons);
    const logs = { logs: ends.map(({ all }) => all) };
    t.match([route.all, neighbors.all], [/via 10\.0\.0\.1/, /10\.0\.0\.2/], title, logs);
    t.match(ends, [{ exitCode: 0 }, { exitCode: 0 }], "and stops cleanly", logs);
  };
  await routes("it routes");
  const kept = () => output(`cat ${CONFIG} ${STATE}`);
  const before = await kept();
  t.match(before, /192\.0\.2\.0[^]*"counters"/);

  await run(`dpkg -i /mnt/${second}`);
  t.equal(await output("dpkg-query -Wf '${Version}' manetd"), `${VERSION}-2`);
  t.same([await kept(), await requests()], [before, "restart manetd.service"], "an upgrade keeps config and state");
  await routes("it routes after the upgrade");

  const later = await kept();
  await run("dpkg --remove manetd");
  t.same([await kept(), await requests()], [later, "stop manetd.service"], "removal keeps them too");
  t.same(await present("/usr/bin/manetd", "/usr/lib/manetd", ENABLED), [ENABLED]);

  await run("dpkg --purge manetd");
  t.same(
    await present("/etc/manetd", "/var/lib/manetd", "/var/lib/private/manetd", ENABLED),
    [],
    "a purge leaves nothing",
  );
});

t.test("a revision that dpkg would refuse is named", async (t) => {
  const result = await execa(process.execPath, [join(ROOT, "scripts/deb.js"), "--revision", "a b"], { reject: false });
  t.match(result, { failed: true, stderr: /Give a Debian revision/ });
});

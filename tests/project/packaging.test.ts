import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import t from "tap";
import { loadSource } from "#daemon/input/source.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const UNIT = join(ROOT, "packaging/manetd.service");
const EXAMPLE = join(ROOT, "packaging/manetd.yaml");

const analyze = (...words) => execa("systemd-analyze", words, { reject: false, all: true });
const needsSystemd = { skip: (await analyze("--version")).failed && "needs systemd-analyze" };

t.test("systemd verifies the unit, and finds it well confined", needsSystemd, async (t) => {
  const { exitCode, all } = await analyze("verify", UNIT);
  t.same([exitCode, all.split("\n").filter((line) => line.includes("manetd"))], [0, []]);
  const exposure = await analyze("security", "--offline=true", "--threshold=30", UNIT);
  t.equal(exposure.exitCode, 0, "its exposure is at most 3 of 10", { output: exposure.all });
});

t.test("the unit leaves the daemon its sysctls, packet sockets and TUN devices", async (t) => {
  const unit = readFileSync(UNIT, "utf8");
  t.notMatch(unit, /^(ProtectKernelTunables|ProcSubset|PrivateDevices|PrivateUsers|MemoryDenyWriteExecute)=/m);
  t.match(unit, /^DeviceAllow=\/dev\/net\/tun rw$/m);
  t.match(unit, /^RestrictAddressFamilies=.*AF_NETLINK AF_PACKET$/m);
});

t.test("the unit starts the daemon again however often it fails, unless its config is bad", async (t) => {
  const [unit, service] = readFileSync(UNIT, "utf8").split("[Service]");
  t.match(unit, /^StartLimitIntervalSec=0$/m);
  t.match(service, /^Restart=on-failure$[^]*^RestartPreventExitStatus=2$/m);
});

t.test("the example config is valid, with its examples too", async (t) => {
  const text = readFileSync(EXAMPLE, "utf8");
  t.equal(resolveConfig(loadSource(EXAMPLE, text)).prometheus, undefined);
  const full = text.replace("networks: []\n", "").replace(/^#(?=\w| {2})/gm, "");
  t.match(resolveConfig(loadSource(EXAMPLE, full)), { prometheus: { port: 9138 }, networks: { length: 2 } });
});

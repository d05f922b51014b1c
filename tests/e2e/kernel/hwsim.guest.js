// Runs inside QEMU, where each radio of mac80211_hwsim gets a namespace and a manetd. It prints what it finds as JSON.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";

const sh = (script) => execFileSync("sh", ["-ec", script], { encoding: "utf8" });
const on = (node, script) => execFileSync("ip", ["netns", "exec", node, "sh", "-ec", script], { encoding: "utf8" });
const say = (finding, value) => console.log(JSON.stringify({ [finding]: value }));

async function ask(node, command) {
  const socket = connect(`/run/${node}.sock`);
  await once(socket, "connect");
  socket.write(`${JSON.stringify({ command })}\n`);
  const [line] = await once(createInterface(socket), "line");
  socket.destroy();
  return JSON.parse(line).result;
}

/** iw tries only once, and may do so before the access point is on the air. */
const clients = new Set();
const STAY_CONNECTED = "iw dev wlan0 link | grep -q Connected || iw dev wlan0 connect lab 2412 2>/dev/null || true";

/** The symmetric links' incoming metrics by address, once they are as wanted or it has asked 120 times. */
async function metrics(node, wanted) {
  for (let left = 120; ; left--) {
    for (const client of clients) on(client, STAY_CONNECTED);
    const links = (await ask(node, "links").catch(() => [])).filter(({ status }) => status === "symmetric");
    const found = Object.fromEntries(links.map(({ addresses, inMetric }) => [addresses[0], inMetric]));
    if (wanted(found) || left === 0) return found;
    await setTimeout(500);
  }
}

const NODES = ["a", "b", "c"];
// No link can end for silence within this test, so only the driver's word can end one.
const config = {
  interfaces: ["wlan*"],
  families: ["ipv4"],
  metric: { type: "dat", bitrate: "auto" },
  nhdp: { helloInterval: "1s", helloHoldTime: "15min" },
};
writeFileSync("/run/manetd.json", JSON.stringify(config));
const children = NODES.map((node, index) => {
  sh(`ip netns add ${node}; iw phy phy${index} set netns name ${node}`);
  on(node, `ip link set wlan${index} name wlan0; ip address add 10.0.0.${index + 1}/24 dev wlan0`);
  const flags = ["--config", "/run/manetd.json", "--state-dir", `/run/${node}`, "--socket", `/run/${node}.sock`];
  return spawn("ip", ["netns", "exec", node, process.execPath, "dist/bin/manetd.cjs", ...flags], { stdio: "inherit" });
});

/** A driver learns a rate from unicast frames. Each may use one rate, beside the basic one that it must keep. */
function talk(rates) {
  for (const [node, rate] of Object.entries(rates)) on(node, `iw dev wlan0 set bitrates legacy-2.4 1 ${rate}`);
  return ["b", "c"].map((node) =>
    spawn("ip", ["netns", "exec", node, "ping", "-qi0.5", "10.0.0.1"], { stdio: "ignore" }),
  );
}
const [SLOW, MIDDLING, FAST] = process.argv.slice(2).map(Number);
const settled = (found) => found["10.0.0.2"] === SLOW && found["10.0.0.3"] === FAST;

writeFileSync("/run/hostapd.conf", "interface=wlan0\nssid=lab\nchannel=1\nhw_mode=g\n");
on("a", "hostapd -B -P /run/hostapd.pid /run/hostapd.conf");
for (const node of ["b", "c"]) {
  on(node, "ip link set wlan0 up");
  clients.add(node);
}
await metrics("a", (found) => Object.keys(found).length === 2);
children.push(...talk({ a: 24, b: 18, c: 36 }));
say("accessPoint", await metrics("a", settled));
say("client", await metrics("b", (found) => Object.values(found).filter((metric) => metric === MIDDLING).length === 2));
const dropped = async () => (await ask("a", "status")).counters["stations.links.dropped"] ?? 0;
const before = await dropped();
clients.delete("b");
on("b", "iw dev wlan0 disconnect");
say("afterLeaving", await metrics("a", (found) => !found["10.0.0.2"]));
say("dropped", (await dropped()) - before);
clients.add("b");
say("afterReturning", await metrics("a", (found) => found["10.0.0.2"]));

clients.clear();
sh("kill $(cat /run/hostapd.pid); while [ -e /run/hostapd.pid ]; do sleep 0.2; done");
for (const node of NODES) {
  on(node, "ip link set wlan0 down; iw dev wlan0 set type ibss; ip link set wlan0 up");
  on(node, "iw dev wlan0 ibss join lab 2412 fixed-freq 02:00:00:00:00:aa");
}
await metrics("a", (found) => Object.keys(found).length === 2);
children.push(...talk({ b: 36, c: 18 }));
say("adHoc", await metrics("a", (found) => found["10.0.0.2"] === FAST && found["10.0.0.3"] === SLOW));
for (const child of children) child.kill();

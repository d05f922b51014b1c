// One relay between iperf's sender and receiver: node tests/bench/multicast-relay.ts [PACKETS_PER_SECOND [SECONDS [RELAY...]]]
// The relays are the kernel's own copy (tc mirred), a copy loop in C if there is a compiler, and manetd.
import "../support/machine.js";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import { startLab } from "#orchestrator/api/index.js";
import { iperfAcross } from "../support/iperf.js";

const [rate = "20000", seconds = "5", ...asked] = process.argv.slice(2);
const SIZE = 1200;
const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));
const loop = join(directory, "relay-loop");
const smf = { olsrv2: false, smf: { relay: "cf" } };

const RELAYS = {
  kernel: {
    node: { router: "none" },
    commands: [
      "tc qdisc add dev eth0 ingress",
      "tc filter add dev eth0 ingress protocol ip u32 match ip dst 239.1.1.1 action mirred egress redirect dev eth0",
    ],
  },
  c: { node: { router: { command: [loop] } } },
  "manetd-ipv4": { node: { config: smf } },
  // The sender's own router marks its packets, as it does in any IPv6 mesh.
  "manetd-ipv6": { node: { config: smf }, sender: { config: smf }, group: "ff0e::1:1" },
};

async function measure({ node, commands = [], sender, group = "239.1.1.1" }) {
  const families = [group.includes(":") ? "ipv6" : "ipv4"];
  const nodes = { a: sender ?? { gateway: "relay" }, relay: node, b: { gateway: "relay" } };
  const lab = await startLab({ families, nodes, links: ["a -- relay -- b"] }, { runtime: "netns" });
  try {
    for (const command of commands) await lab.act({ run: { node: "relay", command: command.split(" ") } });
    await lab.act({ expect: { multicast: ["a", group], receivers: ["b"] } });
    const cpu = (name) => lab.labState.testbed.node(name).usage()?.cpuSeconds ?? NaN;
    const [before, senderBefore] = [cpu("relay"), cpu("a")];
    const ends = { from: "a", to: "b", group, receiverDevice: "eth0" };
    const { sent, read } = await iperfAcross(lab, { ...ends, rate, seconds, size: SIZE });
    const memory = lab.labState.testbed.node("relay").usage()?.privateBytes / 1e6;
    const micros = (1e6 * (cpu("relay") - before)) / read;
    const senderMicros = (1e6 * (cpu("a") - senderBefore)) / read;
    return { sent, loss: Math.max(0, 1 - read / sent), micros, senderMicros, memory };
  } finally {
    await lab.close();
  }
}

try {
  const source = fileURLToPath(new URL("relay-loop.c", import.meta.url));
  const compiled = !(await execa("cc", ["-O2", "-o", loop, source], { reject: false })).failed;
  console.log(
    `${rate} datagrams of ${SIZE} octets a second for ${seconds} s, through one relay (target: under 1% lost)`,
  );
  for (const name of asked.length > 0 ? asked : Object.keys(RELAYS)) {
    if (name === "c" && !compiled) {
      console.log("  c            not measured: there is no C compiler");
      continue;
    }
    const { sent, loss, micros, senderMicros, memory } = await measure(RELAYS[name]);
    const cost = micros
      ? `, ${micros.toFixed(1)} µs of the relay's CPU for each that arrived, ${memory.toFixed(1)} MB private`
      : "";
    const marking = senderMicros ? `; ${senderMicros.toFixed(1)} µs of the sender's daemon` : "";
    console.log(
      `  ${name.padEnd(12)} ${Math.round(sent / seconds)} a second sent, ${(100 * loss).toFixed(2)}% lost${cost}${marking}`,
    );
  }
} finally {
  rmSync(directory, { recursive: true });
}

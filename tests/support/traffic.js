// Networks without daemons, which carry traffic at once, and a reader of the lab's captures.
import { join } from "node:path";
import { readFields } from "./tshark.js";

const via = (node, ...destinations) => destinations.map((to) => ({ to, via: node }));

/** a -- b -- c with static routes in both families. `link` gives the settings of b -> c. */
export function staticChain(link = {}, rest = {}) {
  return {
    defaults: { router: "none" },
    nodes: {
      a: { routes: via("b", "0.0.0.0/0", "::/0") },
      b: { routes: [...via("a", "10.0.0.1", "fd00::1"), ...via("c", "10.0.0.3", "fd00::3", "192.0.2.0/24")] },
      c: { routes: via("b", "0.0.0.0/0", "::/0"), networks: ["192.0.2.0/24"] },
    },
    links: ["a -- b", "b -- c", { link: "b -> c", ...link }],
    ...rest,
  };
}

export function flow(name, type, settings = {}) {
  return { flow: { name, type, from: "a", to: "c", ...settings } };
}

/** By the node's open TCP connections. */
export async function bytesReceived(lab, node) {
  const { output } = await lab.run(node, ["ss", "-Htin", "state", "established"]);
  return [...output.matchAll(/bytes_received:(\d+)/g)].reduce((sum, [, bytes]) => sum + Number(bytes), 0);
}

/** The datagrams that applications on the node have read. */
export async function datagramsRead(lab, node, ipv6 = false) {
  const { output } = await lab.run(node, ["nstat", "-asz", ipv6 ? "Udp6InDatagrams" : "UdpInDatagrams"]);
  return Number(/InDatagrams\s+(\d+)/.exec(output)[1]);
}

export function between(t, value, least, most, what) {
  t.ok(value >= least && value <= most, `${what} is from ${least} to ${most}`, { value });
}

export const capturePath = (out, node, name = "eth0") => join(out, "nodes", `${node}@${name}.pcap`);

const FIELDS = {
  time: "frame.time_epoch",
  sender: "eth.src",
  protocols: "frame.protocols",
  severity: "_ws.expert.severity",
  malformed: "_ws.malformed",
  data: "data.data",
};
const CHECKSUMS = ["ip", "udp", "icmp", "icmpv6"].map((protocol) => `${protocol}.checksum.status`);
const GOOD_CHECKSUM = "1";
const WARNING = 0x60_0000;

/** Every frame as tshark reads it, checksums included. It throws if the file is cut short. */
export async function framesIn(path) {
  const checks = ["ip", "udp"].flatMap((protocol) => ["-o", `${protocol}.check_checksum:TRUE`]);
  const rows = await readFields(path, [...Object.values(FIELDS), ...CHECKSUMS], ...checks);
  return rows.map(([time, sender, protocols, severity, malformed, data, ...checksums]) => {
    const statuses = checksums.flatMap((status) => status.split(",")).filter(Boolean);
    const complaint = malformed !== "" || severity.split(",").some((level) => Number(level) >= WARNING);
    const sound = !complaint && statuses.every((status) => status === GOOD_CHECKSUM);
    return { time: Number(time), sender, protocols: protocols.replace("eth:ethertype:", ""), sound, data };
  });
}

/** Of the capture's UDP datagrams, each value once. */
export async function dscpsIn(path) {
  const rows = await readFields(path, ["ip.dsfield.dscp", "ipv6.tclass.dscp"], "-Y", "udp");
  return [...new Set(rows.map((either) => Number(either.join(" "))))];
}

/** Sends to a group in each family, with a DSCP of its own. */
export const MARKED_GROUP_FLOWS = staticChain(
  {},
  {
    steps: Object.entries({ "239.1.1.1": 46, "ff05::1": 10 }).map(([to, dscp]) =>
      flow(`dscp${dscp}`, "udp", { to, dscp, receivers: ["b"], for: "200ms" }),
    ),
  },
);

export const macOf = (number) => `02:00:00:00:00:0${number}`;

export const distinct = (frames, key) => [...new Set(frames.map((frame) => frame[key]))].sort();

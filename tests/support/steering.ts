// What the tests of multi-topology and multipath share.
import { capturePath } from "./lab-captures.js";
import { readFields } from "./tshark.js";

export const BOTH = ["ipv4", "ipv6"];

/** Until the node has so many paths to a destination in each family that it runs. */
export async function untilPaths(lab, node, router, count, families = BOTH) {
  const owners = families.map((family) => lab.addressOf(router, family));
  for (let tries = 0; tries < 300; tries++) {
    const rows = await lab.ask(node, "paths").catch(() => []);
    const to = (owner) => rows.filter(({ destination }) => destination.startsWith(`${owner}/`));
    if (owners.every((owner) => to(owner).length === count)) return;
    await lab.wait("200ms");
  }
  throw new Error(`${node} never had ${count} paths to ${router}`);
}

/** Starts flows side by side, and gives the verdict on each. */
export async function runFlows(lab, flows, limits = { delivery: "60%" }) {
  for (const flow of flows) await lab.act({ flow: { type: "udp", for: "1s", ...flow } });
  const verdicts = [];
  for (const { name, type } of flows)
    verdicts.push(await lab.expect({ flow: name, ...(type === "tcp" ? { throughput: "1kbit" } : limits) }, {}));
  return verdicts;
}

const FIELDS = {
  family: "eth.type",
  length: "frame.len",
  udpLength: "udp.length",
  tcpLength: "tcp.len",
  dscp4: "ip.dsfield.dscp",
  dscp6: "ipv6.tclass.dscp",
  options: "ip.opt.type",
  routing: "ipv6.routing.type",
  icmp: "icmp.type",
  checksum: "udp.checksum.status",
  malformed: "_ws.malformed",
};

/** The data packets of a capture, as tshark reads them. `size` is that of a UDP payload. */
export async function dataFrames(out, node, interfaceName) {
  // Or it would take the flows' payloads for other protocols, and find fault with those.
  const opaque = ["udp", "tcp"].flatMap((transport) => ["-d", `${transport}.port==1024-65535,data`]);
  const options = [...opaque, "-o", "udp.check_checksum:TRUE", "-Y", "(udp || tcp || icmp) && !packetbb"];
  const rows = await readFields(capturePath(out, node, interfaceName), Object.values(FIELDS), ...options);
  return rows.map((values) => {
    const frame = Object.fromEntries(values.map((value, index) => [Object.keys(FIELDS)[index], value]));
    return {
      ...frame,
      family: Number(frame.family) === 0x800 ? "ipv4" : "ipv6",
      size: frame.udpLength - 8,
      dscp: parseInt(frame.dscp4 || frame.dscp6),
      sourceRouted: frame.options.includes("131") || frame.routing.includes("3"),
    };
  });
}

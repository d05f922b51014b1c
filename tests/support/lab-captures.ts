// Reads the captures that a lab writes.
import { join } from "node:path";
import { readFields } from "./tshark.js";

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

export const macOf = (number) => `02:00:00:00:00:0${number}`;

export const distinct = (frames, key) => [...new Set(frames.map((frame) => frame[key]))].sort();

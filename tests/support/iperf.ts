// iperf 2 as an ordinary multicast application in a lab's nodes.
import { datagramsRead } from "./traffic.js";

/**
 * Without a device, the server leaves the choice to the kernel. It needs a unicast route back, to connect its socket.
 * With a `count`, the client sends that many however long it takes.
 */
export async function iperfAcross(lab, { from, to, group, rate, seconds, count, size, receiverDevice }) {
  const ipv6 = group.includes(":");
  const common = ["-u", ...(ipv6 ? ["-V"] : []), "-l", `${size}`];
  const bound = receiverDevice ? `${group}%${receiverDevice}` : group;
  const before = await datagramsRead(lab, to, ipv6);
  const server = lab.run(to, ["iperf", "-s", "-B", bound, "-w", "16M", "-P", "1", ...common], 1000 * seconds + 15_000);
  await lab.act({ run: { node: to, command: ["ip", "maddress"], output: group }, within: "10s" });
  const client = await lab.run(from, [
    "iperf",
    "-c",
    group,
    "-T",
    "32",
    "-b",
    `${rate}pps`,
    ...(count ? ["-n", `${count * size}`] : ["-t", `${seconds}`]),
    ...common,
  ]);
  const { output: report } = await server;
  const sent = Number(/Sent (\d+) datagrams/.exec(client.output)?.[1]);
  if (!sent) throw new Error(`iperf sent nothing:\n${client.output}`);
  // iperf's own count is lost with its last datagram.
  return { sent, read: (await datagramsRead(lab, to, ipv6)) - before, report };
}

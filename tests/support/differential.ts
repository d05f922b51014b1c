// Holds the oracle's walk to real kernels. The packets here are UDP, cross the real links, and are traced by code of
// their own, so that nothing is shared with the probes that confirm a verdict.
import { setTimeout } from "node:timers/promises";
import { startLab } from "#orchestrator/api/index.js";
import { libc, SOCK, systemCall } from "#daemon/linux/libc.js";
import { openPacketSocket, SOCKADDR_LL } from "#daemon/linux/packets/packet-socket.js";
import { familyOf } from "#daemon/wire/address.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { portOfIndex } from "#orchestrator/medium/ports.js";
import { endpointOf, openIpSocket } from "#orchestrator/runtimes/linux/traffic/sockets.js";
import { RandomPolicy } from "./random-policy.js";

const PORT = 7777;
const MARK = "differential ";
const OUTGOING = 4;
const connect = systemCall("int connect(int, const void *, uint32_t)");

class Tracer {
  packets = [];

  constructor({ plan, labState: { testbed } }) {
    this.testbed = testbed;
    const interfaces = [...plan.nodes.values()].flatMap((node) => node.interfaces);
    this.owners = new Map(interfaces.map(({ port, node }) => [port, node]));
    this.tap = testbed.hub.namespace.enter(() => openPacketSocket(0));
    // One IPv6 socket takes both families.
    this.sinks = [...plan.nodes.keys()].map((name) => [name, this.open(name, "ipv6", endpointOf("::", PORT))]);
  }

  open(name, family, local) {
    const socket = this.testbed.node(name).network.namespace.enter(() => openIpSocket(family, SOCK.DGRAM));
    if (local && libc.bind(socket, local, local.length) < 0) throw new Error(`cannot bind on ${name}`);
    return socket;
  }

  send(name, address, { connected, source }) {
    const packet = { trail: [name], source: undefined, arrivedAt: undefined };
    const payload = Buffer.from(`${MARK}${this.packets.push(packet) - 1}`);
    const [socket, remote] = [
      this.open(name, familyOf(address), source && endpointOf(source, 0)),
      endpointOf(address, PORT),
    ];
    if (!connected) libc.sendto(socket, payload, payload.length, 0, remote, remote.length);
    else if (connect(socket, remote, remote.length) === 0) libc.sendto(socket, payload, payload.length, 0, null, 0);
    libc.close(socket);
    this.collect();
    return packet;
  }

  collect() {
    const [bytes, origin] = [Buffer.alloc(2048), Buffer.alloc(SOCKADDR_LL.size)];
    const read = (socket) => libc.recvfrom(socket, bytes, bytes.length, 0, origin, Uint32Array.of(origin.length));
    const packetIn = (text) => (text.startsWith(MARK) ? this.packets[Number(text.slice(MARK.length))] : undefined);
    for (let length; (length = read(this.tap)) >= 0;) {
      if (origin[10] !== OUTGOING || ![0x0800, 0x86dd].includes(bytes.readUInt16BE(12))) continue;
      const ip = readIpPacket(bytes.subarray(14, length));
      const packet = ip.protocol === 17 && packetIn(Buffer.from(ip.bytes.subarray(ip.payloadAt + 8)).toString());
      if (!packet) continue;
      packet.trail.push(this.owners.get(portOfIndex(origin.readInt32LE(SOCKADDR_LL.index))));
      Object.assign(packet, { source: ip.source, hopLimit: ip.hopLimit });
    }
    for (const [name, socket] of this.sinks)
      for (let length; (length = read(socket)) >= 0;) packetIn(bytes.toString("latin1", 0, length)).arrivedAt = name;
  }

  close() {
    for (const socket of [this.tap, ...this.sinks.map(([, sink]) => sink)]) libc.close(socket);
  }
}

/** Whether the packet took one of the ways that the oracle foresees, and ended as that does. */
function isForeseen(visit, packet, index = 0) {
  const { trail, arrivedAt, hopLimit, source } = packet;
  const { at, branches } = visit;
  if (at.name !== trail[index]) return false;
  if (index < trail.length - 1) return branches.some(({ next }) => next && isForeseen(next, packet, index + 1));
  if (arrivedAt !== undefined) return branches.length === 0 && arrivedAt === at.name;
  // IPv4 drops a packet that comes back to its source.
  const spent = hopLimit === 1 || (index > 0 && at.name === trail[0] && familyOf(source) === "ipv4");
  return branches.length > 0 && (spent || branches.some(({ failure }) => failure));
}

const forks = (visit, seen = new Set()) =>
  !seen.has(visit) &&
  (visit.branches.length > 1 || visit.branches.some(({ next }) => next && forks(next, seen.add(visit))));

function whyWrong({ start, source, failure, packets, answer }) {
  const kind = failure?.kind;
  const arrived = packets.every(({ arrivedAt }) => arrivedAt !== undefined);
  for (const packet of packets) {
    if (!isForeseen(start, packet)) return `it went ${packet.trail.join(" ")}, arriving at ${packet.arrivedAt}`;
    // The source goes by the next hop, where there are several.
    const oneHop = start.branches.every(({ route }) => route?.nextHops.length === 1);
    if (packet.source !== undefined && packet.source !== source && oneHop)
      return `it came from ${packet.source}, not ${source}`;
  }
  if (!failure) return !arrived ? "it did not arrive" : answer && !answer.arrivedAt ? "no answer came" : undefined;
  // Of several next hops, the kernel need not have taken the one that fails.
  if (forks(start)) return undefined;
  if (kind !== "unroutable-source") return arrived ? "it arrived" : undefined;
  return answer?.arrivedAt === start.at.name ? "an answer came" : undefined;
}

function pairsOf(lab, tracer) {
  const pairs = [];
  for (const oracle of lab.labState.oracle().families) {
    for (const destination of oracle.judged) {
      const walks = oracle.walksTo(destination);
      for (const source of oracle.graph.vertices.filter((one) => !destination.owners.includes(one))) {
        const { probe, owners } = destination;
        const packets = [false, true].map((connected) => tracer.send(source.name, probe, { connected }));
        const [start, failure] = [walks.from(source), walks.failureOf(source)];
        const sentFrom = packets[1].source;
        const unusual = packets[1].arrivedAt && !oracle.destinations.get(sentFrom)?.required && !forks(start);
        const answer = unusual ? tracer.send(owners[0].name, sentFrom, { source: probe }) : undefined;
        const back =
          unusual &&
          oracle.walksTo({ ...destination, prefix: sentFrom, probe: sentFrom, owners: [source] }, { source: probe });
        const judgedAnswer = back && forks(back.from(owners[0])) ? undefined : answer;
        pairs.push({
          title: `${source.name} -> ${probe}`,
          start,
          source: walks.sourceOf(source),
          failure,
          packets,
          answer: judgedAnswer,
        });
      }
    }
  }
  return pairs;
}

/** Plants a seed's routes, compares every pair, changes the routes, and compares again. */
export async function compareWithKernels(seed) {
  const policy = new RandomPolicy(seed);
  const lab = await startLab(policy.scenario, { runtime: "netns" });
  const tracer = new Tracer(lab);
  const outcome = { pairs: 0, kinds: {}, disagreements: [], scripts: [] };
  try {
    for (const first of [true, false]) {
      const scripts = [...lab.plan.nodes.keys()].map((name) => [name, policy.script(lab.plan, name, first)]);
      outcome.scripts.push(...scripts);
      await Promise.all(scripts.map(([name, script]) => lab.run(name, ["sh", "-c", script])));
      const pairs = pairsOf(lab, tracer);
      // A busy kernel may put packets off. Only what is still wrong after a long wait counts.
      for (let tries = 0; tries < 3 || (tries < 400 && pairs.some(whyWrong)); tries++) {
        await setTimeout(10);
        tracer.collect();
      }
      for (const pair of pairs) {
        const [kind, wrong] = [pair.failure?.kind ?? "delivered", whyWrong(pair)];
        outcome.pairs++;
        outcome.kinds[kind] = (outcome.kinds[kind] ?? 0) + 1;
        if (wrong)
          outcome.disagreements.push(
            `seed ${seed}, ${first ? "at first" : "after changes"}: ${pair.title}: the oracle says ${kind}${pair.failure ? ` at ${pair.failure.at.name}` : ""}, but ${wrong}`,
          );
      }
      if (outcome.disagreements.length > 0) break;
    }
    return outcome;
  } finally {
    tracer.close();
    await lab.close();
  }
}

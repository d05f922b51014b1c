// Sends numbered Ethernet frames between the nodes of a lab, and tells what became of each. Both ends' times are the
// kernel's, so they hold however late this process runs.
import { setTimeout as sleep } from "node:timers/promises";
import { AF, checked, libc, openSocket, SOCK, systemCall } from "#daemon/linux/libc.js";
import { macBytes } from "#daemon/wire/mac.js";
import { linkAddress, openPacketSocket, takeDropCount } from "#daemon/linux/packets/packet-socket.js";

const ETHER_TYPES = { ipv4: 0x0800, arp: 0x0806, ipv6: 0x86dd, experimental: 0x88b5 };
const GROUPS = { multicast: "01:00:5e:00:00:6d", broadcast: "ff:ff:ff:ff:ff:ff" };

const SIOCGSTAMPNS = 0x8907;
const SIOCGIFINDEX = 0x8933;
const SOCKADDR = { packetType: 10, outgoing: 4 };
const PATIENCE = 30_000;

/** A frame's tag is there three times, so that it can still be read with a bit flipped. */
const TAGS = [16, 24, 32];

/** Never reused, since a frame can outlive the probe that sent it. */
let nextStream = 0x7e57_0000;

const ioctl = systemCall("int ioctl(int, unsigned long, void *)");
const openSender = () => openSocket(AF.PACKET, SOCK.RAW, 0, () => undefined);
const scratch = Buffer.alloc(65_536);
const source = Buffer.alloc(20);
const stamp = Buffer.alloc(16);
const epoch = Math.floor(Date.now() / 1000);

/** The time of day in milliseconds, on the scale of the frames' times. */
export const probeTime = () => Date.now() - 1000 * epoch;

function tagWord(frame, offset) {
  const [a, b, c] = TAGS.map((at) => frame.readUInt32BE(at + offset));
  return a === b ? a : c;
}

function flippedBits(a, b) {
  if (a.equals(b)) return 0;
  return a.reduce((sum, octet, at) => sum + (octet ^ b[at]).toString(2).replaceAll("0", "").length, 0);
}

/** Frames of one kind from one node. */
class Stream {
  /** When each frame left. */
  sentAt = [];
  count = 0;
  #heard = new Map();

  constructor(id, template, transmit) {
    Object.assign(this, { id, template, transmit });
  }

  frame(number) {
    for (const at of TAGS) {
      this.template.writeUInt32BE(this.id, at);
      this.template.writeUInt32BE(number, at + 4);
    }
    return this.template;
  }

  send(count = 1) {
    for (let left = count; left > 0; left--) this.transmit(this.frame(this.count++));
  }

  note(node, number, at, frame) {
    if (!this.#heard.has(node)) this.#heard.set(node, []);
    this.#heard.get(node).push({ number, at, flipped: flippedBits(this.frame(number), frame) });
  }

  countAt(node) {
    return this.#heard.get(node)?.length ?? 0;
  }

  /** In the order of arrival. */
  heardAt(node) {
    const arrivals = this.#heard.get(node) ?? [];
    return arrivals.map((one) => ({ ...one, latency: one.at - this.sentAt[one.number] })).sort((a, b) => a.at - b.at);
  }
}

export class LinkProbe {
  #sockets = new Map();
  #streams = new Map();

  /** `namespaces` are the nodes', by name, if the lab's own process does not hold them. */
  constructor(lab, nodes = lab.plan.nodes.keys(), namespaces = undefined) {
    this.lab = lab;
    this.namespaces = namespaces;
    for (const node of nodes) {
      // A socket does not hear what it sends itself. Bound to no interface, both outlast the removal of one.
      const [listener, sender] = this.#within(node, () => [openPacketSocket(0), openSender()]);
      // The first request switches timestamps on.
      ioctl(listener, SIOCGSTAMPNS, stamp);
      this.#sockets.set(node, { listener, sender });
    }
  }

  /** `to` is a node, or one of `GROUPS`. `size` counts the Ethernet header. */
  stream(from, to, { size = 100, type = "experimental" } = {}) {
    const macOf = (node) => this.lab.plan.nodes.get(node).interfaces[0].mac;
    const template = Buffer.alloc(size);
    template.set([...macBytes(GROUPS[to] ?? macOf(to)), ...macBytes(macOf(from))]);
    template.writeUInt16BE(ETHER_TYPES[type], 12);
    const { sender } = this.#sockets.get(from);
    const request = Buffer.alloc(40);
    request.write("eth0");
    checked(ioctl(sender, SIOCGIFINDEX, request), "find eth0");
    const address = linkAddress(request.readInt32LE(16), ETHER_TYPES[type]);
    const stream = new Stream(nextStream++, template, (frame) =>
      checked(libc.sendto(sender, frame, frame.length, 0, address, address.length), `send from ${from}`),
    );
    this.#streams.set(stream.id, stream);
    return stream;
  }

  /** In batches that fit any socket buffer on the way. */
  async send(stream, count, { batch = 25, pause = 0 } = {}) {
    for (let left = count; left > 0; left -= batch) {
      stream.send(Math.min(left, batch));
      this.collect();
      if (pause > 0) await sleep(pause);
    }
  }

  /** Returns when a later frame has crossed the link. Unless the link reorders, no earlier one is still to come. */
  async flush(from, to, { address = to, ...kind } = {}) {
    const marker = this.stream(from, address, { size: 60, ...kind });
    await this.until(() => marker.countAt(to) > 0 || void marker.send(), `a frame from ${from} to reach ${to}`);
  }

  /** Sends, and gives what arrived. */
  async cross(from, to, count, { address = to, size, type, ...pace } = {}) {
    const stream = this.stream(from, address, { size, type });
    await this.send(stream, count, pace);
    await this.flush(from, to, { address, type });
    return stream.heardAt(to);
  }

  async until(condition, what) {
    const deadline = performance.now() + PATIENCE;
    for (this.collect(); !condition(); this.collect()) {
      if (performance.now() > deadline) throw new Error(`gave up waiting for ${what}`);
      await sleep(3);
    }
    // The condition may rest on a frame that came after another socket was read.
    this.collect();
  }

  collect() {
    for (const [node, { listener }] of this.#sockets) {
      for (;;) {
        const length = libc.recvfrom(listener, scratch, scratch.length, 0, source, Uint32Array.of(source.length));
        if (length < 0) break;
        const stream = length >= TAGS.at(-1) + 8 && this.#streams.get(tagWord(scratch, 0));
        if (!stream) continue;
        checked(ioctl(listener, SIOCGSTAMPNS, stamp), "read a timestamp");
        const at = 1000 * (stamp.readUInt32LE(0) - epoch) + stamp.readUInt32LE(8) / 1e6;
        if (source[SOCKADDR.packetType] === SOCKADDR.outgoing) stream.sentAt[tagWord(scratch, 4)] = at;
        else stream.note(node, tagWord(scratch, 4), at, scratch.subarray(0, length));
      }
    }
  }

  /** Throws if the probe itself has missed a frame, which would have passed for the link's loss. */
  close() {
    let missed = 0;
    for (const { listener, sender } of this.#sockets.values()) {
      missed += takeDropCount(listener);
      for (const socket of [listener, sender]) libc.close(socket);
    }
    if (missed > 0) throw new Error(`the probe's own sockets dropped ${missed} frames`);
  }

  #within(node, work) {
    return (this.namespaces?.get(node) ?? this.lab.labState.testbed.node(node).network.namespace).enter(work);
  }
}

// One AODVv2 router whose neighbours, applications and kernel a test plays.
import { loadKeys } from "#daemon/linux/key-files.js";
import * as messages from "#daemon/protocols/aodvv2/messages.js";
import { ipPacket, UDP_PROTOCOL, udpDatagram } from "#daemon/wire/ip-packet.js";
import { LoneRouter, TestHost } from "./lone-router.js";

export const [US, B, C, FAR, OTHER] = ["10.0.0.1", "10.0.0.2", "10.0.0.3", "10.0.0.8", "10.0.0.9"];

export const rreq = (fields) =>
  messages.requestMessage({ hopLimit: 20, origin: FAR, target: OTHER, sequence: 100, metric: 1, ...fields });
export const rrep = (fields) =>
  messages.replyMessage({ hopLimit: 20, origin: US, target: FAR, sequence: 100, metric: 1, ...fields });
export const ack = (requested, stamp) => messages.acknowledgementMessage("ipv4", { requested, stamp });
export const rerr = (prefix, sequence = 0, packetSource) =>
  messages.errorMessages("ipv4", { packetSource, unreachable: [{ prefix, sequence }] }, 1400)[0];

export function datagram(destination, source, size) {
  const header = { source, destination, protocol: UDP_PROTOCOL, hopLimit: 64, trafficClass: 0 };
  return ipPacket(header, udpDatagram(header, 9, new Uint8Array(size)));
}

export class OnDemandHost extends TestHost {
  /** The IP packets that the router has handed to the kernel. */
  released = [];
  /** By prefix. */
  usedAt = new Map();
  loadKeys = loadKeys;
  wallClock = () => this.clock.now();

  openChannel(device, family, receive) {
    const channel = super.openChannel(device, family, receive);
    const send = (bytes, _source, neighbor) => {
      channel.send(bytes);
      this.packets.at(-1).neighbor = neighbor;
    };
    return { ...channel, send };
  }

  openFacility(name) {
    const nothing = () => {};
    if (name === "packets") {
      const openTunnel = (_name, receive) => {
        this.trap = receive;
        return { configure: (settings) => void (this.tunnel = settings) };
      };
      return { openTunnel, send: (packet) => void this.released.push(packet) };
    }
    return {
      watchRoutes: nothing,
      devicesChanged: nothing,
      idleTimes: () => new Map([...this.usedAt].map(([prefix, at]) => [prefix, this.clock.now() - at])),
      watchNeighbors: (_family, _timeout, failed) => (this.neighborFailed = failed),
    };
  }
}

export class OnDemandRouter extends LoneRouter {
  constructor(aodvv2 = {}, more = {}, host = new OnDemandHost({ eth0: [US] })) {
    super({ families: ["ipv4"], aodvv2: { prefixes: ["10.0.0.0/16"], firstBoot: true, ...aodvv2 }, ...more }, host);
  }

  /** The kernel has no route for a datagram. */
  trap(destination, source = US, size = 8) {
    this.host.trap(datagram(destination, source, size));
    this.wait(0);
  }

  tell(source, message) {
    this.hear(source, message);
    this.wait(0);
  }

  /** Leaves a valid route, and nothing on record as sent. */
  discover(address, via, fields = {}) {
    this.trap(address);
    this.tell(via, rrep({ target: address, ...fields }));
    this.host.packets = [];
    this.host.released = [];
  }

  use(prefix) {
    this.host.usedAt.set(prefix, this.now);
  }

  /** As "state via neighbour", for each entry of the prefix. */
  entries(prefix) {
    return this.view("aodvv2-routes")
      .filter(({ destination }) => destination === prefix || destination === `${prefix}/32`)
      .map(({ state, nextHop }) => `${state} via ${nextHop}`);
  }
}

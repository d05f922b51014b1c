// One end of a DLEP session, whose peer is the test.
import { limitsOf } from "#daemon/protocols/common/limit.js";
import { ModemSession } from "#daemon/protocols/dlep/modem.js";
import { RouterSession } from "#daemon/protocols/dlep/router-session.js";
import { decodeMessage, encodeMessage } from "#daemon/wire/dlep/codec.js";
import { VirtualClock } from "#orchestrator/medium/virtual-clock.js";

export const MAC = "02:00:00:00:00:02";
export const OTHER_MAC = "02:00:00:00:00:03";
export const OK = { code: 0 };
export const RATES = { maxReceiveRate: 9e6, maxTransmitRate: 8e6, receiveRate: 7e6, transmitRate: 6e6, latency: 500 };

const INTRODUCTION = { peerType: { description: "test", securedMedium: false }, heartbeatInterval: 2000 };
export const INITIALIZATION = { type: "SessionInitialization", ...INTRODUCTION };
export const ACCEPTANCE = { type: "SessionInitializationResponse", status: OK, ...INTRODUCTION, ...RATES };

export const add = (prefix) => ({ prefix, add: true });
export const drop = (prefix) => ({ prefix, add: false });

const PREFIXES = { addresses: [add("10.0.0.2"), add("fe80::2")], subnets: [add("192.0.2.0/24"), add("fd01::/64")] };
const ALL_METRICS = { ...RATES, resources: 80, receiveQuality: 90, transmitQuality: 100, mtu: 1400 };

/** What each side may send in one session, in a lawful order. Together they hold every message and its items. */
export const FROM_MODEM = [
  { ...ACCEPTANCE, ...ALL_METRICS, extensions: [65_520, 2], addresses: [add("169.254.1.1")] },
  { type: "DestinationUp", mac: MAC, ...PREFIXES, ...ALL_METRICS },
  { type: "LinkCharacteristicsResponse", mac: MAC, status: { code: 2, text: "no" }, ...ALL_METRICS },
  { type: "DestinationUpdate", mac: MAC, addresses: [drop("10.0.0.2")], latency: 9 },
  { type: "SessionUpdate", receiveRate: 1e6 },
  { type: "Heartbeat" },
  { type: "DestinationAnnounceResponse", mac: "01:00:5e:01:02:03", status: OK, ...RATES },
  { type: "DestinationDown", mac: MAC },
  { type: "SessionTermination", status: { code: 255 } },
];
export const FROM_ROUTER = [
  { ...INITIALIZATION, extensions: [65_520], ...PREFIXES },
  { type: "DestinationUpResponse", mac: MAC, status: OK },
  { type: "LinkCharacteristicsRequest", mac: MAC, receiveRate: 1e6, transmitRate: 1e6, latency: 1000 },
  { type: "SessionUpdate", subnets: [drop("192.0.2.0/24")] },
  { type: "DestinationDown", mac: MAC },
  { type: "DestinationAnnounce", mac: MAC, addresses: [add("10.0.0.9")] },
  { type: "SessionUpdateResponse", status: OK },
  { type: "DestinationDownResponse", mac: MAC, status: OK },
  { type: "SessionTerminationResponse" },
];

class End {
  clock = new VirtualClock();
  counters = {};
  written = [];
  closed = false;

  constructor(make, { limits, ...options }) {
    const context = { clock: this.clock, count: (name) => (this.counters[name] = (this.counters[name] ?? 0) + 1) };
    const most = limitsOf({ ...context, log() {} }, "dlep", { destinations: 8, addresses: 8, ...limits });
    const usual = { ...INTRODUCTION, heartbeatInterval: 1000, missedHeartbeats: 2, extensions: [] };
    this.session = make({
      ...context,
      ...usual,
      prefixLimit: most.addresses,
      destinationLimit: most.destinations,
      ...options,
    });
    this.session.attach({ write: (bytes) => this.written.push(bytes), close: () => (this.closed = true) });
    this.session.opened();
  }

  /** All that it has sent since this was last called. */
  take() {
    return this.written.splice(0).map(decodeMessage);
  }

  /** Each is a message, or octets in hex. Gives the answers. */
  hear(...inputs) {
    this.take();
    for (const input of inputs)
      this.session.received(
        typeof input === "string" ? Buffer.from(input.replaceAll(" ", ""), "hex") : encodeMessage(input),
      );
    return this.take();
  }
}

export function routerEnd({ updated = () => {}, ...options } = {}) {
  const events = { stateChanged() {}, destinationUp() {}, destinationDown() {}, updated };
  return new End((self) => new RouterSession({ addresses: () => [], interests: [], ...self }, events), options);
}

/** Its radio reaches MAC. The test may change `radio.links` and `radio.defaults`. */
export function modemEnd(options = {}) {
  const links = new Map([[MAC, { metrics: { ...RATES }, addresses: ["10.0.0.2"], subnets: [] }]]);
  const radio = {
    links,
    defaults: { ...RATES },
    neighbors: () => [...links.keys()],
    linkTo: (mac) => structuredClone(links.get(mac)),
    grant: (_, { receiveRate = 0 }) => receiveRate <= RATES.receiveRate,
    routersChanged() {},
  };
  return Object.assign(new End((self) => new ModemSession(self, radio), options), { radio });
}

// One router on a Host that a test drives: it hears what the test crafts, and what it sends and installs is kept.
import { Source } from "#daemon/input/source.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { loadEveryProtocol } from "#daemon/router/registry.js";
import { Router } from "#daemon/router/router.js";
import { familyOf, withLength } from "#daemon/wire/address.js";
import { decodeMessage, decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { VirtualClock } from "#orchestrator/medium/virtual-clock.js";
import { randomStream } from "#orchestrator/model/random.js";
import { US } from "./messages.js";

const protocolsFor = await loadEveryProtocol();

export class TestHost {
  clock = new VirtualClock();
  /** As `{ time, interfaceName, family, bytes }`. */
  packets = [];
  logged = [];
  saved = {};
  /** By destination. */
  table = new Map();
  /** Every change that was asked for, in words. */
  changes = [];
  /** Gives the kernel's reason to refuse a change. */
  refuse = () => undefined;
  receivers = new Map();

  /** `addresses` is by interface name. */
  constructor(addresses = { eth0: [US] }, { mtu = 1500, seed = 1 } = {}) {
    this.random = randomStream(seed, "router");
    this.present = Object.entries(addresses).map(([name, own], index) => ({
      name,
      index,
      up: true,
      mtu,
      addresses: own,
    }));
  }

  log = (level, message) => this.logged.push(`${level} ${message}`);

  forwarding = {
    list: () => [...this.table.values()],
    apply: (changes) => changes.map((change) => this.#apply(change)),
    keepRules() {},
    onDisturbed: (listener) => (this.disturb = listener),
  };

  configure() {}

  interfaces() {
    return this.present;
  }

  onInterfacesChanged(listener) {
    this.interfacesChanged = listener;
  }

  changeInterface(name, change) {
    this.present = this.present.map((known) => (known.name === name ? { ...known, ...change } : known));
    this.interfacesChanged();
  }

  openChannel({ name }, family, receive) {
    this.receivers.set(`${name} ${family}`, receive);
    return {
      send: (bytes) => void this.packets.push({ time: this.clock.now(), interfaceName: name, family, bytes }),
      sendFragments: (bytes, _, mtu) =>
        void this.packets.push({ time: this.clock.now(), interfaceName: name, family, bytes, mtu }),
      close: () => this.receivers.delete(`${name} ${family}`),
    };
  }

  loadCounters() {
    return this.saved;
  }

  saveCounters(counters) {
    this.saved = counters;
  }

  wallClock() {
    return this.clock.now();
  }

  values = new Map();

  loadValue(name) {
    return this.values.get(name);
  }

  saveValue(name, value) {
    this.values.set(name, value);
  }

  fault(error) {
    throw error;
  }

  #apply(change) {
    const { action, route } = change;
    this.changes.push(`${action} ${withLength(route.destination)} via ${route.nextHop}`);
    const reason = this.refuse(change);
    if (reason !== undefined) return reason;
    if (action === "remove") this.table.delete(route.destination);
    else this.table.set(route.destination, route);
    return undefined;
  }
}

export class LoneRouter {
  constructor(settings = {}, host = new TestHost()) {
    this.host = host;
    const config = this.#resolve(settings);
    this.router = new Router(host, config, protocolsFor(config));
    this.wait(0);
  }

  reload(settings) {
    const config = this.#resolve(settings);
    this.router = this.router.reconfigured(config, protocolsFor(config));
  }

  get now() {
    return this.host.clock.now();
  }

  wait(duration) {
    this.host.clock.advance(duration);
  }

  /** One packet. A message is a model or its octets. */
  hear(source, messages, { on = "eth0", sequenceNumber } = {}) {
    const encoded = [messages]
      .flat()
      .map((message) => (message instanceof Uint8Array ? message : encodeMessage(message)));
    this.hearPacket(source, encodePacket({ sequenceNumber }, encoded), on);
  }

  hearPacket(source, bytes, on = "eth0") {
    this.host.receivers.get(`${on} ${familyOf(source)}`)(source, bytes);
  }

  /** The messages of one type that have been sent, decoded, each with its `time`, `interfaceName` and `bytes`. */
  sent(type) {
    return this.host.packets.flatMap(({ time, interfaceName, bytes }) =>
      decodePacket(bytes)
        .messages.filter(({ header }) => header.type === type)
        .map((raw) => ({ ...decodeMessage(raw), time, interfaceName, bytes: raw.bytes })),
    );
  }

  /** Waits for the next message of a type. */
  next(type, on = "eth0") {
    this.host.packets = [];
    const deadline = this.now + 60_000;
    while (this.host.clock.step(deadline)) {
      const message = this.sent(type).find(({ interfaceName }) => interfaceName === on);
      if (message) return message;
    }
    throw new Error(`no message of type ${type} was sent on ${on}`);
  }

  view(name) {
    return this.router.view(name);
  }

  column(view, key) {
    return this.view(view).map((row) => row[key]);
  }

  counter(name) {
    return this.router.status().counters[name] ?? 0;
  }

  /** Next hops by destination, once what was heard has been computed with. */
  routes() {
    this.wait(100);
    return Object.fromEntries([...this.host.table.values()].map(({ destination, nextHop }) => [destination, nextHop]));
  }

  #resolve(settings) {
    const interfaces = this.host.present.map(({ name }) => name);
    return resolveConfig(new Source("test", { interfaces, metric: "hop-count", ...settings }));
  }
}

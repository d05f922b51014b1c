// Simulated networks whose routers give themselves addresses.
import { familyOf, isRoutable } from "#daemon/wire/address.js";
import { LL_MANET_ROUTERS, MANET_UDP_PORT } from "#daemon/wire/code-points.js";
import { ipPacket, UDP_PROTOCOL, udpDatagram } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { randomStream } from "#orchestrator/model/random.js";
import { startLab } from "#orchestrator/api/index.js";
import { simulate } from "./simulation.js";

/** `own` has each node's further `autoconf` settings, and `manual` names those that a step must start. */
export function autoconfLab(t, autoconf, links, { own = {}, manual = [], nodes = {}, config, ...rest } = {}) {
  const families = [String(autoconf.prefix).includes(".") ? "ipv4" : "ipv6"];
  const described = [...new Set([...Object.keys(own), ...manual, ...Object.keys(nodes)])].map((name) => [
    name,
    {
      ...(own[name] && { config: { autoconf: own[name] } }),
      ...(manual.includes(name) && { start: "manual" }),
      ...nodes[name],
    },
  ]);
  const defaults = { config: { autoconf, ...config } };
  return simulate(t, { families, defaults, links, nodes: Object.fromEntries(described), ...rest });
}

export function addressesOf(lab, name, family) {
  lab.labState.testbed.sync();
  const all = lab.labState.testbed.node(name).kernel.interfaces.flatMap(({ addresses }) => addresses);
  return [...new Set(all)].filter(
    (address) => isRoutable(address) && (family ?? familyOf(address)) === familyOf(address),
  );
}

/** Gives a list that gathers the frames which daemons send from now on. Those that `lose` picks go nowhere. */
export function recordFrames(lab, lose = () => false) {
  const frames = [];
  for (const name of lab.plan.nodes.keys()) {
    const { stack } = lab.labState.testbed.node(name);
    const send = stack.sendFrame.bind(stack);
    stack.sendFrame = (interfaceName, packet, mac) => {
      const payload = Buffer.from(packet.bytes.subarray(packet.payloadAt));
      const frame = { ...packet, from: name, interfaceName, mac, payload, type: payload[0], time: lab.labState.now() };
      frames.push(frame);
      return lose(frame) ? undefined : send(interfaceName, packet, mac);
    };
  }
  return frames;
}

/** Puts an RFC 5444 message on the air from a node's eth0, without its daemon. */
export function injectMessage(lab, name, source, message) {
  const ends = { source, destination: LL_MANET_ROUTERS[familyOf(source)] };
  const datagram = udpDatagram(ends, MANET_UDP_PORT, encodePacket({}, [encodeMessage(message)]));
  const packet = ipPacket({ ...ends, protocol: UDP_PROTOCOL, hopLimit: 1 }, datagram);
  lab.labState.testbed.node(name).stack.sendFrame("eth0", readIpPacket(packet));
}

const ROUTERS = 6;
const underBorder = (method, forced) => (random, index) => ({
  method,
  ...(index === 0 && { prefix: "2001:db8::/64" }),
  ...(forced && { request: `::${1 + Math.floor(random() * 3)}` }),
});

/**
 * Six routers share six to eight addresses or prefixes. HAA and BRDP have no pool, so their routers ask for one of three
 * interface identifiers instead; but BRDP checks nothing, and so keeps to its MACs unless MAD watches.
 */
const TRIALS = {
  perkins: () => ({ prefix: "10.7.0.0/29", settings: () => ({ method: "perkins", prefix: "10.7.0.0/29" }) }),
  mad: () => ({ prefix: "10.7.0.0/29", settings: () => ({ method: "mad", prefix: "10.7.0.0/29" }) }),
  yaap: () => ({ prefix: "fd07::/61", settings: () => ({ method: "yaap", prefix: "fd07::/61" }) }),
  haa: () => ({ prefix: "2001:db8::/64", settings: underBorder("haa", true) }),
  brdp: (watched) => ({ prefix: "2001:db8::/64", settings: underBorder("brdp", watched) }),
};

export const METHODS = Object.keys(TRIALS);

/** All start together, on a random tree with one more link. `lossy` adds 10% loss and MAD. Gives what went wrong. */
export async function autoconfTrial(method, seed, lossy) {
  const random = randomStream(seed, "autoconf trial");
  const { prefix, settings } = TRIALS[method](lossy);
  const names = Array.from({ length: ROUTERS }, (_, index) => `r${index}`);
  const earlier = (index) => names[Math.floor(random() * index)];
  const links = [
    ...names.slice(1).map((name, at) => `${earlier(at + 1)} -- ${name}`),
    `${earlier(ROUTERS - 1)} -- ${names.at(-1)}`,
  ];
  const watch = lossy && method !== "mad" ? { mad: true } : {};
  const scenario = {
    seed,
    families: [familyOf(prefix)],
    // Routing is most of the cost, and only MAD depends on it.
    defaults: { link: lossy ? { loss: "10%" } : {}, config: lossy || method === "mad" ? {} : { olsrv2: false } },
    nodes: Object.fromEntries(
      names.map((name, at) => [name, { config: { autoconf: { ...settings(random, at), ...watch } } }]),
    ),
    links: [...new Set(links)],
  };
  const lab = await startLab(scenario, { runtime: "sim" });
  try {
    for (const [expectation, patience] of [
      [{ addressed: prefix }, { within: "300s" }],
      // Under MAD, for longer than its interval.
      ["unique", { within: "300s", for: lossy || method === "mad" ? "6s" : "1s" }],
      [{ addressed: prefix, distinct: method === "yaap" ? 64 : undefined }, { within: lossy ? "300s" : "0s" }],
      ["unique", { within: "0s" }],
    ]) {
      const { passed, title, message } = await lab.expect(expectation, patience);
      if (!passed) return `${title}: ${message}`;
    }
    return undefined;
  } finally {
    await lab.close();
  }
}

// Networks without daemons, which carry traffic at once, and what their nodes have received.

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

/** Sends to a group in each family, with a DSCP of its own. */
export const MARKED_GROUP_FLOWS = staticChain(
  {},
  {
    steps: Object.entries({ "239.1.1.1": 46, "ff05::1": 10 }).map(([to, dscp]) =>
      flow(`dscp${dscp}`, "udp", { to, dscp, receivers: ["b"], for: "200ms" }),
    ),
  },
);

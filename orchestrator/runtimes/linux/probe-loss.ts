// Finds out why a probe went no further than it did.
import { listNeighbors } from "../../../daemon/linux/netlink/neighbors.js";
import { readSysctl } from "../../../daemon/linux/sysctls.js";
import { type Address, type Family, familyOf, formatAddress } from "../../../daemon/wire/address.js";
import { indexOfName } from "../../machine/namespace.js";
import type { ProbeLoss } from "../../model/probe.js";
import type { KernelNode, KernelNodes } from "./kernel-node.js";
import type { Resolutions } from "./probe-relay.js";

/** What was seen of one copy of a probe, or of its answer. */
export interface Sighting {
  address: Address;
  arrived?: boolean;
  /** The last node that gave it another source address. */
  rewrittenBy?: string;
  trail: string[];
  /** Of the source's kernel. */
  refusal?: string;
  /** How it came to the last node of the trail. */
  ingress?: { interfaceName: string; source: Buffer };
  /** How it left that node, for nobody. */
  misaddressed?: { interfaceName: string; mac: string };
}

export function explainLoss(
  network: KernelNodes,
  dscp: number | undefined,
  sighting: Sighting,
  resolutions: Resolutions,
): ProbeLoss {
  const { address, trail, refusal, ingress, misaddressed } = sighting;
  const name = trail.at(-1)!;
  const node = network.node(name);
  const blame = (reason: string): ProbeLoss => ({ node: name, reason: `${name} ${reason}` });
  if (misaddressed) {
    const { interfaceName, mac } = misaddressed;
    return blame(`sends it to ${mac}, which no neighbour on ${interfaceName} has: its neighbour entry is wrong`);
  }
  const suspect = (own: KernelNode, interfaceName: string | undefined): string =>
    interfaceName !== undefined && familyOf(address) === "ipv4" && filtersReversePath(own, interfaceName)
      ? `rp_filter is on for its ${interfaceName}; look at that, and at its firewall`
      : "look at its firewall";
  if (node.kernel.interfaces.some(({ addresses }) => addresses.includes(address)))
    return blame(`gets it, and does not take it in: ${suspect(node, ingress?.interfaceName)}`);

  for (const { gateway, interfaceName } of unresolvedHops(node, dscp, sighting)) {
    if (!resolutions.has("asked", name, gateway)) continue;
    const links = [...network.hub.links.values()].flatMap((outgoing) => [...outgoing.values()]);
    const asked = links.find(
      ({ from, to }) =>
        from.node === name &&
        from.name === interfaceName &&
        network.node(to.node).kernel.interfaces.some(({ addresses }) => addresses.includes(gateway)),
    );
    const question = `${familyOf(gateway) === "ipv4" ? "ARP request" : "neighbour solicitation"} for ${gateway}`;
    if (!asked || asked.settings.block.includes("multicast")) return blame(`cannot get its ${question} across`);
    const { node: other, name: heardOn } = asked.to;
    return resolutions.has("answered", other, gateway)
      ? blame(`does not take the answer of ${other} to its ${question}: ${suspect(node, interfaceName)}`)
      : {
          node: other,
          reason: `${other} does not answer the ${question} from ${name}: ${suspect(network.node(other), heardOn)}`,
        };
  }
  if (refusal !== undefined) return blame(`${refusal}; look at its firewall`);
  return blame(
    `${ingress ? "gets it, and does not pass it on" : "does not send it"}: ${suspect(node, ingress?.interfaceName)}`,
  );
}

/** Of a probe that arrived, and drew no answer. */
export function explainSilence({ trail, ingress, rewrittenBy }: Sighting): ProbeLoss {
  const [end, source] = [trail.at(-1)!, formatAddress(ingress!.source)];
  return rewrittenBy === undefined
    ? { node: end, reason: `${end} takes it in, and sends no answer to ${source}: look at its firewall` }
    : { node: rewrittenBy, reason: `${rewrittenBy} gives it the source ${source}, to which ${end} sends no answer` };
}

/** Whether it may only be queued. */
export function awaitsNeighbor(network: KernelNodes, dscp: number | undefined, sighting: Sighting): boolean {
  return !sighting.misaddressed && unresolvedHops(network.node(sighting.trail.at(-1)!), dscp, sighting).length > 0;
}

export function ignoresPings({ network }: KernelNode, family: Family): boolean {
  const setting = family === "ipv4" ? "net/ipv4/icmp_echo_ignore_all" : "net/ipv6/icmp/echo_ignore_all";
  return network.namespace.enter(() => Number(readSysctl(setting)) > 0);
}

/** Of the route by which the node would send it on. */
function unresolvedHops(
  node: KernelNode,
  dscp: number | undefined,
  { address, ingress }: Sighting,
): { gateway: Address; interfaceName: string }[] {
  if (node.kernel.interfaces.some(({ addresses }) => addresses.includes(address))) return [];
  const source = ingress && formatAddress(ingress.source);
  const flow = { destination: address, source, iif: ingress?.interfaceName ?? "lo", dscp };
  return (node.kernel.fib.lookUp(flow)?.route?.nextHops ?? [])
    .map(({ gateway = address, interfaceName }) => ({ gateway, interfaceName }))
    .filter(({ gateway, interfaceName }) => !hasResolved(node, interfaceName, gateway));
}

function filtersReversePath({ network }: KernelNode, interfaceName: string): boolean {
  return network.namespace.enter(() =>
    ["all", interfaceName].some((scope) => Number(readSysctl(`net/ipv4/conf/${scope}/rp_filter`)) > 0),
  );
}

function hasResolved({ network }: KernelNode, interfaceName: string, address: Address): boolean {
  const index = network.namespace.enter(() => indexOfName(Buffer.from(`${interfaceName}\0`)));
  return listNeighbors(network.netlink, index).has(address);
}

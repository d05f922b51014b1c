// Finds out why a probe went no further than it did.
import { type Address, familyOf, formatAddress } from "../../../../daemon/wire/address.js";
import type { ProbeLoss } from "../../../model/probe.js";
import type { Link } from "../../../model/topology.js";
import type { KernelView } from "../../../oracle/observation.js";
import type { Awaitable } from "../../common/testbed.js";
import { answerTo, type Attempt, type LastSeen } from "./attempt.js";
import { resolution } from "./relay.js";

export interface ProbedNode {
  readonly kernel: KernelView;
  hasResolved(interfaceName: string, address: Address): Awaitable<boolean>;
  filtersReversePath(interfaceName: string): Awaitable<boolean>;
}

export interface ProbedNodes {
  node(name: string): ProbedNode;
  linksFrom(node: string): Link[];
}

const has = ({ kernel }: ProbedNode, address: Address): boolean =>
  kernel.interfaces.some(({ addresses }) => addresses.includes(address));

export async function explain(
  network: ProbedNodes,
  attempt: Attempt,
  resolutions: ReadonlySet<string>,
): Promise<ProbeLoss> {
  const { dscp } = attempt.probe;
  if (!attempt.arrived) return explainLoss(network, dscp, attempt, resolutions);
  if (!attempt.answer && !(await awaitsNeighbor(network, attempt))) return explainSilence(attempt);
  const answer = answerTo(attempt);
  const { node, reason } = await explainLoss(network, dscp, answer, resolutions);
  return { node, reason: `it arrives, but its answer goes ${answer.trail.join(" -> ")}\n  ${reason}` };
}

/** Whether it may only be queued. */
export async function awaitsNeighbor(network: ProbedNodes, attempt: Attempt): Promise<boolean> {
  const lastSeen = attempt.arrived ? answerTo(attempt) : attempt;
  if (lastSeen.misaddressed) return false;
  return (await unresolvedHops(network.node(lastSeen.trail.at(-1)!), attempt.probe.dscp, lastSeen)).length > 0;
}

async function explainLoss(
  network: ProbedNodes,
  dscp: number | undefined,
  lastSeen: LastSeen,
  resolutions: ReadonlySet<string>,
): Promise<ProbeLoss> {
  const { address, trail, refusal, ingress, misaddressed } = lastSeen;
  const name = trail.at(-1)!;
  const node = network.node(name);
  const blame = (reason: string): ProbeLoss => ({ node: name, reason: `${name} ${reason}` });
  if (misaddressed) {
    const { interfaceName, mac } = misaddressed;
    return blame(`sends it to ${mac}, which no neighbour on ${interfaceName} has: its neighbour entry is wrong`);
  }
  const suspect = async (own: ProbedNode, interfaceName: string | undefined): Promise<string> =>
    interfaceName !== undefined && familyOf(address) === "ipv4" && (await own.filtersReversePath(interfaceName))
      ? `rp_filter is on for its ${interfaceName}; look at that, and at its firewall`
      : "look at its firewall";
  if (has(node, address))
    return blame(`gets it, and does not take it in: ${await suspect(node, ingress?.interfaceName)}`);

  for (const { gateway, interfaceName } of await unresolvedHops(node, dscp, lastSeen)) {
    if (!resolutions.has(resolution("asked", name, gateway))) continue;
    const asked = network
      .linksFrom(name)
      .find(({ from, to }) => from.name === interfaceName && has(network.node(to.node), gateway));
    const question = `${familyOf(gateway) === "ipv4" ? "ARP request" : "neighbour solicitation"} for ${gateway}`;
    if (!asked || asked.settings.block.includes("multicast")) return blame(`cannot get its ${question} across`);
    const { node: other, name: heardOn } = asked.to;
    return resolutions.has(resolution("answered", other, gateway))
      ? blame(`does not take the answer of ${other} to its ${question}: ${await suspect(node, interfaceName)}`)
      : {
          node: other,
          reason: `${other} does not answer the ${question} from ${name}: ${await suspect(network.node(other), heardOn)}`,
        };
  }
  if (refusal !== undefined) return blame(`${refusal}; look at its firewall`);
  return blame(
    `${ingress ? "gets it, and does not pass it on" : "does not send it"}: ${await suspect(node, ingress?.interfaceName)}`,
  );
}

/** Of a probe that arrived, and drew no answer. */
function explainSilence({ trail, ingress, rewrittenBy }: LastSeen): ProbeLoss {
  const [end, source] = [trail.at(-1)!, formatAddress(ingress!.source)];
  return rewrittenBy === undefined
    ? { node: end, reason: `${end} takes it in, and sends no answer to ${source}: look at its firewall` }
    : { node: rewrittenBy, reason: `${rewrittenBy} gives it the source ${source}, to which ${end} sends no answer` };
}

/** Of the route by which the node would send it on. */
async function unresolvedHops(
  node: ProbedNode,
  dscp: number | undefined,
  { address, ingress }: LastSeen,
): Promise<{ gateway: Address; interfaceName: string }[]> {
  if (has(node, address)) return [];
  const source = ingress && formatAddress(ingress.source);
  const flow = { destination: address, source, iif: ingress?.interfaceName ?? "lo", dscp };
  const hops = (node.kernel.fib.lookUp(flow)?.route?.nextHops ?? []).map(({ gateway = address, interfaceName }) => {
    return { gateway, interfaceName };
  });
  const resolved = await Promise.all(
    hops.map(async ({ gateway, interfaceName }) => node.hasResolved(interfaceName, gateway)),
  );
  return hops.filter((_, index) => !resolved[index]);
}

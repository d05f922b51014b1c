// MANET interfaces that are up, and on which a socket opens, but that cannot route.
import type { Problem } from "../protocols/host/problem.js";
import { type Address, familyOf, isLinkLocal, isRoutable } from "../wire/address.js";
import type { Config, InterfaceConfig } from "./config.js";
import type { HostInterface } from "./host.js";

const isIpv6 = (address: Address): boolean => familyOf(address) === "ipv6";

export function interfaceProblems({ interfaces, families }: Config, present: readonly HostInterface[]): Problem[] {
  const configured = present.filter(({ name }) => interfaces.has(name));
  // Both families are on by default, and a router that has only IPv4 addresses is not at fault.
  const routesIpv6 =
    families.includes("ipv6") &&
    (families.length === 1 || configured.some(({ addresses }) => addresses.filter(isIpv6).some(isRoutable)));
  return configured
    .filter(({ name }) => interfaces.get(name)!.manet)
    .flatMap(
      (device) =>
        bridgePort(device) ??
        (routesIpv6 ? missingLinkLocal(device) : undefined) ??
        globalPeers(device, interfaces.get(device.name)!) ??
        [],
    );
}

/** IPv6 has no way to send past a route. One to a peer by way of another would keep their own link from coming back. */
function globalPeers({ name, mac }: HostInterface, { peers = [] }: InterfaceConfig): Problem | undefined {
  const ipv6 = peers.filter(isIpv6);
  if (mac === undefined || ipv6.length < 2 || ipv6.every(isLinkLocal)) return undefined;
  const message =
    `on ${name}, Linux sends a peer's HELLOs along any route that it has to ${ipv6.find(isRoutable)}, ` +
    "so a lost link may stay lost; list the peers by their link-local addresses";
  return { kind: "global-peers", family: "ipv6", message };
}

function bridgePort({ name, portOf }: HostInterface): Problem | undefined {
  if (!portOf) return undefined;
  const message =
    `${name} is a port of the ${portOf.kind} ${portOf.name}, which takes all that it receives; ` +
    `run on ${portOf.name} instead, or take ${name} out of it`;
  return { kind: "bridge-port", interface: name, message };
}

/** Linux solicits the next hop of a forwarded packet from a link-local address, or not at all. A tunnel needs none. */
function missingLinkLocal({ name, up, mac, addresses, tentative = [] }: HostInterface): Problem | undefined {
  if (!up || mac === undefined || [...addresses, ...tentative].filter(isIpv6).some(isLinkLocal)) return undefined;
  const message =
    `${name} has no IPv6 link-local address, without which Linux cannot find the neighbours to forward to; ` +
    "add one in fe80::/64";
  return { kind: "no-link-local", family: "ipv6", interface: name, message };
}

// One way in and out of the forwarding engine, and which packets may cross it.
import { type Address, contains, familyOf, type Prefix, prefixParts } from "../../wire/address.js";
import { SL_MANET_ROUTERS } from "../../wire/code-points.js";
import { memoize } from "../../wire/memoize.js";
import type { Refusal } from "../core/packets.js";
import type { InterfaceSettings, Role } from "./config.js";
import type { Querier } from "./querier.js";

export interface Port {
  readonly name: string;
  /** "local" is the device of this router's own applications. */
  readonly role: Role | "local";
  /** Stands for the port in the duplicate cache. */
  readonly bit: number;
  readonly settings: InterfaceSettings;
  readonly passes: (group: Address) => boolean;
  mtu: number;
  /** Where there are applications or hosts. */
  querier?: Querier;
  send(packet: Uint8Array): Refusal;
}

const SITE_SCOPE = 5;

/** RFC 2365 §6.1. */
const IPV4_LOCAL_SCOPE: Prefix = "239.255.0.0/16";

/** The mesh is one site (RFC 6621 §9.2). */
function staysInside(group: Address): boolean {
  if (familyOf(group) === "ipv6") return (prefixParts(group).bytes[1]! & 0x0f) <= SITE_SCOPE;
  return group === SL_MANET_ROUTERS.ipv4 || contains(IPV4_LOCAL_SCOPE, group);
}

export function groupFilter(role: Port["role"], groups: readonly Prefix[] | undefined): Port["passes"] {
  if (role !== "border" && !groups) return () => true;
  return memoize(
    (group) =>
      !(role === "border" && staysInside(group)) && (groups?.some((prefix) => contains(prefix, group)) ?? true),
  );
}

/** A border has no members to ask, so the groups that it lists count as joined (§9.1). */
export function hasMember(port: Port, source: Address, group: Address): boolean {
  if (!port.passes(group)) return false;
  return port.querier?.wants(source, group) ?? (port.role === "border" && port.settings.groups !== undefined);
}

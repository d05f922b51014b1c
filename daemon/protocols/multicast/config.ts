// The `multicast` section, which tunes the data path that SMF and ODMRP share.
import * as z from "zod";
import { address, duration, hostBitsProblem, interfaceName, network, prefix, refuse } from "../../input/values.js";
import { addressOf, familyOf, isLinkLocalGroup, isMulticast, prefixParts } from "../../wire/address.js";
import type { Address, Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";

export const DEVICE_NAME = "manet0";

/** Each has a bit in the duplicate cache's entries, as the device has. */
export const MAX_INTERFACES = 22;

export type Role = "mesh" | "hosts" | "border";

export interface InterfaceSettings {
  role?: Role | "none";
  /** Only these cross the interface. */
  groups?: Prefix[];
  /** A packet leaves only if it came with a hop limit above this. */
  ttlThreshold: number;
}

export interface MulticastSettings {
  /** How IPv6 packets are told apart. One domain has one mode. */
  duplicates: "identification" | "hash";
  packetLifetime: Millis;
  relayHigherTtl: boolean;
  taggerId?: Address;
  ignoreSources: Prefix[];
  interfaces: Record<string, InterfaceSettings>;
  queryInterval: Millis;
  limits: { packets: number; memberships: number };
}

export function timeBetween(min: Millis, max: Millis, range: string): z.ZodType<Millis> {
  return duration.refine((time) => time >= min && time <= max, `must be from ${range}`);
}

export function groupsSchema(): z.ZodType<Prefix[]> {
  const group = prefix.transform((value, context) => {
    const problem = hostBitsProblem(value);
    if (problem !== undefined) return refuse(context, problem);
    if (!isMulticast(value)) return refuse(context, `${value} is not multicast: groups lie in 224.0.0.0/4 or ff00::/8`);
    const oneScope = prefixParts(value).length >= (familyOf(value) === "ipv4" ? 24 : 16);
    if (oneScope && isLinkLocalGroup(addressOf(value)))
      return refuse(context, `${value} has link-local scope, and is never relayed`);
    return value;
  });
  return z.array(group);
}

export function multicastSchema(): z.ZodType<MulticastSettings> {
  const octets = z
    .string()
    .regex(/^0x(?:[0-9a-f]{2}){1,16}$/i, 'give an address, or 1 to 16 octets such as "0x01"')
    .toLowerCase();
  const interfaceSchema = z.strictObject({
    role: z.enum(["mesh", "hosts", "border", "none"]).optional(),
    groups: groupsSchema().optional(),
    ttlThreshold: z.int().min(0).max(255).default(0),
  });
  return z.strictObject({
    duplicates: z.enum(["identification", "hash"]).default("identification"),
    packetLifetime: timeBetween(100, 600_000, "100ms to 10min").default(5000),
    relayHigherTtl: z.boolean().default(true),
    taggerId: z.union([octets, address]).optional(),
    ignoreSources: z.array(network).default([]),
    interfaces: z.record(interfaceName, interfaceSchema).default({}),
    queryInterval: timeBetween(2000, 127_000, "2s to 127s").default(125_000),
    limits: z
      .strictObject({
        packets: z.int().min(2).max(16_000_000).default(500_000),
        memberships: z.int().min(1).default(4096),
      })
      .prefault({}),
  });
}

export function defaultMulticastSettings(): MulticastSettings {
  return multicastSchema().parse({}, { jitless: true });
}

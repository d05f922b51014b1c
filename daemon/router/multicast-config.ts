// What the `smf`, `odmrp` and `multicast` sections demand of one another.
import type { Problem } from "../input/problems.js";
import { MAX_INTERFACES } from "../protocols/multicast/config.js";
import { overlaps } from "../wire/address.js";
import type { WrittenConfig } from "./config-schema.js";

export function* multicastProblems(
  { smf, odmrp, multicast }: WrittenConfig,
  interfaces: ReadonlyMap<string, { manet: boolean }>,
  runsOlsrv2: boolean,
): Iterable<Problem> {
  if (!smf && !odmrp) {
    if (multicast) yield { path: ["multicast"], message: '"multicast" needs "smf" or "odmrp", and neither is on' };
    return;
  }
  if (smf && odmrp && !smf.groups && !odmrp.groups)
    yield { path: ["odmrp"], message: 'a group belongs to SMF or to ODMRP: give "groups" to one of them, or both' };
  for (const [index, group] of (odmrp?.groups ?? []).entries()) {
    const other = smf?.groups?.find((prefix) => overlaps(prefix, group));
    if (other === undefined) continue;
    const message = `${group} overlaps SMF's ${other}; a group belongs to SMF or to ODMRP, and not to both`;
    yield { path: ["odmrp", "groups", index], message };
  }
  if (odmrp?.flooding === "smf" && !smf)
    yield { path: ["odmrp", "flooding"], message: 'flooding over SMF\'s relays needs an "smf" section' };
  if (smf?.mprs === "olsrv2" && !runsOlsrv2)
    yield { path: ["smf", "mprs"], message: "this needs OLSRv2, which is switched off" };
  if (interfaces.size > MAX_INTERFACES)
    yield { path: ["interfaces"], message: `multicast serves at most ${MAX_INTERFACES} interfaces` };
  for (const [name, { role = "none" }] of Object.entries(multicast?.interfaces ?? {})) {
    const path = ["multicast", "interfaces", name];
    const manet = interfaces.get(name)?.manet;
    if (manet === undefined) yield { path, atKey: true, message: `"${name}" is not among the router's "interfaces"` };
    else if (role !== "none" && manet !== (role === "mesh"))
      yield { path: [...path, "role"], message: `the role "${role}" needs "manet: ${!manet}" on ${name}` };
  }
}

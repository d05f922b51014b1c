// Which MADs are sent on (§4). A duplicate address spoils the choice of MPRs around it, so near their origin MADs are
// relayed by everyone.
import type { Address } from "../../../wire/address.js";
import { forwardedCopy } from "../../../wire/rfc5444/encode.js";
import type { RawMessage } from "../../../wire/rfc5444/model.js";
import type { Reception } from "../../host/context.js";
import type { Setup } from "../common/method.js";

export type RelayRule = "neighbor" | "two-hop" | "mpr" | "pure";

/** `entering` says that this router refuses to be an MPR, as all do when they start together. */
export function relayRule(
  { nhdp, olsrv2 }: Pick<Setup, "nhdp" | "olsrv2">,
  { header }: RawMessage,
  { interfaceName, source }: Reception,
  entering: boolean,
): RelayRule | undefined {
  if (header.hopLimit! <= 1 || header.hopCount === 255) return undefined;
  // Rule 1 (§4.2.1) and Rule 2B (§4.3.1).
  if (header.hopCount === 0 || (nhdp && hears(nhdp, header.originator!))) return "neighbor";
  if (header.hopCount === 1) return "two-hop";
  const link = nhdp?.neighborhood.linkFrom(interfaceName, source);
  // A sender to which there is no symmetric link has not counted this router in its choice (§4.1).
  if (!olsrv2 || entering || link?.status !== "symmetric") return "pure";
  return olsrv2.bases.states.ofLink(link).floodingSelector ? "mpr" : undefined;
}

function hears({ neighborhood }: NonNullable<Setup["nhdp"]>, address: Address): boolean {
  for (const { addresses } of neighborhood.neighbors) if (addresses.includes(address)) return true;
  return false;
}

export function relayedCopy(message: RawMessage, rule: RelayRule): Uint8Array {
  return forwardedCopy(rule === "neighbor" ? { ...message, header: { ...message.header, hopCount: 0 } } : message);
}

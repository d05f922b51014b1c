// On a lossy link, a silence has to be long before it shows that the link is dead. So a router asks a silent neighbour
// for a HELLO, several times in quick succession, and needs to wait only for the answers. Both TLVs are our own, and
// have no value. Other routers ignore them (RFC 8245 §4.2), and are given the full time.
import { HelloTlvType } from "../../wire/code-points.js";
import { type Tlv, tlvsOfType } from "../../wire/rfc5444/model.js";
import type { Address } from "../../wire/address.js";
import type { Hello, HelloDraft } from "./messages.js";

const TLV: Tlv = { type: HelloTlvType.SOLICITATION, extension: 0, value: new Uint8Array(0) };

/** On the message it says that the sender answers, and on a neighbour's address it asks. */
export function addSolicitations(draft: HelloDraft, answers: boolean): void {
  if (answers) draft.tlvs.push(TLV);
  for (const { link, tlvs } of draft.neighbors)
    if (link?.status === "symmetric" && link.history?.isAsked) tlvs.push(TLV);
}

export function answersSolicitations({ message }: Hello): boolean {
  return tlvsOfType(message.tlvs, HelloTlvType.SOLICITATION).length > 0;
}

export function solicits({ attributes }: Hello, own: readonly Address[]): boolean {
  return own.some((address) => tlvsOfType(attributes.get(address) ?? [], HelloTlvType.SOLICITATION).length > 0);
}

// The TLVs of SMF's HELLOs (RFC 6621 §8.1), and of ODMRP's and ODMRP-ASYM's messages.
import { RELAY_ALGORITHMS, usesMprs } from "../../../daemon/protocols/smf/config.js";
import { MessageType, OdmrpMessageType, OdmrpTlvType, SmfTlvType } from "../../../daemon/wire/code-points.js";
import type { Meaning, Table, Tables, TlvKind, TlvPlace } from "./meaning.js";

/** The type extension names the algorithm, and that says what the value is. */
function relayAlgorithm(place: TlvPlace, value: Buffer, extension: number): Meaning | undefined {
  const known = RELAY_ALGORITHMS[extension];
  if (known === undefined || value.length > 1) return undefined;
  const algorithm = known.toUpperCase();
  const [octet] = value;
  if (known === "cf" || octet === undefined) return { decoded: { algorithm }, text: algorithm };
  if (place === "address" && usesMprs(known)) {
    const mpr = octet >= 0x80;
    return { decoded: { algorithm, mpr }, text: `${algorithm}, ${mpr ? "selected" : "not selected"} as MPR` };
  }
  return { decoded: { algorithm, priority: octet & 0x7f }, text: `${algorithm}, priority ${octet & 0x7f}` };
}

const relayKind = (name: string, place: TlvPlace): TlvKind[] => [
  { name, read: (value, extension) => relayAlgorithm(place, value, extension) },
];

function addressTypes(...names: string[]): Table {
  const kinds = ["MULTICAST-GROUP-ADDRESS", ...names].map((text, extension): TlvKind => {
    return { name: "ADDR-TYPE", extensions: [extension], read: () => ({ decoded: text, text }) };
  });
  return { [OdmrpTlvType.ADDR_TYPE]: kinds };
}

/** An empty LOOPSUMMIT says that there is none. */
const octet = (name: string): TlvKind[] => [
  {
    name,
    extensions: [0],
    read: (value) => (value.length > 1 ? undefined : { decoded: value[0] ?? null, text: String(value[0] ?? "none") }),
  },
];

export const MULTICAST_MEANINGS: Record<number, Tables> = {
  [MessageType.HELLO]: {
    message: { [SmfTlvType.SMF_TYPE]: relayKind("SMF_TYPE", "message") },
    address: { [SmfTlvType.SMF_NBR_TYPE]: relayKind("SMF_NBR_TYPE", "address") },
  },
  [OdmrpMessageType.JQ]: { address: addressTypes("LAST-ADDRESS") },
  [OdmrpMessageType.JR]: {
    message: {
      [OdmrpTlvType.ACK_REQUIRED]: [{ name: "ACKREQUIRED", extensions: [0] }],
      [OdmrpTlvType.LEAF]: [{ name: "LEAF", extensions: [0] }],
    },
    address: addressTypes("NEXT-HOP-ADDRESS"),
  },
  [OdmrpMessageType.LD]: {
    message: { [OdmrpTlvType.LOOP_SUMMIT]: octet("LOOPSUMMIT"), [OdmrpTlvType.MIN_HC]: octet("MINHC") },
    address: addressTypes("DESTINATION-ADDRESS", "ADDRESS-LIST"),
  },
  [OdmrpMessageType.LM]: {
    message: { [OdmrpTlvType.LOOP_SUMMIT]: octet("LOOPSUMMIT") },
    address: addressTypes("MULTICAST-SOURCE-ADDRESS", "ADDRESS-LIST"),
  },
};

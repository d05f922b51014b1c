// IANA's numbers for the MANET protocols. TLV types 128 to 223 mean something else in each message type,
// so they belong with the message that defines them.
import type { Address, Family } from "./address.js";

/** RFC 5498. */
export const MANET_UDP_PORT = 269;
export const MANET_IP_PROTOCOL = 138;
export const LL_MANET_ROUTERS: Record<Family, Address> = { ipv4: "224.0.0.109", ipv6: "ff02::6d" };

/** RFC 6621 §11. The TLVs are those of HELLOs. POOR_LINK is our own, and so experimental. */
export const SL_MANET_ROUTERS: Record<Family, Address> = { ipv4: "224.0.1.186", ipv6: "ff05::1:5" };
export const SmfTlvType = { SMF_TYPE: 128, SMF_NBR_TYPE: 128, POOR_LINK: 240 } as const;

/** ODMRP's drafts were given no message types, so these are experimental. LEAF is our own. */
export const OdmrpMessageType = { JQ: 228, JR: 229, LD: 230, LM: 231 } as const;
export const OdmrpTlvType = { ADDR_TYPE: 128, ACK_REQUIRED: 128, LEAF: 129, LOOP_SUMMIT: 128, MIN_HC: 129 } as const;

/** ADDR-TYPE's extensions. OTHER is a JQ's last address, a JR's next hop, or the source in an LD or an LM. */
export const OdmrpAddressType = { GROUP: 0, OTHER: 1, PATH: 2 } as const;

export const MessageType = { HELLO: 0, TC: 1 } as const;

/** draft-ietf-manet-aodvv2-16 §11.6, from the range for experiments. */
export const Aodvv2MessageType = { RREQ: 224, RREP: 225, RERR: 226, RREP_Ack: 227 } as const;

export const MessageTlvType = { INTERVAL_TIME: 0, VALIDITY_TIME: 1, MPR_WILLING: 7, CONT_SEQ_NUM: 8 } as const;

/**
 * Our own, from the range for experiments. MTU is the largest IP packet that the sending interface can receive. WITHHELD
 * is an address that the sender does not list, since another router has it, but at which its kernel answers. SOLICITATION
 * is an address TLV too.
 */
export const HelloTlvType = { MTU: 228, WITHHELD: 229, SOLICITATION: 231 } as const;

/** Further type extensions of MPR_WILLING's type (RFC 7722 and RFC 8218). The last is from the range for experiments. */
export const WillingTlvExtension = { MPR_TYPES: 1, SOURCE_ROUTE: 2, SOURCE_ROUTE_CONFIRMED: 226 } as const;

/** RFC 7182 gives each the same number in packets, messages and address blocks. */
export const SecurityTlvType = { ICV: 5, TIMESTAMP: 6 } as const;

export const AddressTlvType = {
  LOCAL_IF: 2,
  LINK_STATUS: 3,
  OTHER_NEIGHB: 4,
  LINK_METRIC: 7,
  MPR: 8,
  NBR_ADDR_TYPE: 9,
  GATEWAY: 10,
} as const;

/** No number was ever assigned to address autoconfiguration. These are from the ranges for experiments. */
export const AutoconfMessageType = { PS: 232, PA: 233, RS: 234, RA: 235, AC: 236, MAD: 237 } as const;
export const YaapMessageTlv = { UUID: 128, TIMEOUT: 129 } as const;
export const YaapAddressTlv = { TENTATIVE_PREFIX: 128, MANET_PREFIX: 129, SITE_PREFIX: 130 } as const;
export const MadMessageTlv = { NODE_ID: 128 } as const;
export const MadAddressTlv = { STANDING: 128 } as const;
export const PerkinsIcmp = { TYPE: 253, AREQ: 1, AREP: 2 } as const;
/** The M flag, in the first octet after the checksum of a Neighbor Solicitation and of a Neighbor Advertisement. */
export const PerkinsNdFlag = { AREQ: 0x80, AREP: 0x10 } as const;
export const HaaIcmpType = { GS: 200, GA: 201 } as const;
/** There are only two such options, so the message that holds HAA's says which of its three it is. */
export const ExperimentalNdOption = { BRIO: 253, HAA: 254 } as const;

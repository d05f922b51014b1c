// Tells the frames of the probes that confirm a verdict from all others.
import { FAMILIES } from "../../../../daemon/wire/address.js";
import { ECHO_TYPE, ICMP_PROTOCOL, IP_HEADER } from "../../../../daemon/wire/ip-packet.js";
import { IPV4_FLAGS } from "../../../../daemon/wire/ip-reader.js";
import { ETHER_TYPE } from "../../../../daemon/wire/mac.js";
import { type FrameMatch, IP_FIELD, network, plainHeader } from "../../../medium/frame-match.js";
import { PROBE_SIGNATURE, PROBE_SIGNATURE_OFFSET } from "../../../medium/probe-signature.js";
import { frameFilter } from "./frame-filter.js";

const FIRST_FRAGMENT = { ipv4: [{ ...network(IP_FIELD.ipv4.fragment, 2, 0), mask: IPV4_FLAGS.OFFSET }], ipv6: [] };

export const PROBE_FRAMES: readonly FrameMatch[] = FAMILIES.flatMap((family) =>
  [ECHO_TYPE.request[family], ECHO_TYPE.reply[family]].map((type) => ({
    etherType: ETHER_TYPE[family],
    fields: [
      network(PROBE_SIGNATURE_OFFSET[family], 4, PROBE_SIGNATURE),
      ...plainHeader(family, ICMP_PROTOCOL[family]),
      network(IP_HEADER[family], 1, type),
      ...FIRST_FRAGMENT[family],
    ],
  })),
);

/** Whole programs, for tc or for `attachFilter` on a packet socket of type SOCK_RAW. */
export const ONLY_PROBES = frameFilter(
  PROBE_FRAMES.map((match) => ({ ...match, accept: true })),
  false,
);
export const ALL_BUT_PROBES = frameFilter(
  PROBE_FRAMES.map((match) => ({ ...match, accept: false })),
  true,
);

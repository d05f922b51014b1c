// Frame matches as classic BPF, for tc and for packet sockets. Both show a frame from its Ethernet header on.
import { type Instruction, OP, type Program } from "../../../../daemon/linux/classic-bpf.js";
import { FAMILIES } from "../../../../daemon/wire/address.js";
import { ECHO_TYPE, EXTENSION, ICMP_PROTOCOL, IP_HEADER, IPV4_FLAGS } from "../../../../daemon/wire/ip-packet.js";
import { ETHER_TYPE } from "../../../../daemon/wire/mac.js";
import { type Field, type FrameMatch, IP_FIELD, network, plainHeader } from "../../../medium/frame-match.js";
import { PROBE_SIGNATURE, PROBE_SIGNATURE_OFFSET } from "../../../medium/lab-packets.js";
import { ETHERNET_HEADER } from "../../../model/link-settings.js";

export const ETHER_TYPE_OFFSET = 12;

/** SKF_AD_OFF + SKF_AD_MARK. */
export const MARK_OFFSET = 0xffff_f000 + 20;

/** Opcodes of linux/filter.h that only these programs use. */
const MORE_OP = {
  loadConstant: 0x00,
  loadXConstant: 0x01,
  loadWordAfterX: 0x40,
  loadMemory: 0x60,
  store: 0x02,
  add: 0x04,
  addX: 0x0c,
  subtract: 0x14,
  subtractX: 0x1c,
  multiply: 0x24,
  ifAtLeastX: 0x3d,
  copyToX: 0x07,
  copyFromX: 0x87,
} as const;

const LOAD = {
  network: { 1: OP.loadByte, 2: OP.loadHalf, 4: OP.loadWord },
  transport: { 1: OP.loadByteAfterX, 2: OP.loadHalfAfterX, 4: MORE_OP.loadWordAfterX },
} as const;

/** Words of scratch memory: the transport protocol, and the octets from its header to the end of the frame. */
const MEMORY = { protocol: 0, transportLength: 1 } as const;
const NO_PROTOCOL = 0x100;
export const WHOLE_FRAME = 0xffff_ffff;

const EXTENSION_UNIT = 8;

const goTo = (label: string): Instruction => [OP.ifAtLeast, 0, { yes: label }];

/** A fragment header has 0 where the others have their length, which gives the right size for it too. */
function skipExtension(label: string): Program {
  return [
    [OP.loadLength, 0],
    [MORE_OP.subtract, EXTENSION_UNIT],
    [MORE_OP.ifAtLeastX, 0, { no: "measure" }],
    [MORE_OP.loadMemory, MEMORY.protocol],
    ...Object.values(EXTENSION).map((type): Instruction => [OP.ifEqual, type, { yes: label }]),
    goTo("measure"),
    label,
    [OP.loadByteAfterX, 0],
    [MORE_OP.store, MEMORY.protocol],
    [OP.loadByteAfterX, 1],
    [MORE_OP.add, 1],
    [MORE_OP.multiply, EXTENSION_UNIT],
    [MORE_OP.addX, 0],
    [MORE_OP.copyToX, 0],
  ];
}

/** Fills the scratch memory, and leaves the transport header's offset in X. There are no loops in BPF. */
const FIND_TRANSPORT: Program = [
  [MORE_OP.loadConstant, NO_PROTOCOL],
  [MORE_OP.store, MEMORY.protocol],
  [MORE_OP.loadConstant, 0],
  [MORE_OP.store, MEMORY.transportLength],
  [OP.loadLength, 0],
  [OP.ifAtLeast, ETHERNET_HEADER + IP_HEADER.ipv4, { no: "found" }],
  [OP.loadHalf, ETHER_TYPE_OFFSET],
  [OP.ifEqual, ETHER_TYPE.ipv6, { yes: "ipv6" }],
  [OP.ifEqual, ETHER_TYPE.ipv4, { no: "found" }],
  [OP.loadByte, ETHERNET_HEADER + IP_FIELD.ipv4.protocol],
  [MORE_OP.store, MEMORY.protocol],
  [OP.loadXWithIpv4HeaderLength, ETHERNET_HEADER],
  [MORE_OP.copyFromX, 0],
  [MORE_OP.add, ETHERNET_HEADER],
  [MORE_OP.copyToX, 0],
  goTo("measure"),
  "ipv6",
  [OP.loadByte, ETHERNET_HEADER + IP_FIELD.ipv6.protocol],
  [MORE_OP.store, MEMORY.protocol],
  [MORE_OP.loadXConstant, ETHERNET_HEADER + IP_HEADER.ipv6],
  ...Object.keys(EXTENSION).flatMap((_, index) => skipExtension(`extension ${index}`)),
  "measure",
  [OP.loadLength, 0],
  [MORE_OP.ifAtLeastX, 0, { no: "found" }],
  [MORE_OP.subtractX, 0],
  [MORE_OP.store, MEMORY.transportLength],
  "found",
];

function testField({ header, offset, size, mask, min, max }: Field, otherwise: string): Program {
  const start = (header === "network" ? ETHERNET_HEADER : 0) + offset;
  const inRange: Program =
    min === max
      ? [[OP.ifEqual, min, { no: otherwise }]]
      : [
          [OP.ifAtLeast, min, { no: otherwise }],
          [OP.ifAbove, max, { yes: otherwise }],
        ];
  return [
    // A load past the end of the frame would end the whole program.
    header === "network" ? [OP.loadLength, 0] : [MORE_OP.loadMemory, MEMORY.transportLength],
    [OP.ifAtLeast, start + size, { no: otherwise }],
    [LOAD[header][size], start],
    ...(mask === undefined ? [] : [[OP.and, mask] as const]),
    ...inRange,
  ];
}

function testFrame({ etherType, protocol, fields }: FrameMatch, otherwise: string): Program {
  const ofProtocol = (wanted: number): Program => [
    [MORE_OP.loadMemory, MEMORY.protocol],
    [OP.ifEqual, wanted, { no: otherwise }],
  ];
  return [
    ...(protocol === undefined ? [] : ofProtocol(protocol)),
    [OP.loadHalf, ETHER_TYPE_OFFSET],
    [OP.ifEqual, etherType, { no: otherwise }],
    ...fields.flatMap((field) => testField(field, otherwise)),
  ];
}

/** The first rule that matches a frame says whether the filter accepts it. */
export function frameFilter(rules: readonly (FrameMatch & { accept: boolean })[], acceptOthers: boolean): Program {
  const verdict = (accept: boolean): Instruction => [OP.finish, accept ? WHOLE_FRAME : 0];
  const deciding = rules.slice(0, rules.findLastIndex(({ accept }) => accept !== acceptOthers) + 1);
  return [
    ...(deciding.some(({ protocol }) => protocol !== undefined) ? FIND_TRANSPORT : []),
    // Each rule has its own ending, since a jump reaches only 255 instructions.
    ...deciding.flatMap((rule, index) => [
      ...testFrame(rule, `after ${index}`),
      verdict(rule.accept),
      `after ${index}`,
    ]),
    verdict(acceptOthers),
  ];
}

// Tells the frames of the probes that confirm a verdict from all others.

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

// One nftables table, spoken to over netlink, since a router need not have the nft command. The table belongs to its
// socket (Linux 5.12), so it goes when the daemon does, however that ends, and `nft flush ruleset` passes it by.
import { ADDRESS_LENGTH, type Family } from "../../wire/address.js";
import { DESTINATION_AT, IPV4_CHECKSUM_AT, versionAndLength } from "../../wire/ip-packet.js";
import { ETHER_TYPE } from "../../wire/mac.js";
import { attribute, NLM_F, type Request } from "./message.js";
import { NetlinkSocket } from "./socket.js";

const NETLINK_NETFILTER = 12;
const SUBSYSTEM = 10;
const BATCH = { BEGIN: 16, END: 17 } as const;
const NLM_F_APPEND = 0x800;
const TABLE_F_OWNER = 2;
const HOOKS = { prerouting: 0, input: 1, forward: 2, output: 3, postrouting: 4, ingress: 0 } as const;

const NFT_MSG = { NEWTABLE: 0, NEWCHAIN: 3, NEWRULE: 6, DELRULE: 8 } as const;

/** Its policy is to accept. */
export interface BaseChain {
  /** A "route" chain, which only the output hook can have, routes a packet again if its mark changes. */
  type: "filter" | "route";
  hook: keyof typeof HOOKS;
  /** Of the ingress hook, which is for "netdev" tables alone. */
  device?: string;
  priority: number;
}

export class NftTable {
  readonly socket = new NetlinkSocket(NETLINK_NETFILTER);

  /** Throws a SystemError if the kernel has no nftables, or if the name is taken. */
  constructor(
    readonly name: string,
    private readonly family: keyof typeof NFPROTO = "inet",
  ) {
    try {
      this.commit([this.request(NFT_MSG.NEWTABLE, NLM_F.CREATE | NLM_F.EXCL, [bigEndian(2, TABLE_F_OWNER)])]);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The table's name is added as attribute 1, which is where every kind of message has it. */
  request(message: number, flags: number, attributes: Buffer[]): Request {
    const body = Buffer.concat([Uint8Array.of(NFPROTO[this.family], 0, 0, 0), attribute(1, this.name), ...attributes]);
    return { type: (SUBSYSTEM << 8) | message, flags, body };
  }

  /** Makes the chain if it is not there, and replaces all its rules. */
  chain(name: string, { type, hook, device, priority }: BaseChain, rules: readonly Expressions[]): Request[] {
    const on = device === undefined ? [] : [attribute(3, device)];
    const hooked = nested(4, [bigEndian(1, HOOKS[hook]), bigEndian(2, priority), ...on]);
    return [
      this.request(NFT_MSG.NEWCHAIN, NLM_F.CREATE, [attribute(3, name), hooked, attribute(7, type)]),
      this.request(NFT_MSG.DELRULE, 0, [attribute(2, name)]),
      ...rules.map((rule) =>
        this.request(NFT_MSG.NEWRULE, NLM_F.CREATE | NLM_F_APPEND, [attribute(2, name), nested(4, rule)]),
      ),
    ];
  }

  /** All take effect at once, or none does and a SystemError is thrown. */
  commit(requests: readonly Request[]): void {
    const edge = (type: number): Request => ({ type, flags: 0, body: Buffer.of(0, 0, 0, SUBSYSTEM) });
    this.socket.transact([edge(BATCH.BEGIN), ...requests, edge(BATCH.END)], `change the nftables table ${this.name}`);
  }

  close(): void {
    this.socket.close();
  }
}

// The expressions of nftables rules (linux/netfilter/nf_tables.h). They all work on one register, so a rule reads as
// a load, then what is done with it: [...payload("network", 9, 1), ...equals([17]), ...verdict("drop")].

export type Expressions = Buffer[];

const NLA_F_NESTED = 0x8000;
const LIST_ELEMENT = 1;
const REGISTER = { verdict: 0, data: 1 } as const;
const REGISTER_SIZE = 16;
const PAYLOAD = { BASE: 2, OFFSET: 3, LEN: 4, SREG: 5, CSUM_TYPE: 6, CSUM_OFFSET: 7, CSUM_INET: 1 } as const;
const EXTHDR = { DREG: 1, TYPE: 2, OFFSET: 3, LEN: 4 } as const;
const META = { protocol: 1, mark: 3, iifname: 6, oifname: 7, nfproto: 15, l4proto: 16 } as const;
const BASES = { link: 0, network: 1, transport: 2 } as const;
const COMPARISONS = { "==": 0, "!=": 1, "<": 2, "<=": 3, ">": 4, ">=": 5 } as const;
const VERDICTS = { drop: 0, accept: 1, return: -5 } as const;
const IFNAMSIZ = 16;

const NFPROTO = { inet: 1, ipv4: 2, netdev: 5, ipv6: 10 } as const;

/** Unlike rtnetlink, nftables has its numbers in network byte order. */
export function bigEndian(type: number, value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value >>> 0);
  return attribute(type, bytes);
}

export function nested(type: number, parts: Buffer[]): Buffer {
  return attribute(type | NLA_F_NESTED, parts);
}

/** A struct nft_data that holds a value. */
export function data(type: number, value: ArrayLike<number>): Buffer {
  return nested(type, [attribute(1, Uint8Array.from(value))]);
}

export function expression(name: string, attributes: Buffer[]): Expressions {
  return [nested(LIST_ELEMENT, [attribute(1, name), nested(2, attributes)])];
}

/** A mark is loaded in the machine's byte order. */
export function meta(key: keyof typeof META): Expressions {
  return expression("meta", [bigEndian(1, REGISTER.data), bigEndian(2, META[key])]);
}

export function storeMark(): Expressions {
  return expression("meta", [bigEndian(2, META.mark), bigEndian(3, REGISTER.data)]);
}

export function payload(base: keyof typeof BASES, offset: number, length: number): Expressions {
  return expression(
    "payload",
    [REGISTER.data, BASES[base], offset, length].map((n, at) => bigEndian(at + 1, n)),
  );
}

/** From the IPv6 extension header of this type. The rule ends if the packet has none. */
export function extensionHeader(type: number, offset: number, length: number): Expressions {
  return expression("exthdr", [
    bigEndian(EXTHDR.DREG, REGISTER.data),
    attribute(EXTHDR.TYPE, Uint8Array.of(type)),
    bigEndian(EXTHDR.OFFSET, offset),
    bigEndian(EXTHDR.LEN, length),
  ]);
}

/** Writes what was loaded last into the IPv4 header, and corrects that header's checksum. */
export function storeInIpv4Header(offset: number, length: number): Expressions {
  return expression("payload", [
    bigEndian(PAYLOAD.SREG, REGISTER.data),
    bigEndian(PAYLOAD.BASE, BASES.network),
    bigEndian(PAYLOAD.OFFSET, offset),
    bigEndian(PAYLOAD.LEN, length),
    bigEndian(PAYLOAD.CSUM_TYPE, PAYLOAD.CSUM_INET),
    bigEndian(PAYLOAD.CSUM_OFFSET, IPV4_CHECKSUM_AT),
  ]);
}

export function zeroInIpv4Header(offset: number, length: number): Expressions {
  if (length <= 0) return [];
  const size = Math.min(length, REGISTER_SIZE);
  return [
    ...expression("immediate", [bigEndian(1, REGISTER.data), data(2, new Uint8Array(size))]),
    ...storeInIpv4Header(offset, size),
    ...zeroInIpv4Header(offset + size, length - size),
  ];
}

/** Keeps the bits of `mask`, and then flips those of `flip`. */
export function masked(mask: ArrayLike<number>, flip: ArrayLike<number> = new Uint8Array(mask.length)): Expressions {
  const registers = [bigEndian(1, REGISTER.data), bigEndian(2, REGISTER.data)];
  return expression("bitwise", [...registers, bigEndian(3, mask.length), data(4, mask), data(5, flip)]);
}

export function compare(comparison: keyof typeof COMPARISONS, value: ArrayLike<number>): Expressions {
  return expression("cmp", [bigEndian(1, REGISTER.data), bigEndian(2, COMPARISONS[comparison]), data(3, value)]);
}

export function equals(value: ArrayLike<number>): Expressions {
  return compare("==", value);
}

export function interfaceIs(key: "iifname" | "oifname", comparison: "==" | "!=", name: string): Expressions {
  const bytes = Buffer.alloc(IFNAMSIZ);
  bytes.write(name);
  return [...meta(key), ...compare(comparison, bytes)];
}

/** In an "inet" table, this comes before any look at the network header. */
export function isFamily(family: Family): Expressions {
  return [...meta("nfproto"), ...equals([NFPROTO[family]])];
}

/** In a "netdev" table, which sees frames of every kind. */
export function isNotFrameOf(family: Family): Expressions {
  return [...meta("protocol"), ...compare("!=", [ETHER_TYPE[family] >> 8, ETHER_TYPE[family] & 0xff])];
}

/** For IPv4 packets. The length is in octets, with the options. */
export function ipv4HeaderIs(comparison: "==" | ">=", length: number): Expressions {
  return [...payload("network", 0, 1), ...compare(comparison, [versionAndLength(length)])];
}

/** For packets of this family: the first `length` bits of the destination, and the rest zero. */
export function destinationNetwork(family: Family, length: number): Expressions {
  const size = ADDRESS_LENGTH[family];
  const mask = Array.from({ length: size }, (_, at) => (0xff00 >> Math.min(8, Math.max(0, length - 8 * at))) & 0xff);
  return [
    ...isFamily(family),
    ...payload("network", DESTINATION_AT[family], size),
    ...(length < 8 * size ? masked(mask) : []),
  ];
}

export function verdict(kind: keyof typeof VERDICTS): Expressions {
  return expression("immediate", [
    bigEndian(1, REGISTER.verdict),
    nested(2, [nested(2, [bigEndian(1, VERDICTS[kind])])]),
  ]);
}
